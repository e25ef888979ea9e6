// Playing an agent: the user types its decision, and later levels answer.

const MOST_BOXES = 8;

function playSection(scene, decisions) {
  const few = decisions.length <= MOST_BOXES;
  const shown = few ? decisions : [decisions.find(({ path }) => path === view.decision) ?? decisions[0]];
  const field = (decision) => {
    const move = session.shown.moves.find(({ round, path }) => round === scene.number && path === decision.path);
    const box = html("input", {
      type: "number",
      step: "any",
      value: move?.value,
      placeholder: scene.round && precise(decision.value),
      "aria-label": `Play ${decision.path}`,
      "data-key": `play ${decision.path}`,
      oninput: ({ target }) => (target.dataset.typing = "yes"),
    });
    const name = few
      ? decision.label
      : chooser(
          "Decision to play",
          decisions.map((d) => [d.path, d.label]),
          decision.path,
          chooseDecision,
        );
    return { decision, box, node: html("label", {}, html("span", {}, name), box) };
  };
  const fields = shown.map(field);
  const onsubmit = (event) => {
    event.preventDefault();
    for (const { box } of fields) delete box.dataset.typing;
    playMoves(
      scene,
      fields.map(({ decision, box }) => [decision, box.value]),
    );
  };
  const form = html(
    "form",
    { class: "play", onsubmit },
    fields.map(({ node }) => node),
    html("button", { class: "main" }, "Play it"),
  );
  return section(`Take its place in round ${scene.number}`, fields.length > 0 && form);
}

/** An empty box hands the decision back to the agent. */
async function playMoves({ number, agents }, typed) {
  const paths = typed.map(([decision]) => decision.path);
  const kept = session.wanted.moves.filter(({ round, path }) => round !== number || !paths.includes(path));
  const made = typed
    .filter(([, text]) => text)
    .map(([{ agent, path }, text]) => ({ round: number, agent, path, value: Number(text) }));
  playing = null;
  if (!(await solve({ ...session.wanted, moves: [...kept, ...made] }, number))) return;
  view.phase = agents[typed[0][0].agent].level;
  playUntil(isSettled, 900);
}
