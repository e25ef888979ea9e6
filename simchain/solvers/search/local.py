"""One player's problem, with those who answer it worked in, and ways to improve on a point locally.

Near a point, the later players' replies lie on one smooth piece: their first-order conditions, with the same
constraints binding. So the player's problem there is an ordinary smooth one. Its solution is believed only once the
later players, asked afresh, have answered as the piece foresaw.
"""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from simchain.formula import ZERO, Array, Expr, maximum, total
from simchain.formula.ranges import Box, ranges
from simchain.formula.shape import dependents, is_smooth
from simchain.game import Constraint, Player, Point, Variable
from simchain.game.tolerance import scale_of
from simchain.solvers.protocol import Budget
from simchain.solvers.reshape import Extras, box_of, is_convex_problem, with_exprs, without_jumps, without_kinks
from simchain.solvers.search.batch import Index, Layout, Limits, Reader, picked, spread
from simchain.solvers.search.lemke import Mask
from simchain.solvers.search.newton import Newton, multipliers_of
from simchain.solvers.search.space import Space

if TYPE_CHECKING:
    from simchain.solvers.search.mover import Mover
    from simchain.solvers.search.stage import Stage

BROKEN = 1e100
"""Scores order points: a cost; above this, how far constraints are broken; inf if undefined or without a reply."""
_PIECES, _SECTIONS = 12, 8
_MOST_KINKS = 60  # more, as a sampled expectation has, are cheaper to zoom in on than to give a variable each
_LARGEST_PIECE = 1500


@dataclass
class Context:
    """What all the parts of one search share."""

    variables: Mapping[str, Variable]
    budget: Budget
    rng: np.random.Generator
    effort: int = 1
    """Multiplies the trials that followers make."""
    hints: Sequence[Point] = ()
    """Points whose values followers always try."""
    explore: Callable[[Mover, Array], Array] | None = None
    """Replaces the followers' sampling: from a batch, gives each point's scored starts."""
    polish: bool = True
    layout: Layout = field(default_factory=Layout)

    @cached_property
    def box(self) -> Box:
        return box_of(self.variables)


def violation(constraints: Sequence[Constraint]) -> Expr:
    """0 where the constraints hold with much room to spare within the certificate's tolerance."""
    return total(maximum((abs(c.expr) if c.equality else c.expr) / scale_of(c) - 1e-9, 0) for c in constraints)


def scores(cost: Array, broken: Array) -> Array:
    return np.where(np.isnan(cost + broken), np.inf, np.where(broken > 0, BROKEN * (1 + broken), cost))


def beats(score: Array, other: Array, margin: float = 1e-12) -> Mask:
    """Whether a score is lower by more than rounding."""
    finite = np.minimum(other, 1e300)
    return score < finite - margin * np.abs(finite) - min(margin, 1e-12)


class Climber:
    """Scores and improves a batch of points for one player."""

    def __init__(self, player: Player, below: Sequence[Stage], context: Context, patrons: Sequence[Player]) -> None:
        """`patrons` are the players just above, in whose favour its ties go."""
        self.player, self.below, self.context, self.patrons = player, below, context, patrons
        layout, self._box = context.layout, context.box
        self.space, self.rows = Space([context.variables[n] for n in player.variables]), layout.rows(player.variables)
        self.score_row, self.settled_row = layout.row(f"#{player.name} score"), layout.row(f"#{player.name} settled")
        self._judge = Reader([player.cost, violation(player.constraints)], layout)
        self.answered = [name for stage in below for name in stage.variables]
        self._answer_rows = layout.rows(self.answered)

        moving = [name for name in (*player.variables, *self.answered) if not context.variables[name].integer]
        self._extras = Extras(player.name)
        kinkless = without_kinks(player, moving, self._box, self._extras)
        if len(self._extras.variables) > _MOST_KINKS:
            kinkless, self._extras = player, Extras(player.name)
        self.own = self._without_jumps(kinkless, moving)
        """Its problem as Newton's method takes it: continuous variables only, and no kinks or jumps that can go."""
        self.problem = Player(
            player.name,
            (*self.own.variables, *(name for stage in below for name in stage.unknowns)),
            self.own.cost,
            (*self.own.constraints, *(row for stage in below for row in stage.conditions)),
        )
        self.size = len(self.problem.variables) + len(self.problem.constraints)
        self._unknown_rows = layout.rows(self.problem.variables)
        self.dual_rows = layout.rows(multipliers_of(self.problem))
        self._extra_rows = layout.rows(self._extras.variables)
        self._shift_rows = layout.rows(f"{name} shift" for name in self._extras.variables)
        self._cells = Space(list(self._extras.variables.values()))
        self.jumps = bool(self._cells.integer.any())
        self._meanings = Reader(list(self._extras.meanings.values()), layout)
        self._promise = Reader([self.own.cost], layout)
        variables = [self._variable(name) for name in self.own.variables]
        self._limits = Limits(
            np.array([[v.lower for v in variables], [v.upper for v in variables]])[:, :, None],
            np.array([[0 if c.equality else -np.inf for c in self.own.constraints], [0] * len(self.own.constraints)])[
                :, :, None
            ],
        )

    def _variable(self, name: str) -> Variable:
        return self._extras.variables.get(name) or self.context.variables[name]

    def _without_jumps(self, player: Player, moving: Sequence[str]) -> Player:
        extras = self._extras
        exprs = extras.joined(player).exprs
        self._box = ChainMap(dict(box_of(extras.variables)), self._box)  # type: ignore[arg-type]
        found = ranges(exprs, self._box)
        ties, extras.constraints = extras.constraints, []
        plain = without_jumps(exprs, found, extras, dependents(exprs, [*moving, *extras.variables]))
        whole = extras.joined(
            with_exprs(Player(player.name, player.variables, ZERO, (*player.constraints, *ties)), plain)
        )
        return Player(
            whole.name,
            tuple(n for n in whole.variables if not self._variable(n).integer),
            whole.cost,
            whole.constraints,
        )

    @cached_property
    def convex(self) -> bool:
        """Whether its first-order conditions prove a point best."""
        if self.below or self.space.integer.any() or self.jumps:
            return False
        return is_convex_problem(self.own, self._box)

    @cached_property
    def smooth(self) -> bool:
        return is_smooth(self.own.exprs, self.problem.variables, self._box)

    @cached_property
    def _newton(self) -> Newton:
        return Newton([self.problem], self.context.layout, self.convex, [patron.cost for patron in self.patrons])

    def own_limits(self, points: Array) -> Limits:
        return Limits(*(np.repeat(array, points.shape[1], 2) for array in self._limits))

    def limits(self, points: Array) -> Limits:
        return Limits.joined([self.own_limits(points), *(stage.limits(points) for stage in self.below)])

    def score(self, points: Array, trust: bool = False) -> Array:
        """Let the later players answer, and score the points, in place. With `trust`, ties stay as they are."""
        for stage in self.below:
            stage.answer(points, trust)
        points[self.score_row] = scores(*self._judge(points))
        for stage in self.below:
            points[self.score_row, points[stage.replied_row] == 0] = np.inf
        return points

    @cached_property
    def _misses(self) -> Reader:
        squares = ((c.expr if c.equality else maximum(c.expr, 0)) ** 2 for c in self.player.constraints)
        return Reader([self.player.cost, total(squares)], self.context.layout)

    def penalised(self, points: Array, penalty: float) -> Array:
        """The cost plus `penalty` times the squares of the constraints' violations, for answered points."""
        cost, missed = self._misses(points)
        answered = np.all([points[stage.replied_row] for stage in self.below], 0)
        return np.where(answered & ~np.isnan(cost + missed), cost + penalty * np.minimum(missed, BROKEN), np.inf)

    def moved(self, points: Array, values: Array, trust: bool = False) -> Array:
        """Scored copies of the points with the player's variables set to the values: (variables, points, copies)."""
        trials = spread(points, values.shape[2])
        trials[self.rows] = self.space.within(values.reshape(len(self.rows), trials.shape[1]))
        trials[self.settled_row] = trials[self._shift_rows] = 0
        return self.score(trials, trust)

    def define(self, points: Array) -> None:
        if len(self._extra_rows):
            points[self._extra_rows] = self._cells.within(self._meanings(points) + points[self._shift_rows])
            points[self._shift_rows] = 0

    def other_cells(self, points: Array) -> Array:
        """Copies of each point, which `climb` will take across the jumps in the player's formulas."""
        moves = self._cells.moves()
        copies = spread(points, moves.shape[1])
        copies[self._shift_rows] = np.tile(moves, points.shape[1])
        return copies

    def aim(self, points: Array, limits: Limits, trust: bool = False) -> None:
        """Move each point, in place, to where its piece is best."""
        self.define(points)
        steps = 60 if self.convex else 25
        if self.problem.variables and self.size <= _LARGEST_PIECE:
            points[self.settled_row] = self._newton.solve(points, limits, trust, steps)
        else:
            points[self.settled_row] = not self.problem.variables

    def climb(self, points: Array, groups: int, trust: bool = False) -> Array:
        """The best found from each scored point, piece after piece. Points of one group compete for the same place."""
        best, start, ids = points.copy(), points, np.arange(points.shape[1])
        for piece in range(_PIECES):
            aimed, limits = start.copy(), self.limits(start)
            self.aim(aimed, limits, trust or bool(self.below))
            promised = np.where(aimed[self.settled_row] > 0, self._promise(aimed)[0], np.inf)
            blocked = self._blocked(aimed, limits) & np.isfinite(promised)
            reached, beyond = self._verify(aimed, self._probes(start[:, blocked], aimed[:, blocked]))
            misled = beats(promised, reached[self.score_row], 1e-8)
            reached[self.settled_row, misled] = 0
            improved = self._keep(best, ids, reached) | (piece == 0)
            if misled.any():
                way = (aimed - start)[self.rows][:, misled]
                self._slide(best, groups, ids[misled], start[:, misled], way, promised[misled])
            surprised = misled | (beats(reached[self.score_row], promised, 1e-8) & np.isfinite(promised))
            start = reached
            start[:, blocked & ~surprised] = beyond[:, ~surprised[blocked]]
            going = improved & (blocked | surprised) & np.isfinite(start[self.score_row])
            if not self.below or not going.any():
                break
            ids, start = ids[going], start[:, going]
        return best

    def _blocked(self, aimed: Array, limits: Limits) -> Mask:
        """Which points have come to the edge of their piece, where a later player's reply changes its form."""
        unknowns, rows = len(self.own.variables), len(self.own.constraints)
        values, (low, high) = aimed[self._unknown_rows[unknowns:]], limits.unknowns[:, unknowns:]
        pressed = (aimed[self.dual_rows[rows:]] != 0) & (limits.rows[0, rows:] != limits.rows[1, rows:])
        return (((values <= low) | (values >= high)) & (low != high)).any(0) | pressed.any(0)

    def _probes(self, start: Array, aimed: Array) -> Array:
        """Two points just past each aimed one: straight on or, if it has not moved, on either side."""
        size = np.maximum(self.space.size(aimed[self.rows]), 1e-300)
        way = (aimed - start)[self.rows] / size
        still = np.abs(way).max(0, initial=0) < 1e-9
        way = np.where(still, self.context.rng.normal(size=(len(way), 1)), way)
        way *= 1e-6 * size / np.abs(way).max(0, initial=1e-300)
        probes = spread(aimed, 2)
        probes[self.rows] = self.space.within(
            probes[self.rows] + np.stack([way, np.where(still, -way, way)], 2).reshape(len(way), 2 * len(still))
        )
        return probes

    def _verify(self, aimed: Array, probes: Array) -> tuple[Array, Array]:
        """What the later players really answer at the aimed points, and at the better of each pair of probes."""
        scored = self.score(np.hstack([aimed, probes]), trust=True)
        reached, probes = scored[:, : aimed.shape[1]], scored[:, aimed.shape[1] :]
        agreed = np.isclose(reached[self._answer_rows], aimed[self._answer_rows], rtol=1e-9, atol=1e-9).all(0)
        agreed &= reached[self.score_row] < BROKEN
        aimed[self.score_row] = reached[self.score_row]
        beyond = np.where(probes[self.score_row, 1::2] < probes[self.score_row, ::2], probes[:, 1::2], probes[:, ::2])
        return np.where(
            agreed, aimed, reached
        ), beyond  # the piece's own multipliers tell which side of a kink it is on

    def _keep(self, best: Array, ids: Index, found: Array) -> Mask:
        """Take the found points where they are no worse. Returns where they are better."""
        old, new = best[self.score_row, ids], found[self.score_row]
        taken = np.where(found[self.settled_row] > 0, ~beats(old, new), new < old)
        best[:, ids[taken]] = found[:, taken]
        return beats(new, old, 1e-10)

    def _slide(self, best: Array, groups: int, ids: Index, start: Array, way: Array, promised: Array) -> None:
        """Go along each way up to the jump that spoils its promise, for as long as that may beat its group's best."""
        fractions = np.append(np.arange(1, _SECTIONS) / _SECTIONS, 1 - 1e-11)
        hope = 4 * (start[self.score_row] - promised)  # generous for what the rest of the way can gain
        for _ in range(11):
            leading = best[self.score_row].reshape(groups, -1).min(1)[ids // (best.shape[1] // groups)]
            worth = beats(np.maximum(promised, start[self.score_row] - hope), leading, 1e-11)
            if not worth.any():
                break
            ids, start, way, promised, hope = ids[worth], start[:, worth], way[:, worth], promised[worth], hope[worth]
            trials = self.moved(start, start[self.rows][:, :, None] + way[:, :, None] * fractions, trust=True)
            self._keep(
                start, np.arange(len(ids)), picked(trials, trials[self.score_row].reshape(len(ids), -1).argmin(1))
            )
            self._keep(best, ids, start)
            way, hope = way / _SECTIONS, hope / _SECTIONS

    def zoom(self, points: Array, rounds: int, radius: float = 0.05) -> Array:
        """Search without derivatives: try random steps, of a length that shrinks until nothing is left to gain."""
        best, ids, rng = points.copy(), np.arange(points.shape[1]), self.context.rng
        free = ~self.space.integer[:, :, None]
        radii, last = np.full(len(ids), radius), np.zeros((len(self.rows), len(ids)))
        shape = (len(self.rows), 1, 2 + 2 * min(int(free.sum()), 10))
        for _ in range(rounds if free.any() else 0):
            ways = rng.normal(size=shape) * 10 ** rng.uniform(-1, 0, shape[2]) * free
            ways[:, :, ::2] *= rng.random(ways[:, :, ::2].shape) < max(
                0.3, 1 / free.sum()
            )  # kinks often follow an axis
            now = best[:, ids]
            size = self.space.size(now[self.rows])
            steps = np.concatenate([ways, -ways], 2) * (size * radii)[:, :, None]
            steps = np.concatenate([steps, last[:, :, None] * [1, 3]], 2)
            trials = self.moved(now, now[self.rows][:, :, None] + steps, trust=True)
            found = picked(trials, trials[self.score_row].reshape(len(ids), -1).argmin(1))
            improved = beats(found[self.score_row], now[self.score_row], 1e-13)
            best[:, ids[improved]] = found[:, improved]
            step = (found - now)[self.rows]
            last = np.where(improved, last / 2 + step, 0)
            length = np.abs(step / np.maximum(size, 1e-300)).max(0)
            radii = np.where(improved, np.clip(2 * length, radii / 4, 0.5), radii / 6)
            going = radii > 1e-11
            if not going.any():
                break
            ids, radii, last = ids[going], radii[going], last[:, going]
        return best
