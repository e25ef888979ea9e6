"""Random two-level linear games, beside PAO with CBC and a plain SOS1 model in SCIP.

The peers start from arrays. simchain's time includes its certificate, and reading the game from formulas as text.
"""

import shutil
import sys
from statistics import fmean, geometric_mean
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

import simchain
from benchmarks.harness import ask_peer, peer_python, table, timed
from benchmarks.linear_games import TWO_LEVEL_SIZES, TwoLevel

SECONDS = 30
PAO = ["pao==1.0.2", "pyomo==6.11.0", "pyutilib==6.0.0", "numpy==1.26.4"]


class Answer(NamedTuple):
    cost: float | None
    """None unless it gave an equilibrium."""
    proved: bool
    seconds: float


def checked(game: TwoLevel, point: list[float] | None, proved: bool, seconds: float) -> Answer:
    """Every solver's point gets the same test, a lenient one that uses no solver's own code."""
    if point is None or None in point:
        return Answer(None, False, seconds)
    rows, limits, wish, x, led = np.array(game.rows), np.array(game.limits), game.follower, np.array(point), game.led
    best = linprog(wish[led:], rows[:, led:], np.maximum(limits, rows @ x) - rows[:, :led] @ x[:led])
    holds = (
        best.success
        and (rows @ x <= limits + 1e-3).all()
        and x.min() > -1e-5
        and x[led:] @ wish[led:] < best.fun + 1e-2
    )
    return Answer(float(x @ game.leader), proved, seconds) if holds else Answer(None, False, seconds)


def ours(game: TwoLevel) -> Answer:
    document = game.document()
    result, seconds = timed(lambda: simchain.solve(simchain.load(document), time_limit=SECONDS).to_dict())
    found = result["status"] in ("optimal", "equilibrium")
    point = [value for agent in result["agents"].values() for value in agent["decisions"].values()] if found else None
    return checked(game, point, result["status"] == "optimal", seconds)


def run(full: bool) -> None:
    peers = {"SOS1": (sys.executable, "plain_sos1.py")}
    if shutil.which("cbc"):
        peers["PAO"] = str(peer_python("pao", PAO)), "pao_fa.py"
    else:
        print("PAO is left out: it needs CBC (Debian's coinor-cbc).", file=sys.stderr)
    ours(TwoLevel.random(2, 2, 2, 0))  # so that no import is timed
    cases = [(*size, seed) for size in TWO_LEVEL_SIZES[:: 1 if full else 2] for seed in range(3 if full else 1)]
    answers: dict[str, list[Answer]] = {name: [] for name in ("simchain", *peers)}
    for game in (TwoLevel.random(*case) for case in cases):
        answers["simchain"].append(ours(game))
        for name, (python, script) in peers.items():
            answers[name].append(checked(game, **ask_peer(python, script, {**game._asdict(), "seconds": SECONDS})))
    table(
        f"Two-level games: the leader's cost and seconds, at most {SECONDS} (* not proved; - no equilibrium)",
        ["leader, follower, rows, seed", *(text for name in answers for text in (name, "s"))],
        (
            [str(case)[1:-1], *(cell for one in row for cell in _cells(one))]
            for case, *row in zip(cases, *answers.values())
        ),
    )
    table(
        f"Two-level games: {len(cases)} in all",
        ["solver", "equilibria", "proved", "both prove", "time / simchain's", "either stops", "cost - simchain's"],
        ([name, *_compared(theirs, answers["simchain"])] for name, theirs in answers.items()),
    )


def _cells(answer: Answer) -> tuple[str | None, float]:
    return None if answer.cost is None else f"{answer.cost:.2f}{'' if answer.proved else '*'}", answer.seconds


def _compared(theirs: list[Answer], own: list[Answer]) -> list[float | None]:
    """Times as a geometric mean where both prove; costs as a mean where both have a point and either has no proof."""
    pairs = list(zip(theirs, own))
    ratios = [a.seconds / b.seconds for a, b in pairs if a.proved and b.proved]
    losses = [
        a.cost - b.cost for a, b in pairs if a.cost is not None and b.cost is not None and not (a.proved and b.proved)
    ]
    counts = sum(answer.cost is not None for answer in theirs), sum(answer.proved for answer in theirs)
    return [
        *counts,
        len(ratios),
        geometric_mean(ratios) if ratios else None,
        len(losses),
        fmean(losses) if losses else None,
    ]
