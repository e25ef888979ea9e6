"""The certificate: whatever a solver proposes, each follower's own problem is solved again at that point."""

import math
import time
from collections.abc import Hashable, Mapping
from dataclasses import replace

from simchain.formula import evaluate
from simchain.game import Check, Game, Player, Point, Proposal, Solution
from simchain.game.tolerance import FEASIBILITY, OPTIMAL_GAP, breaches, excesses, negligible, relative_gap, tidy
from simchain.solvers.incumbent import Judge
from simchain.solvers.optimum import Ambition, optimum
from simchain.solvers.protocol import Budget
from simchain.solvers.reshape import with_exprs

_LEAST_SECONDS = 10.0  # a point is checked in full even if finding it used up the time
_MOST_REMEMBERED = 20_000


def judge_of(game: Game, budget: Budget, insist: bool = False) -> Judge:
    """Checks all but a sole leader. A follower whose problem has been checked before is not checked over again."""

    def judge(point: Point) -> Mapping[str, Check]:
        if len(budget.checks) > _MOST_REMEMBERED:
            budget.checks.clear()
        end = time.monotonic() + max(budget.left, _LEAST_SECONDS)
        checks: dict[str, Check] = {}
        for level in reversed(game.levels[1:] if game.leader else game.levels):
            answered = all(check.content for check in checks.values())
            for player in level:
                key = (budget.seed, answered, _question(game, point, player))
                if key not in budget.checks:
                    share = max((end - time.monotonic()) / (4 if insist else 2), 1.0)  # leave time for the others
                    own = Budget(time.monotonic() + share, budget.seed + 1, budget.checks)
                    budget.checks[key] = best_reply(game, point, player, own, answered, insist)
                checks[player.name] = budget.checks[key]
        return {player.name: checks[player.name] for player in game.players if player.name in checks}

    return judge


def _question(game: Game, point: Point, player: Player) -> Hashable:
    """All that a player's check depends on."""
    players = (player, *game.answering(player))
    read = sorted({name for each in players for name in each.reads})
    levels = (game.level_of[each.name] for each in players)
    return *players, *levels, *(game.variables[name] for name in read), *(point[name] for name in read)


def best_reply(
    game: Game, point: Point, player: Player, budget: Budget, answered: bool = False, insist: bool = False
) -> Check:
    """Solve the game that the player leads if it deviates alone. `answered`: the later players have been checked."""
    deviation = game.deviation(player, point)
    own = {name: point[name] for name in deviation.variables}
    cost = evaluate([deviation.players[0].cost], own)[0]

    def solved(problem: Game) -> Proposal:
        sound = not problem.is_linear and (answered or len(problem.levels) == 1) and not breaches(problem, own)
        return optimum(problem, budget, judge_of(problem, budget), Ambition(negligible, insist), own if sound else None)

    found = solved(deviation)
    if found.verdict == "infeasible" and not breaches(deviation, own):
        found = solved(_eased(deviation, own))
    if found.point is None:
        stuck = found.verdict == "infeasible"  # there is nothing else that it could do
        return Check(0.0 if stuck else math.inf, found.verdict is not None, None, stuck)
    reply = tidy(deviation, found.point)
    best = evaluate([deviation.players[0].cost], reply)[0]
    regret = math.inf if math.isnan(cost) else max(cost - best, 0.0)
    proved = found.bound is not None and abs(best - found.bound) <= negligible(best)
    return Check(regret, proved, reply, regret <= negligible(cost))


def _eased(game: Game, point: Point) -> Game:
    """The game with its constraints moved, by no more than their tolerance, so that the point meets them exactly."""

    def eased(player: Player) -> Player:
        shifts = evaluate(player.exprs[1:], point)
        shares = excesses(player.constraints, point)
        rows = [
            c.expr - shift * (0 < share <= FEASIBILITY) for c, shift, share in zip(player.constraints, shifts, shares)
        ]
        return with_exprs(player, [player.cost, *rows])

    return Game.of([map(eased, level) for level in game.levels], game.variables)


def certify(game: Game, proposal: Proposal, solver: str, budget: Budget) -> Solution:
    """Set the status that a proposal has earned."""
    unknown = Solution("unknown", solver, trace=proposal.trace, bound=proposal.bound if game.leader else None)
    if proposal.point is None:
        return replace(unknown, status=proposal.verdict or "unknown", reason=proposal.reason or "no point was found")
    if missing := [name for name in game.variables if name not in proposal.point]:
        return replace(unknown, reason=f"the proposed point has no value for {_few(missing)}")
    point = tidy(game, proposal.point)
    if faults := breaches(game, point):
        return replace(unknown, reason=f"the proposed point is not feasible: {_few(faults)}")
    checks = judge_of(game, budget)(point)
    if gains := [complaint(name, check) for name, check in checks.items() if not check.content]:
        return replace(unknown, reason=f"the proposed point is not an equilibrium: {_few(gains)}")
    solution = Solution("equilibrium" if game.players else "optimal", solver, point, checks, trace=proposal.trace)
    if game.leader is None or proposal.bound is None:
        return solution
    cost = evaluate([game.leader.cost], point)[0]
    if not proposal.bound <= cost + FEASIBILITY * max(1.0, abs(cost)):  # this very point shows the bound to be wrong
        return solution
    bound = min(proposal.bound, cost)
    gap = relative_gap(cost, bound)
    proved = gap <= OPTIMAL_GAP and all(check.proved for check in checks.values())
    return replace(solution, status="optimal" if proved else "equilibrium", bound=bound, gap=gap)


def complaint(name: str, check: Check) -> str:
    if check.reply is None:
        return f"{name} can gain without limit" if check.proved else f"no best reply was found for {name}"
    return f"{name} could gain {check.regret:.6g}"


def _few(items: list[str]) -> str:
    return "; ".join(items[:5]) + (f"; and {len(items) - 5} more" if len(items) > 5 else "")
