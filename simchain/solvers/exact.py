"""`exact` and `auto`: the same methods, with and without the promise to go for a proof."""

from dataclasses import dataclass

from simchain.game import Game, Proposal
from simchain.solvers import linear, nonlinear
from simchain.solvers.certificate import judge_of
from simchain.solvers.optimum import Ambition, exactly_linear, optimum
from simchain.solvers.protocol import Budget
from simchain.solvers.reshape import lifted, prepared


def _gap(cost: float) -> float:
    return 2e-6 * max(1.0, abs(cost))


@dataclass(frozen=True)
class Exact:
    """Works until the answer is proved or the time is up."""

    def refusal(self, game: Game) -> str | None:
        game = prepared(game)
        if exactly_linear(game):
            return None
        return linear.refusal(lifted(game)) if lifted(game).is_linear else nonlinear.refusal(game)

    def propose(self, game: Game, budget: Budget) -> Proposal:
        return optimum(game, budget, judge_of(game, budget, insist=True), Ambition(_gap, insist=True))


@dataclass(frozen=True)
class Auto:
    """Takes any game. A linear one is solved exactly; any other is searched, then proved if that comes cheaply."""

    def refusal(self, game: Game) -> None:
        return None

    def propose(self, game: Game, budget: Budget) -> Proposal:
        return optimum(game, budget, judge_of(game, budget), Ambition(_gap))
