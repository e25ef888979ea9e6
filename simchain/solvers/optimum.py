"""The leader's best point, by the method that the game's structure allows: a checked point first, then a proof."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from simchain.formula import evaluate
from simchain.game import Game, Point, Proposal
from simchain.solvers import linear, nonlinear
from simchain.solvers.incumbent import Incumbent, Judge
from simchain.solvers.protocol import Budget
from simchain.solvers.reshape import lifted, prepared, separated
from simchain.solvers.search import Search

_EFFORTS = (3, 8)


@dataclass(frozen=True)
class Ambition:
    """How much a proof for a nonlinear game is wanted."""

    gap: Callable[[float], float]
    """For a cost, how near to it the bound has to come."""
    insist: bool = False
    """Whether to go on to the deadline, and not just for as long as a game of this size should need."""

    def budget(self, best: Incumbent, search: Search, budget: Budget) -> Budget:
        if self.insist:
            return budget
        promising = best.point is None or search.convex_followers
        return budget.working((3.0 if promising else 0.4) + 0.15 * max(0, len(best.game.variables) - 10))


def exactly_linear(game: Game) -> Game | None:
    """A prepared game as the linear method takes it, if it does."""
    game = lifted(game)
    return game if game.is_linear and not linear.refusal(game) else None


def optimum(game: Game, budget: Budget, judge: Judge, ambition: Ambition, known: Point | None = None) -> Proposal:
    """`known` is a point that has been checked already. The point returned may have further, helper variables."""
    game = prepared(game)
    if straight := exactly_linear(game):
        return linear.solve_linear(straight, budget)
    if game.is_linear:
        return _too_deep(Incumbent(linear.fold(game), judge, known), budget, ambition)
    if len(game.levels) == 1:
        return _in_parts(game, budget, ambition, known)
    return _by_search(Incumbent(game, judge, known), budget, ambition)


def _too_deep(best: Incumbent, budget: Budget, ambition: Ambition) -> Proposal:
    """A linear game beyond the exact method. With the leader deciding for the next levels too, it gives a bound."""
    relaxed = best.game
    while linear.refusal(relaxed):
        (leader,), second, *later = relaxed.levels
        relaxed = Game.of([[leader.deciding_for(second)], *later], relaxed.variables)
    found = linear.solve_linear(relaxed, budget.within(budget.left / 4), relaxes=best.game)
    if found.verdict == "infeasible":
        return found
    best.offer(found.point)
    if best.meets(found.bound, ambition.gap):
        return Proposal(best.point, found.bound)
    result = _by_search(best, budget, ambition)
    return result if result.bound is not None or result.point is None else replace(result, bound=found.bound)


def _by_search(best: Incumbent, budget: Budget, ambition: Ambition) -> Proposal:
    search = Search(best.game, budget.within(budget.left / 2))
    found = search.begin([best.point] if best.point else [])
    if search.convex_followers and not nonlinear.refusal(best.game):  # a proof is likely, and saves searching on
        best.offer(found.point)
        result = _proved(best, search, found, budget, ambition)
        if result.verdict or best.meets(result.bound, ambition.gap):
            return result
        found = search.persist()
        best.offer(found.point)
        return found if search.ran_away else replace(result, point=best.point)
    search, found = _searched(best, search, budget)
    return _proved(best, search, found, budget, ambition)


def _searched(best: Incumbent, search: Search, budget: Budget) -> tuple[Search, Proposal]:
    """Search on, and search again with more care for as long as the checks show that followers were answered badly."""
    for effort in (*_EFFORTS, None):
        corrections, found = len(best.corrections), search.persist()
        best.offer(found.point)
        if effort is None or len(best.corrections) == corrections:
            break
        search = Search(best.game, budget.within(budget.left / 2), effort, list(best.corrections))
        search.begin([best.point] if best.point else [])
    return search, found


def _proved(best: Incumbent, search: Search, found: Proposal, budget: Budget, ambition: Ambition) -> Proposal:
    if found.bound is not None:
        return Proposal(best.point, min(found.bound, best.cost), reason=found.reason)
    result = Proposal(best.point)
    if (best.proved or ambition.insist) and not nonlinear.refusal(best.game):
        search.context.budget = budget
        result = nonlinear.cut_down(best, ambition.budget(best, search, budget), ambition.gap, search.near)
    if result.verdict == "unbounded" and not search.ran_away:  # SCIP's word alone is not enough
        result = Proposal(best.point)
    if result.verdict:
        return replace(result, reason=f"{search.cycling}, and {result.reason}") if search.cycling else result
    if result.point is None or search.ran_away:
        return Proposal(reason=search.proposal().reason or "no point that was found passed the followers' checks")
    return result


def _in_parts(game: Game, budget: Budget, ambition: Ambition, known: Point | None) -> Proposal:
    """One player's problem, split into independent parts, which are far easier to search and to prove one by one."""
    player = game.players[0]
    parts = [Incumbent(Game.of([[part]], game.variables), lambda point: {}) for part in separated(player)]
    searches = []
    for best in parts:
        search = Search(best.game, budget)
        search.begin([known] if known else [])
        searches.append((search, search.persist()))
        best.offer(searches[-1][1].point)
        best.offer(known)

    def together() -> tuple[Point, float]:
        point = {name: value for best in parts for name, value in (best.point or {}).items()}
        return point, evaluate([player.cost], point)[0] if len(point) == len(game.variables) else 0.0

    allowed = ambition.gap(together()[1]) / len(parts)
    shared, unproved = replace(ambition, gap=lambda cost: allowed), 0.0
    for best, (search, found) in zip(parts, searches):
        best.proved = math.isfinite(unproved) or best.point is None  # one part unproved leaves the whole so
        result = _proved(best, search, found, budget, shared)
        if result.point is None:
            return result
        unproved += math.inf if result.bound is None else best.cost - result.bound
    point, cost = together()
    return Proposal(point, cost - unproved if math.isfinite(unproved) else None)
