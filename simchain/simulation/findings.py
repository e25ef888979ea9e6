"""What the certificate found, in the terms of the scenario: by agent, and in each agent's own sense."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from simchain.formula import evaluate
from simchain.game import Check, Game, Player, Point, Solution, Trace
from simchain.game.tolerance import FEASIBILITY, excesses, stray
from simchain.scenario import Round
from simchain.simulation.numbers import plain
from simchain.simulation.optimisers import Optimisers


def binding(player: Player, point: Point) -> list[str]:
    shares = zip(player.constraints, excesses(player.constraints, point))
    return list(dict.fromkeys(constraint.name for constraint, share in shares if abs(share) <= FEASIBILITY))


def violations(game: Game, player: Player, point: Point) -> dict[str, float]:
    """By how much of its scale the point breaks each of the player's constraints and bounds; 0 where it does not."""
    found = {f"the range of {name}": stray(game.variables[name], point[name]) for name in player.variables}
    for constraint, share in zip(player.constraints, excesses(player.constraints, point)):
        found[constraint.name] = max(share, found.get(constraint.name, 0.0))
    return found


def regret(round_: Round, check: Check) -> dict[str, Any]:
    """A solve is no proof where the expectation that it optimised was only sampled."""
    proved = check.proved and not round_.sampled
    return {"regret": plain(check.regret), "check": "proved" if proved else "searched"}


def by_agent(round_: Round, point: Point, checks: Mapping[str, Check], optimisers: Optimisers) -> dict[str, Any]:
    """Regret, satisfaction, binding constraints and vagueness, for the agents that have any."""
    found: dict[str, dict[str, Any]] = {}
    if round_.chain.has_players:
        satisfaction = optimisers.satisfaction(round_.game, point)
        for player in round_.game.players:
            name = player.name
            found[name] = {"satisfaction": plain(satisfaction.get(name)), "binding": binding(player, point)}
            if name in checks and round_.chain.agents[name].optimises:
                found[name] |= regret(round_, checks[name])
    if round_.chain.fuzzy:
        for name, vague in round_.vagueness(point).items():
            found.setdefault(name, {}).update(degree=plain(vague.degree), interval=plain(vague.interval))
    return found


def verdict(round_: Round, solution: Solution, sampled: bool) -> dict[str, Any]:
    """A solution's status, gap and trace. Nothing is proved of a game whose expectations were `sampled`."""
    return {
        "status": "equilibrium" if sampled and solution.status == "optimal" else solution.status,
        "reason": solution.reason,
        "solver": solution.solver,
        "gap": None if sampled else plain(solution.gap),
        "sampled": sampled,
        "trace": solution.trace and _trace(round_, solution.trace),
    }


def as_objective(cost: float | None, player: Player, point: Point, objective: float, sense: str) -> float | None:
    """A player's cost as a figure to set beside its `objective` at the point.

    A cost includes future value and an objective does not, so it is the distance between the two that carries over.
    """
    if cost is None:
        return None
    gain = evaluate([player.cost], point)[0] - cost
    value: float | None = plain(objective + gain if sense == "maximize" else objective - gain)
    return value


def _trace(round_: Round, trace: Trace) -> dict[str, Any]:
    steps = [
        {
            "decisions": dict(zip(step.point, plain(list(step.point.values())))),
            "objectives": dict(zip(round_.chain.agents, plain(round_.expected(step.point)))),
            "satisfaction": dict(zip(step.satisfaction, plain(list(step.satisfaction.values())))),  # type: ignore[arg-type]
            "rejected_by": list(step.rejected_by),
        }
        for step in trace.steps
    ]
    return {"kind": trace.kind, "steps": steps}
