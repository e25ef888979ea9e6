"""The followers' optimality conditions, as one linear program over their multipliers.

A *side* is one finite bound of a slot that limits a follower. A follower's continuous variables are at their best
exactly if multipliers on its sides balance its cost, with none on a side that has slack. The balance does not depend on
the point, so it is a program of its own, and the point enters only through its cost: the sum of multiplier times
slack, which is the followers' regret.
"""

from __future__ import annotations

import math

import numpy as np

from simchain.formula import Array
from simchain.solvers.linear.highs import TOLERANCE, Program
from simchain.solvers.linear.problem import Problem, Role
from simchain.solvers.linear.scaling import cost_unit
from simchain.solvers.linear.sparse import Indices, Mask, Sparse
from simchain.solvers.protocol import Budget


def smooth_columns(problem: Problem, role: Role) -> Indices:
    """The follower's continuous columns that move no later player. For these the conditions must hold."""
    columns = role.columns[~problem.integer[role.columns]]
    for other in (problem.followers[name] for name in role.answering):
        columns = np.setdiff1d(columns, problem.matrix.take(other.rows).columns)
    return columns


class Multipliers:
    """For each side: its `slot`, its `sign` (1 for an upper bound), its `bound` and its `owner`, a follower's number."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        sides, entries, costs, count, height = [], [], [], 0, 0
        for owner, role in enumerate(problem.followers.values()):
            columns = smooth_columns(problem, role)
            slots, signs, matrix, alone = _sides(problem, role, columns)
            sides.append((slots, signs, np.full(len(slots), owner), np.full(len(slots), alone)))
            entries.append((matrix.columns + height, matrix.rows + count, matrix.values * signs[matrix.rows]))
            cost = role.cost(problem.width)[columns]
            costs.append(-cost / cost_unit(cost))
            count, height = count + len(slots), height + len(columns)
        self.slot, self.sign, self.owner, self.alone = map(np.concatenate, zip(*sides))
        self.bound = np.where(self.sign > 0, problem.upper[self.slot], problem.lower[self.slot])
        self._noise = TOLERANCE * (1 + np.abs(self.bound))
        self._noise[problem.lower[self.slot] == problem.upper[self.slot]] = math.inf

        rows, columns, values = map(np.concatenate, zip(*entries))
        order = rows.argsort(kind="stable")
        matrix = Sparse(rows[order], columns[order], values[order], height, count)
        self._upper = np.concatenate([np.full(count, math.inf), *costs])
        self._program = Program(matrix, np.zeros(count), np.concatenate([np.zeros(count), *costs]), self._upper, budget)

    def slacks(self, values: Array) -> Array:
        """Each side's slack, given the slots' values."""
        slacks = self.sign * (self.bound - values[self.slot])
        slacks[slacks <= self._noise] = 0.0
        return slacks

    def cheapest(self, weights: Array, barred: Mask) -> Array | None:
        """The multipliers of least weight with none on the barred sides, or None if there are none."""
        upper = self._upper.copy()
        upper[barred.nonzero()] = 0.0
        self._program.set_bounds(self._program.lower, upper)
        self._program.set_cost(weights)
        if self._program.solve() != "optimal":
            return None
        multipliers = self._program.point()
        multipliers[(multipliers <= TOLERANCE) | barred] = 0.0
        return multipliers

    def tighten(self, sides: Mask, lower: Array, upper: Array) -> None:
        """Change the slots' bounds, in place, so that these sides have no slack."""
        above, below = sides & (self.sign > 0), sides & (self.sign < 0)
        lower[self.slot[above]] = self.bound[above]
        upper[self.slot[below]] = self.bound[below]


def _sides(problem: Problem, role: Role, columns: Indices) -> tuple[Indices, Array, Sparse, bool]:
    """A follower's sides: slots, signs, coefficients on its columns, and whether they read no other column."""
    place = np.full(problem.width, -1)
    place[columns] = count = np.arange(len(columns))
    rows = problem.matrix.take(role.rows)
    own = place[rows.columns] >= 0
    limiting = np.bincount(rows.rows[own], minlength=rows.height) > 0
    alone = not limiting[rows.rows[~own]].any()
    rows = Sparse(rows.rows[own], place[rows.columns[own]], rows.values[own], rows.height, len(columns))
    matrix = Sparse(count, count, np.ones(len(columns)), len(columns), len(columns)).above(rows)
    slots = np.concatenate([columns, problem.width + role.rows])
    finite = np.isfinite([problem.lower[slots], problem.upper[slots]])
    finite[:, len(columns) :] &= limiting
    ends, chosen = finite.nonzero()
    return slots[chosen], 2.0 * ends - 1, matrix.take(chosen), alone
