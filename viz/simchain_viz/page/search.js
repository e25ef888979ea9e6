// The solver's own search: the vertices that Kth-Best tried, or a swarm's convergence.

function searchPanel(scene) {
  const { trace, solver } = scene.round;
  const [leader] = scene.levels[0];
  const vertices = trace.kind === "vertices";
  const look = lookOf(scene.agents[leader].entry);
  const measure = `${aimOf(scene.agents[leader])} of ${leader}`;
  const [xs, ys] = [trace.steps.map((step) => step.number), trace.steps.map((step) => step.objectives[leader])];
  const size = { width: panelWidth(), height: 12 * rem(), whole: true, xTitle: vertices ? "vertex" : "iteration" };
  const { node, x, y } = plot({
    lines: [{ xs, ys, colour: look.colour }],
    label: `The ${measure} along the search`,
    ...size,
  });
  const marks = trace.steps.map((step, index) => {
    if (ys[index] === null) return null;
    if (step.rejected_by.length) return crossMark(x(xs[index]), y(ys[index]));
    return index === xs.length - 1 && marker(look, x(xs[index]), y(ys[index]), 1.2);
  });
  dress(node, {}, marks);
  const how = vertices
    ? "It tries the vertices of the feasible region in the leader's order of liking, until no follower would move away."
    : "The best point of the swarm, after each iteration.";
  const verdict = (step) => (step.rejected_by.length ? `${listed(step.rejected_by, 3)} would move` : "all stay");
  const rows = vertices ? trace.steps.map((step, index) => [step.number, precise(ys[index]), verdict(step)]) : [];
  return [
    section(`The search of ${solver}`, html("p", {}, how), note(capital(measure)), node),
    table(rows, ["vertex", measure, "followers"]),
    xs.length < xs.at(-1) && note(`${xs.length} of its ${xs.at(-1)} steps are shown.`),
    note(
      `The answer, once checked, has a ${aimOf(scene.agents[leader])} of ${precise(scene.round.agents[leader].expected)}.`,
    ),
  ];
}
