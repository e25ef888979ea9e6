"""What an equilibrium of a linear game is worth to its players, beside what they might have had."""

import math
from dataclasses import replace

import numpy as np

from simchain.formula import Array
from simchain.game import Game, Player, Point
from simchain.game.tolerance import OPTIMAL_GAP, relative_gap
from simchain.solvers.linear.deviation import Deviation
from simchain.solvers.linear.exact import solve_linear
from simchain.solvers.linear.highs import TOLERANCE, Stopped
from simchain.solvers.linear.problem import Problem, linear
from simchain.solvers.linear.search import Search
from simchain.solvers.protocol import Budget

_SECONDS = 2.0
"""What a measure may take. Those that need longer are None."""


class Satisfaction:
    """Han's degrees (2016, section 5.4) at any points of a linear game.

    A player's range of costs is taken over its own constraints and those of the players who answer it, with all others
    where they are. A sole leader's is taken over all constraints.
    """

    def __init__(self, problem: Problem, budget: Budget) -> None:
        roles = list(problem.followers.values())
        if problem.leader:
            roles.insert(0, problem.leader._replace(answering=tuple(problem.followers)))
        self._budget = budget
        self._deviations = {role.name: Deviation(problem, role, rational=False) for role in roles}
        self._ranges: dict[tuple[str, bytes], tuple[float, float]] = {}

    def at(self, point: Array) -> dict[str, float | None]:
        return {name: self._degree(name, point) for name in self._deviations}

    def _degree(self, name: str, point: Array) -> float | None:
        deviation = self._deviations[name]
        key = name, deviation.situation(point)
        if key not in self._ranges:
            self._ranges[key] = self._range(deviation, point) if self._budget.left else (-math.inf, math.inf)
        best, worst = self._ranges[key]
        if not math.isfinite(worst - best):
            return None
        if worst - best <= 10 * TOLERANCE * (1 + abs(best)):
            return 1.0
        return min(1.0, max(0.0, float(worst - deviation.cost @ point[deviation.columns]) / (worst - best)))

    def _range(self, deviation: Deviation, point: Array) -> tuple[float, float]:
        search, (lower, upper) = Search(deviation.problem, self._budget), deviation.bounds(point)
        values = search.program.slots(point[deviation.columns])
        bounds = np.minimum(lower, values), np.maximum(upper, values)  # the point holds only within tolerance
        best, worst = (search.run(sign * deviation.cost, bounds=bounds) for sign in (1, -1))
        return (-math.inf, math.inf) if best.stopped or worst.stopped else (best.value, -worst.value)


def satisfaction(game: Game, point: Point) -> dict[str, float | None]:
    """For each player, where its cost lies between its worst feasible one (0) and its best (1).

    None if the game is not linear, the range has no end, or working it out takes too long.
    """
    try:
        if game.is_linear:
            problem = Problem.of(game)
            return Satisfaction(problem, Budget().within(_SECONDS)).at(problem.scaled(game, point))
    except Stopped:
        pass
    return {player.name: None for player in game.players}


def worst_case(game: Game, point: Point) -> float | None:
    """The leader's cost if, with its variables fixed, the followers chose the equilibrium that is worst for it.

    None unless the game is linear with one leader and two levels, and that cost has a limit which is quickly proved.
    """
    if len(game.levels) != 2 or game.leader is None or not game.is_linear:
        return None
    spite = Player(game.leader.name, game.leader.variables, -game.leader.cost)
    against = replace(game, levels=((spite,), game.levels[1])).fix({name: point[name] for name in spite.variables})
    worst = solve_linear(against, Budget().within(_SECONDS))
    if worst.point is None or worst.bound is None:
        return None
    coefficients, offset = linear(against.levels[0][0].cost)
    value = offset + sum(weight * worst.point[name] for name, weight in coefficients.items())
    return 0.0 - value if relative_gap(value, worst.bound) <= OPTIMAL_GAP else None
