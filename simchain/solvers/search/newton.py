"""Sequential quadratic programming with exact derivatives, on a batch of problems that differ only in numbers."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from simchain.formula import ZERO, Array, Expr, Tape, symbol, total
from simchain.formula.calculus import gradients
from simchain.game import Player
from simchain.solvers.search.batch import Layout, Limits
from simchain.solvers.search.lemke import Mask
from simchain.solvers.search.quadratic import Outcome, Quadratic, solve_quadratic, times

_FRACTIONS = np.array([0.5, 0.25, 0.1, 3e-2, 1e-2, 1e-3, 1e-4, 1e-6, 1e-8])
ENDLESS = 1e12
"""A variable that passes this, with no bound in sight, is taken to run away."""


def multipliers_of(player: Player) -> list[str]:
    return [f"#{player.name}:{index}" for index in range(len(player.constraints))]


def stationarity(player: Player) -> list[Expr]:
    """The derivatives of the player's Lagrangian by its variables."""
    priced = [symbol(name) * c.expr for name, c in zip(multipliers_of(player), player.constraints)]
    slopes = gradients([total([player.cost, *priced])], player.variables)[0]
    return [slopes.get(name, ZERO) for name in player.variables]


class Newton:
    """Finds a point where each of some players meets its first-order conditions: with one player, a local minimum."""

    def __init__(self, players: Sequence[Player], layout: Layout, convex: bool, favour: Expr = ZERO) -> None:
        """`favour` is a cost that breaks the ties of players whose own costs are linear."""
        names = [name for player in players for name in player.variables]
        duals = [name for player in players for name in multipliers_of(player)]
        rows = [constraint.expr for player in players for constraint in player.constraints]
        self._size, self._count, self._convex, self._alone = len(names), len(rows), convex, len(players) == 1
        slopes = gradients([player.cost for player in players], names)
        gradient = {name: slope.get(name, ZERO) for player, slope in zip(players, slopes) for name in player.variables}
        bends = gradients([expr for player in players for expr in stationarity(player)], names)
        self._flat = not any(bends)
        matrix = [gradient, gradients([favour], names)[0] if self._flat else {}, *gradients(rows, names), *bends]
        column = {name: index for index, name in enumerate(names)}
        self._cells = np.array(
            [i * len(names) + column[name] for i, row in enumerate(matrix) for name in row], dtype=int
        )
        self._entries = [entry for row in matrix for entry in row.values()]
        self._values = [total(player.cost for player in players), *rows]
        read = {name for expr in (*self._values, *(player.cost for player in players), favour) for name in expr.symbols}
        self._inputs = [*names, *duals, *sorted(read.difference(names))]
        self._rows = layout.rows(self._inputs)
        owners = [set(player.variables) for player in players for _ in player.constraints]
        self._owned = np.array([[name in owner for name in names] for owner in owners]).reshape(len(rows), len(names))

    @cached_property
    def _value_tape(self) -> Tape:
        return Tape(self._values, self._inputs)

    @cached_property
    def _slope_tape(self) -> Tape:
        return Tape([*self._values, *self._entries], self._inputs)

    def solve(self, points: Array, limits: Limits, break_ties: bool = False, iterations: int = 60) -> Mask:
        """Move the points, and their multipliers, in place. Returns which have converged."""
        n, m = self._size, self._count
        work, converged = points[self._rows], np.zeros(points.shape[1], dtype=bool)
        low, high = np.concatenate(limits, 1)
        work[:n] = np.clip(work[:n], low[:n], high[:n])
        ids = np.arange(points.shape[1])
        weights, progress = np.zeros((m, len(ids))), np.zeros(len(ids))
        earlier: Array | None = None
        for iteration in range(iterations):
            values, matrix = self._linearise(work, low, high)
            step, work[n : n + m], solved, length = self._step(work, values, matrix, low, high, break_ties, iteration)
            gain = np.abs(np.einsum("bj,jb->b", matrix[:, 0], step))
            progress = np.maximum(progress, np.minimum(gain, 1.0))
            size = np.abs(values[0]) + progress + 1e-12
            holds = (_excess(values[1:], low[n:], high[n:]) <= 1e-12).all(0)
            done = solved & (
                ((gain <= 1e-9 * size) & (length <= 1e-7)) | ((gain <= 1e-16 * size) & holds & self._alone)
            )
            weights = np.maximum(2 * np.abs(work[n : n + m]), weights / 2)
            going = solved & ~done
            if going.any():
                going &= self._shorten(work, step, going, (values, earlier), weights, (low, high))
            work[:n] = _snapped(work[:n] + np.where(going | done, step, 0), low[:n], high[:n])
            going &= np.abs(work[:n]).max(0, initial=0) < ENDLESS
            points[self._rows[: n + m, None], ids], converged[ids] = work[: n + m], done
            if not going.any():
                break
            ids, progress = ids[going], progress[going]
            work, low, high, weights, earlier = (array[:, going] for array in (work, low, high, weights, values))
        return converged

    def _linearise(self, work: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """The cost and constraints, and for each point a matrix: gradient, tie-break, Jacobian, Hessian."""
        n, m = self._size, self._count
        results = self._slope_tape(work)
        steep = np.isnan(results).any(0)
        if steep.any():  # as a square root is at 0: look from just inside the bounds
            inward = np.where(work[:n] >= high[:n], -1e-9, 1e-9) * np.maximum(1, np.abs(work[:n])) * (low != high)[:n]
            work[:n] += inward * steep
            results = self._slope_tape(work)
        matrix = np.zeros((work.shape[1], (2 + m + n) * n))
        matrix[:, self._cells] = results[1 + m :].T
        return results[: 1 + m], matrix.reshape(-1, 2 + m + n, n)

    def _step(
        self, work: Array, values: Array, matrix: Array, low: Array, high: Array, break_ties: bool, iteration: int
    ) -> tuple[Array, Array, Mask, Array]:
        """The step, the new multipliers, whether they were found, and the step's length in the variables' own sizes."""
        n, m = self._size, self._count
        unit = np.minimum(np.maximum(1, np.abs(work[:n])), np.where(high > low, high - low, 0)[:n]).T
        matrix = np.where(unit[:, None] > 0, matrix * unit[:, None], 0)
        matrix[:, 1] = np.nan_to_num(matrix[:, 1] / np.abs(matrix[:, 1]).max(1, keepdims=True)) if break_ties else 0
        matrix[:, 2 + m :] = np.where(unit[:, :, None] > 0, matrix[:, 2 + m :] * unit[:, :, None], 0)
        defined = np.isfinite(matrix).all((1, 2)) & np.isfinite(values).all(0)
        matrix[~defined], values = 0, np.where(defined, values, 0)
        sizes = np.abs(matrix).max(2)
        norms = np.where(sizes[:, 2 : 2 + m] > 0, sizes[:, 2 : 2 + m], 1)
        scale = np.maximum(np.maximum(sizes[:, :1], sizes[:, 2 + m :].max(1, keepdims=True)), 1e-150)
        units, now = np.hstack([np.where(unit > 0, unit, 1), norms]), np.vstack([work[:n], values[1:]])
        jacobian = matrix[:, 2 : 2 + m] / norms[:, :, None]
        problem = Quadratic(
            matrix[:, 2 + m :] / scale[:, :, None],
            matrix[:, 0] / scale + 1e-7 * matrix[:, 1],
            jacobian,
            jacobian if self._alone else jacobian * self._owned,
            (low - now).T / units,
            (high - now).T / units,
        )
        multipliers = np.clip(work[n : n + m].T * norms / scale, -1e12, 1e12)
        if not (self._convex or self._flat):
            problem = _convexified(problem, multipliers)
        guesses = 0 if self._flat and break_ties and not iteration else 1 if self._flat else 3
        found: Outcome = solve_quadratic(problem, multipliers, guesses)
        solved = found.solved & defined
        step, multipliers = (np.where(solved[:, None], array, 0) for array in found[:2])
        multipliers[np.abs(multipliers) < 1e-13] = 0
        return (step * unit).T, (multipliers * scale / norms).T, solved, np.abs(step).max(1)

    def _shorten(
        self,
        work: Array,
        step: Array,
        going: Mask,
        past: tuple[Array, Array | None],
        weights: Array,
        limits: tuple[Array, Array],
    ) -> Mask:
        """Shorten the steps that do no better than the last two points, in place. Returns which can go on."""
        n = self._size
        low, high = limits[0][n:, :, None], limits[1][n:, :, None]

        def merit(values: Array, which: Mask | slice) -> Array:
            penalty = (weights[:, which, None] * _excess(values[1:], low[:, which], high[:, which])).sum(0)
            result = values[0] + penalty if self._alone else 0 * values.sum(0)
            return np.where(np.isnan(result), np.inf, result)

        def tried(fractions: Array, which: Mask | slice) -> Array:
            trial = np.repeat(work[:, which, None], len(fractions), 2)
            trial[:n] += step[:, which, None] * fractions
            trial[:n] = np.clip(trial[:n], limits[0][:n, which, None], limits[1][:n, which, None])
            return merit(self._value_tape(trial), which)

        every = slice(None)
        current = merit(past[0][:, :, None], every)[:, 0]
        allowed = (
            current if past[1] is None else np.maximum(current, (current + merit(past[1][:, :, None], every)[:, 0]) / 2)
        )
        failed = going & ~(tried(np.ones(1), every)[:, 0] <= allowed + 1e-13 * np.abs(allowed))
        if failed.any():
            merits = tried(_FRACTIONS, failed)
            step[:, failed] *= _FRACTIONS[merits.argmin(1)]
            failed[failed] = ~(merits.min(1) < current[failed] + (not self._alone))
        return ~failed


def _excess(values: Array, low: Array, high: Array) -> Array:
    return np.maximum(np.maximum(low - values, values - high), 0)


def _snapped(values: Array, low: Array, high: Array) -> Array:
    """The values within their bounds, and exactly on a bound that they are a rounding error from."""
    near = 1e-13 * np.maximum(np.abs(values), np.minimum(1, high - low))
    return np.where(values <= low + near, low, np.where(values >= high - near, high, values))


def _convexified(problem: Quadratic, multipliers: Array) -> Quadratic:
    """Give the problem a convex cost, changing nothing along the constraints that bind if it is convex there."""
    hessian, gradient, jacobian, _, low, high = problem
    n = gradient.shape[1]
    if not jacobian.size and not (hessian * ~np.eye(n, dtype=bool)).any():
        return problem._replace(hessian=np.abs(hessian))
    forces = np.hstack([-gradient - times(jacobian.mT, multipliers), multipliers])
    limit = np.where(forces > 0, high, low)
    binds = (low == high) | ((forces != 0) & (np.abs(limit) < 1e-2))
    stiffness = 100 * np.abs(hessian).max((1, 2))[:, None] * binds
    normals = np.concatenate([np.broadcast_to(np.eye(n), hessian.shape), jacobian], 1)
    curvatures, axes = np.linalg.eigh((hessian + hessian.mT) / 2 + normals.mT @ (normals * stiffness[:, :, None]))
    return problem._replace(
        hessian=(axes * np.abs(curvatures)[:, None]) @ axes.mT,
        gradient=gradient - times(normals.mT, stiffness * np.where(binds, limit, 0)),
    )
