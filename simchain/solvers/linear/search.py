"""Branch and bound for the leader's best equilibrium.

A region's bound comes from a linear program of all constraints. If its best point is no equilibrium, the region is
split so that the point is lost and no equilibrium is: on a fractional integer, on the sides one of which a follower
must hold tight, or on the alternatives that a follower's better reply leaves.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from simchain.formula import Array
from simchain.solvers.linear.deviation import Deviation, Way, whole_steps
from simchain.solvers.linear.highs import ILL_CONDITIONED, OUT_OF_TIME, TOLERANCE, Stopped
from simchain.solvers.linear.multipliers import Multipliers
from simchain.solvers.linear.problem import Problem
from simchain.solvers.linear.sparse import Indices, Mask
from simchain.solvers.linear.tree import Outcome, explore
from simchain.solvers.protocol import Budget

_NODES_PER_DESCENT = 20
_NODES_BEFORE_HIGHS = 60  # HiGHS takes about this many nodes' time to start on an integer program


class Region(NamedTuple):
    """The sides that have no slack, those that have no multiplier, and further bounds as (slot, lower, upper)."""

    tight: Mask
    barred: Mask
    limits: tuple[tuple[int, float, float], ...] = ()

    def within(self, *limits: tuple[int, float, float]) -> Region:
        return Region(self.tight, self.barred, self.limits + limits)


class Relaxed(NamedTuple):
    """A region's bound and its parts, with the point and duals that give the bound, if it is finite."""

    value: float
    parts: list[Region]
    point: Array | None = None
    duals: Array = np.zeros(0)


class Search:
    """Keeps its programs between runs, which may differ in cost and in bounds."""

    def __init__(self, problem: Problem, budget: Budget, whole: Mask | None = None) -> None:
        """With `whole`, those columns must be whole in an equilibrium, whatever the followers may choose."""
        self.problem, self.budget = problem, budget
        self.program = problem.program(budget)
        self.integers = (problem.integer if whole is None else whole).nonzero()[0]
        self.multipliers = Multipliers(problem, budget) if problem.followers else None
        none = np.zeros(len(self.multipliers.slot) if self.multipliers else 0, bool)
        self.everywhere = Region(none, none)
        deviations = [
            Deviation(problem, role)
            for role in problem.followers.values()
            if role.answering or problem.integer[role.columns].any()
        ]
        self._deviations = [(deviation, Search(deviation.problem, budget)) for deviation in deviations]
        self._added: dict[bytes, int] = {}
        self._margins: list[float] = []
        self._base = problem.lower, problem.upper
        self._held = np.zeros(0, np.intp)
        self._root = self.everywhere
        self.nodes = 0

    def run(
        self,
        cost: Array,
        cutoff: float = math.inf,
        region: Region | None = None,
        bounds: tuple[Array, Array] | None = None,
        nodes: float = math.inf,
    ) -> Outcome:
        """The best equilibrium in a region that costs less than the cutoff."""
        self.program.set_cost(cost)
        self._base = bounds or (self.problem.lower, self.problem.upper)
        region, best = region or self.everywhere, Outcome(cutoff)
        self._root = region
        if self.multipliers:
            return explore(region, self._visit, best, self.budget, nodes)
        explore(region, self._visit, best, self.budget, _NODES_BEFORE_HIGHS)
        if best.stopped and self.budget.left:
            if best.floor == -math.inf:
                return explore(region, self._visit, best, self.budget, nodes)
            self._hand_over(region, best)
        return best

    def _hand_over(self, region: Region, best: Outcome) -> None:
        """Leave a hard integer program without followers to HiGHS, then solve its continuous part exactly."""
        self.program.set_bounds(*self.bounds(region))
        point, bound = self.program.solve_whole(self.problem.integer)
        best.floor = max(best.floor, bound)
        if point is not None:
            fixed = [(column, round(point[column]), round(point[column])) for column in self.integers.tolist()]
            self._visit(region.within(*fixed), best)
        proved = best.floor >= best.cutoff - 100 * TOLERANCE
        best.stopped = None if proved else ILL_CONDITIONED if self.budget.left else OUT_OF_TIME

    def _visit(self, region: Region, best: Outcome) -> tuple[float, list[Region]]:
        """A region's bound and its parts. Now and then its best point starts a descent."""
        self.nodes += 1
        found = self._relax(region, best)
        if found.parts and found.point is not None and self.multipliers and self.nodes % _NODES_PER_DESCENT == 4:
            self._descend(self.multipliers, self._root._replace(limits=region.limits), found.point, best)
        return found.value, found.parts

    def _descend(self, sides: Multipliers, region: Region, start: Array, best: Outcome) -> None:
        """Look for a good equilibrium near a point.

        The followers' multipliers there mark out a face on which they are rational. From the best point of a face,
        the next one lets go of the sides that cost the leader most.
        """
        weights, barred, last = sides.slacks(self.program.slots(start)), region.barred, math.inf
        while self.budget.left and (multipliers := sides.cheapest(weights, barred)) is not None:
            found = self._relax(region._replace(tight=region.tight | (multipliers > 0)), best)
            if found.point is None or found.value > last - 1e3 * TOLERANCE:
                return
            last, barred = found.value, region.barred | (sides.slacks(self.program.slots(found.point)) > 0)
            weights = np.maximum(sides.sign * found.duals[sides.slot], 0.0)

    def _relax(self, region: Region, best: Outcome) -> Relaxed:
        """Solve a region's program. Its point goes into `best` if it is a better equilibrium."""
        self.program.set_bounds(*self.bounds(region))
        state = self.program.solve()
        if state == "infeasible":
            return Relaxed(math.inf, [])
        if state == "unbounded":
            return Relaxed(-math.inf, self._visit_unbounded(region, best))
        point, duals, slots = self.program.point(), self.program.duals(), len(self.problem.lower)
        value = float(self.program.cost @ point)
        parts = self.split(region, point) if value < best.cutoff else []
        if parts is None:
            best.value, best.point, best.held, best.duals = value, point, self._held, duals[:slots]
        if self._margins and value >= best.cutoff:
            best.limit = min(best.limit, value - np.abs(duals[slots:]) @ self._margins[: len(duals) - slots])
        return Relaxed(value, parts or [], point, duals)

    def _visit_unbounded(self, region: Region, best: Outcome) -> list[Region]:
        start, direction = self.program.half_line()
        if parts := self._split_fractional(region, start):
            return parts
        ray = whole_steps(direction, self.integers)
        if ray is None:
            raise Stopped("integer variables without bounds leave the search without end")
        point = start + ray
        parts = self.split(region, point)
        for deviation, _ in self._deviations if parts is None else ():
            problem, cost = deviation.along(point, ray)
            cutoff = deviation.worthwhile(point)
            reply = Search(problem, self.budget).run(cost, cutoff).finished()
            if reply.point is not None:
                far = reply.point
                if reply.ray is not None:
                    far = far + reply.ray * max(0, math.ceil((cost @ far - cutoff + 1) / -(cost @ reply.ray)))
                if (parts := self.split(region, point + far[-1] * ray)) is not None:
                    break
        if parts is None:
            best.value, best.point, best.ray, best.held = -math.inf, point, ray, self._held
            best.duals = np.zeros(len(self.problem.lower))
        return parts or []

    def bounds(self, region: Region) -> tuple[Array, Array]:
        """The slots' bounds in a region."""
        free = np.full(len(self._added), math.inf)
        lower, upper = np.concatenate([self._base[0], -free]), np.concatenate([self._base[1], free])
        if self.multipliers:
            self.multipliers.tighten(region.tight, lower, upper)
        for slot, low, high in region.limits:
            lower[slot], upper[slot] = max(lower[slot], low), min(upper[slot], high)
        return lower, upper

    def split(self, region: Region, point: Array) -> list[Region] | None:
        """Parts of a region that hold all its equilibria but not this point; None if the point is an equilibrium."""
        for rule in (self._split_fractional, self._split_slack, self._split_beaten):
            if (parts := rule(region, point)) is not None:
                return parts
        return None

    def _split_fractional(self, region: Region, point: Array) -> list[Region] | None:
        if not len(self.integers):
            return None
        values = point[self.integers]
        distances = np.abs(values - values.round())
        if distances.max() <= TOLERANCE:
            return None
        column = int(self.integers[distances.argmax()])
        below = math.floor(point[column])
        parts = [region.within((column, -math.inf, below)), region.within((column, below + 1, math.inf))]
        return parts if point[column] - below < 0.5 else parts[::-1]

    def _split_slack(self, region: Region, point: Array) -> list[Region] | None:
        sides = self.multipliers
        if sides is None:
            return None
        slacks = sides.slacks(self.program.slots(point))
        slacks[region.tight] = 0.0
        if not region.tight.any() and (forced := sides.forced(slacks, region.barred)).any():
            return [region._replace(tight=region.tight | forced)]
        rational, needed = sides.verdict(slacks, region.barred)
        if rational:
            self._held = sides.slot[needed]
            return None
        parts, barred = [], region.barred
        for side in needed:
            chosen = np.arange(len(slacks)) == side
            parts.append(Region(region.tight | chosen, barred, region.limits))
            barred = barred | chosen
        return parts

    def _split_beaten(self, region: Region, point: Array) -> list[Region] | None:
        for deviation, search in self._deviations:
            reply = search.run(deviation.cost, deviation.worthwhile(point), None, deviation.bounds(point)).finished()
            if reply.point is not None:
                vertex = reply.point if reply.ray is None else reply.point - reply.ray
                ways = deviation.ways(vertex, reply.held, reply.duals, reply.ray is not None)
                return self._parts(region, deviation.columns, ways)
        return None

    def _parts(self, region: Region, columns: Indices, ways: list[Way]) -> list[Region]:
        parts = []
        for way in ways:
            row = np.zeros(self.problem.width)
            row[columns] = way.row
            key = (row.round(12) + 0.0).tobytes()
            if key not in self._added:
                self._added[key] = self.program.add_row(row)
                self._margins.append(way.margin)
            parts.append(region.within((self._added[key], way.least, math.inf)))
            region = region.within((self._added[key], -math.inf, way.most))
        return parts
