"""The leader's search over a whole game."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from simchain.formula import Array, symbol, total
from simchain.game import Game, Player, Point, Proposal
from simchain.solvers.protocol import Budget
from simchain.solvers.search.batch import Limits, spread
from simchain.solvers.search.local import BROKEN, Context, beats
from simchain.solvers.search.mover import Mover
from simchain.solvers.search.newton import ENDLESS, Newton
from simchain.solvers.search.space import Space, neighbours, scattered
from simchain.solvers.search.stage import branches, searching

_WORK = 8_000  # last-level problems that one round of the leader's samples may cost


class Search:
    """Finds good points of a prepared game of any depth. It proves nothing, unless the game is one convex problem."""

    def __init__(
        self,
        game: Game,
        budget: Budget,
        effort: int = 1,
        hints: Sequence[Point] = (),
        explore: Callable[[Mover, Array], Array] | None = None,
        polish: bool = True,
    ) -> None:
        self.game, self.rng = game, np.random.default_rng(budget.seed)
        self.context = Context(game.variables, budget, self.rng, effort, hints, explore, polish)
        self._rows = self.context.layout.rows(game.variables)
        leader = game.levels[0][0]
        self.leader = Mover(leader, branches(game.levels[1:], self.context, [leader]), self.context)
        self._aims = self.context.layout.rows(f"#aim {name}" for name in ("cost", *leader.variables))
        constraints = tuple(constraint for player in game.players for constraint in player.constraints)
        aims = (symbol(f"#aim {name}") * symbol(name) for name in leader.variables)
        self._planner = Player(
            "#planner", tuple(game.variables), total([symbol("#aim cost") * leader.cost, *aims]), constraints
        )
        self.context.layout.rows(f"##planner:{index}" for index in range(len(constraints)))
        self.enclosed = np.zeros((len(leader.variables), 1), dtype=bool)
        """Which of the leader's variables the `extremes` bound on both sides."""
        self.best = self.batch([{}])
        self.best[self.leader.score_row] = np.inf

    def batch(self, points: Sequence[Point]) -> Array:
        """The points as a batch, not yet scored. A variable that a point lacks starts at the centre of its range."""
        space = Space(list(self.game.variables.values()))
        centre = dict(zip(self.game.variables, space.centre[:, 0]))
        values = [[point.get(name, value) for point in points] for name, value in centre.items()]
        batch = np.zeros((len(self.context.layout.index), len(points)))
        batch[self._rows] = space.within(np.reshape(values, (len(centre), len(points))))
        return batch

    def point(self, batch: Array, column: int = 0) -> Point:
        return dict(zip(self.game.variables, batch[self._rows, column].tolist()))

    @cached_property
    def extremes(self) -> Array:
        """Values of the leader's variables at far ends of the region where everybody's constraints hold.

        The first two are where its cost is least and greatest, if those are finite.
        """
        size, planner = len(self.leader.space), self._planner
        if not planner.constraints or not size or len(planner.variables) + len(planner.constraints) > 400:
            return np.zeros((size, 0))
        ways = np.eye(size) if size <= 8 else self.rng.normal(size=(size, 8))
        aims = np.block([[np.array([[1, -1]]), np.zeros((1, 2 * ways.shape[1]))], [np.zeros((size, 2)), ways, -ways]])
        points = spread(self.batch([{}]), aims.shape[1])
        points[self._aims] = aims
        space = Space(list(self.game.variables.values()))
        rows = np.array([[0 if c.equality else -np.inf, 0] for c in planner.constraints]).T[:, :, None]
        limits = Limits(*(np.repeat(array, aims.shape[1], 2) for array in (np.array([space.low, space.high]), rows)))
        found = Newton([planner], self.context.layout, convex=False).solve(points, limits, iterations=15)
        values = points[self.leader.rows]
        found &= (np.abs(values) < ENDLESS).all(0)
        self.enclosed = found[2:].reshape(2, -1).all(0)[:, None] if size <= 8 else np.full((size, 1), found.all())
        return self.leader.space.within(values[:, found])

    def scored(self, values: Array) -> Array:
        """A batch in which the leader takes these values and the followers answer."""
        return self.leader.moved(self.best, values[:, None])

    def offer(self, points: Array) -> bool:
        """Keep the best of these scored points if it is no worse than the best so far. Says whether it is better."""
        found, row = self.leader.choose(points, 1), self.leader.score_row
        better = bool(beats(found[row], self.best[row], 1e-8)[0])
        if found[row] <= self.best[row] or (
            found[self.leader.settled_row] and not beats(self.best[row], found[row], 1e-9)
        ):
            self.best = found
        return better

    def polish(self, starts: Array) -> bool:
        """Improve on these points, and keep the best. Says whether that beats the best so far."""
        better = self.offer(self.leader.score(starts, trust=True))  # breaking ties bends replies a little
        return self.offer(self.leader.refine(starts, 1)) or better

    def near(self, point: Point) -> Point | None:
        """The best that polishing this point leads to, whatever has been found before."""
        before, self.best = self.best, self.best.copy()
        self.best[self.leader.score_row] = np.inf
        with searching():
            self.polish(self.batch([point]))
        found = self.proposal().point
        self.offer(before)
        return found

    @property
    def samples(self) -> int:
        """How many points the leader can afford to score at a time."""
        return int(np.clip(_WORK // self.leader.weight, 12, min(1000, 64 * max(1, len(self.leader.space)) ** 2)))

    @property
    def convex_followers(self) -> bool:
        movers = [mover for stage in self.leader.below for mover in stage.movers]
        return bool(movers) and all(mover.convex for mover in movers)

    def begin(self, starts: Sequence[Point] = ()) -> Proposal:
        """A quick point: sample the whole box once, and polish the best samples and the given points."""
        leader = self.leader
        with searching():
            if leader.convex or not leader.space:
                self.offer(leader.reply(self.batch(starts[:1] or [{}]), trust=True))
                return self.proposal()
            shares = scattered(len(leader.space), self.samples, self.rng)
            trials = self.scored(leader.space.at(shares))
            blind = np.isinf(leader.space.width).any() or (trials[leader.score_row] < BROKEN).mean() < 0.5
            if blind and self.extremes.size:
                mixed = self.extremes @ self.rng.dirichlet(np.full(self.extremes.shape[1], 0.5), self.samples // 2).T
                trials = np.hstack([trials, self.scored(np.hstack([self.extremes, mixed]))])
            given = [self.batch(starts)] if starts else []
            self.polish(np.hstack([*given, self._starts(trials, shares)]))
        return self.proposal()

    def persist(self) -> Proposal:
        """Sample around the best point and polish again, until that stops paying."""
        leader, size, count = self.leader, len(self.leader.space), self.samples
        failures, patience = 0, 1 if count < 64 else min(3, max(size, 2 * self.game.has_integers))
        with searching():
            for _ in range(20 if size and not leader.convex else 0):
                if failures >= patience or leader.runs_away(self.best)[0]:
                    break
                best, shares = self.best[leader.rows], scattered(size, count, self.rng)
                steps = self.rng.normal(size=shares.shape) * 10 ** self.rng.uniform(-3, -0.5, count)
                nearby = (
                    best
                    + steps * leader.space.size(best)
                    + self.rng.integers(-1, 2, shares.shape) * leader.space.integer
                )
                kept = self.rng.random(shares.shape) < self.rng.random(count) * (size > 1)
                values = np.where(np.arange(count) % 2, nearby, np.where(kept, best, leader.space.at(shares)))
                places = (values - best) / np.maximum(leader.space.size(best), 1e-300)
                failures = 0 if self.polish(self._starts(self.scored(values), places)) else failures + 1
            self.finish()
        return self.proposal()

    def _starts(self, trials: Array, places: Array) -> Array:
        """The trials most worth climbing from: good ones, that differ in their integers or lie apart."""
        order = self.leader.promising(trials, 1, neighbours(places))[0]
        whole = self._rows[[variable.integer for variable in self.game.variables.values()]]
        if len(whole):
            firsts = np.sort(np.unique(trials[whole][:, order], axis=1, return_index=True)[1])
            order = np.concatenate([order[firsts], np.delete(order, firsts)])
        most = min(12 * len(self.leader.space), 200_000 // max(1, self.leader.size) ** 2)
        return trials[:, order[: max(2, min(self.samples // 8, most))]]

    def finish(self) -> None:
        """Where the best point is at a jump or a kink, close in on it further."""
        if not self.best[self.leader.settled_row, 0] and self.best[self.leader.score_row, 0] < np.inf:
            self.offer(self.leader.zoom(self.best, int(np.clip(_WORK // self.leader.weight, 10, 150)), 1e-3))

    @property
    def cycling(self) -> str | None:
        """Says whose best replies have been seen to cycle, if anybody's have."""
        stages = [stage for branch in self.leader.below for stage in branch.family if stage.cycled]
        names = [mover.player.name for stage in stages for mover in stage.movers]
        return f"the best replies of {', '.join(names)} cycle" if names else None

    def proposal(self) -> Proposal:
        leader, score = self.leader, float(self.best[self.leader.score_row, 0])
        if score < BROKEN and leader.runs_away(self.best)[0]:
            return Proposal(reason=f"{leader.player.name} seems to gain without limit: give its decisions bounds")
        if score < BROKEN:
            proved = leader.convex and leader.smooth and self.best[leader.settled_row, 0]
            return Proposal(self.point(self.best), bound=score if proved else None)
        if self.cycling:
            return Proposal(reason=f"{self.cycling}, and no equilibrium was found")
        if not self.context.budget.left:
            return Proposal(reason="the time ran out before a point was found")
        return Proposal(
            reason="the search found no point where every constraint holds and every follower has a best reply"
        )
