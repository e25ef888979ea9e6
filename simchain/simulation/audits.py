"""Is a claimed point an equilibrium?"""

from __future__ import annotations

import math
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

from simchain import solvers
from simchain.errors import InputError
from simchain.game import Game, Player, Point
from simchain.game.tolerance import FEASIBILITY, excesses, stray
from simchain.scenario import Round, load
from simchain.simulation import findings
from simchain.simulation.numbers import plain
from simchain.simulation.optimisers import Optimisers
from simchain.simulation.outcomes import ScenarioLike
from simchain.simulation.record import layout_of
from simchain.simulation.tables import Result, Table
from simchain.solvers import Budget
from simchain.solvers.certificate import complaint

if TYPE_CHECKING:
    import pandas as pd


@dataclass(repr=False)
class Audit(Result):
    """What `audit` returns. The claim holds if there are no `reasons` against it."""

    agents: dict[str, dict[str, Any]]
    reasons: list[str]

    @property
    def holds(self) -> bool:
        return not self.reasons

    def to_dict(self) -> dict[str, Any]:
        return deepcopy({"simchain": 1, "holds": self.holds, "reasons": self.reasons, "agents": self.agents})

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        rows = [{"agent": name, **agent} for name, agent in self.agents.items()]
        return pd.DataFrame(rows, columns=["agent", "objective", "violation", "regret", "check"])

    def headline(self) -> list[str]:
        return ["The claim holds." if self.holds else "The claim does not hold.", *self.reasons]

    def tables(self) -> list[Table]:
        rows = [
            {"agent": name, **{part.replace("_", " "): value for part, value in agent.items()}}
            for name, agent in self.agents.items()
        ]
        return [Table.of("Agents", rows)]


def audit(
    scenario: ScenarioLike, claim: Mapping[str, float], tolerance: float = 0.0, seed: int = 0, time_limit: float = 60
) -> Audit:
    """Check a value for each decision of the first round: every constraint must hold, and no agent may have regret.

    A sole leader has no regret, so a claim can hold and yet not be the best for it. For a claim that was rounded,
    `tolerance` is the share of a constraint's scale, and of an agent's objective, that is forgiven.
    """
    if not isinstance(tolerance, Real) or not 0 <= tolerance < math.inf:
        raise InputError(f"tolerance: {tolerance!r} is not a number of at least 0.")
    if not isinstance(claim, Mapping):
        raise InputError(f"claim: {claim!r} does not give decisions by their paths, as in {{'leader.x': 4}}.")
    optimisers = Optimisers(None, seed, time_limit)
    round_ = load(scenario).round(1, None, optimisers.seed)
    point, budget = round_.claim(claim), optimisers.budget()
    result = Audit({}, [])
    for name, objective in zip(round_.chain.agents, plain(round_.expected(point))):
        result.agents[name] = {
            "objective": objective,
            "violation": 0.0,
            **dict.fromkeys(("regret", "best_reply", "check")),
        }
        if objective is None:
            result.reasons.append(f"The objective of {name} is undefined there.")
    for player in round_.game.players:
        _examine(result, round_, player, point, tolerance, budget)
    return result


def _examine(result: Audit, round_: Round, player: Player, point: Point, tolerance: float, budget: Budget) -> None:
    name, game = player.name, round_.game
    agent, broken = result.agents[name], _violations(game, player, point)
    agent["violation"] = plain(max([0.0, *broken.values()]))
    result.reasons += [
        f"{name} breaks {what}." for what, share in broken.items() if share > max(FEASIBILITY, tolerance)
    ]
    if player is game.leader or not round_.chain.agents[name].optimises:
        return
    check = solvers.check(game, point, player, budget)
    agent |= findings.regret(round_, check)
    if check.reply is not None:
        figures = round_.foresee({**point, **check.reply})
        agent["best_reply"] = layout_of(round_.chain).section(figures, name, "decisions")
    forgiven = tolerance > 0 and check.regret <= tolerance * max(1.0, abs(agent["objective"] or 0.0))
    if not check.content and not forgiven:
        result.reasons.append(f"{complaint(name, check)}.")


def _violations(game: Game, player: Player, point: Point) -> dict[str, float]:
    """By how much of its scale the point breaks each of the player's constraints and bounds; 0 where it does not."""
    found = {f"the range of {name}": stray(game.variables[name], point[name]) for name in player.variables}
    for constraint, share in zip(player.constraints, excesses(player.constraints, point)):
        found[constraint.name] = max(share, found.get(constraint.name, 0.0))
    return found
