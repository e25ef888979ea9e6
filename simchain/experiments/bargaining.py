"""What a design searches for. Gains have a row for each set of terms, and a column for each agent."""

import math

import numpy as np

from simchain.experiments.search import Goal, Search
from simchain.formula import Array
from simchain.game.tolerance import negligible

_TIE = 1e-3
"""Terms count as best for the chain if they come within this share of the best gain."""
_MILD, _FORBIDDEN = 2.0, 1e3
"""Penalties for each unit that an agent loses."""
_TRIALS_FOR_A_GOAL = 10
_MOST_STARTS = 30
_FIRST_SHARE = 0.65
"""The share of the trials that goes to rough searches from fresh starts."""
_COARSE = 0.02


class Bargain:
    """`favoured` is the column of the agent to do best for; None means the chain, whose gain is the sum."""

    def __init__(self, search: Search, favoured: int | None) -> None:
        self.search, self._favoured = search, favoured

    def negotiate(self, budget: int) -> None:
        """Find the best terms that all would sign; then, among those as good, the fairest and the most one-sided."""
        search = self.search
        if budget >= search.size:
            search.enumerate()
            return
        for start in range(_MOST_STARTS):
            until = budget if self.choice() is None and start else math.ceil(budget * _FIRST_SHARE)
            if len(search.tried) >= until:
                break
            since = len(search.outcomes)
            search.scatter(min(math.ceil(budget / (15 if start else 7)), until - len(search.tried)))
            for penalty in (_MILD, _FORBIDDEN):
                search.pursue(self._first_goals(penalty), until, since, _COARSE)
        search.pursue(self._first_goals(_FORBIDDEN), (len(search.tried) + budget) // 2)
        if self.choice() is not None:
            room = (budget - len(search.tried)) // _TRIALS_FOR_A_GOAL
            search.pursue(self._last_goals()[: max(room, 1)], budget)

    def choice(self) -> int | None:
        """The row of the recommended terms, if any that all would sign improve on the baseline."""
        gains = self.search.outcomes
        if not len(gains):
            return None
        scores = np.where((gains >= 0).all(axis=1), self._aim(gains), -math.inf)
        if scores.max() <= negligible(0):
            return None
        ties = np.flatnonzero(scores >= scores.max() * (1 - (_TIE / 10 if self._favoured is None else 1e-9)))
        return int(ties[_fairness(gains[ties]).argmax()])

    def efficient(self) -> list[int]:
        """The rows that all would sign and that do best for the chain."""
        gains = self.search.outcomes
        totals = np.where((gains >= 0).all(axis=1), gains.sum(axis=1), -math.inf)
        return [int(row) for row in np.flatnonzero(totals >= totals.max() * (1 - _TIE))]

    def _aim(self, gains: Array) -> Array:
        return gains.sum(axis=1) if self._favoured is None else gains[:, self._favoured]

    def _first_goals(self, penalty: float) -> list[Goal]:
        """Terms that all would sign can be a sliver. A mild penalty on losses leads there from good terms outside."""
        gains = self.search.outcomes
        unit = float(np.median(np.abs(gains[gains != 0]))) if gains.any() else 1.0
        aims = [_total] if self._favoured is None else [self._aim, _total]
        return [_goal(aim, penalty, unit) for aim in aims]

    def _last_goals(self) -> list[Goal]:
        """The most important first."""
        gains = self.search.outcomes
        best = float(gains[self.efficient()].sum(axis=1).max())
        moved = np.ptp(gains, axis=0)
        parties = [int(column) for column in np.argsort(-moved, kind="stable") if moved[column] > 0]

        def among_best(aim: Goal, tie: float) -> Goal:
            return _goal(lambda g: aim(g) - _FORBIDDEN * np.maximum(best * (1 - tie) - _total(g), 0), _FORBIDDEN, best)

        def share(column: int, sign: int) -> Goal:
            return lambda gains: sign * gains[:, column]

        first = among_best(_fairness, _TIE / 20) if self._favoured is None else _goal(self._aim, _FORBIDDEN, best)
        signs = (1,) if len(parties) <= 2 else (1, -1)  # between two, the most for one is the least for the other
        return [first, *(among_best(share(column, sign), _TIE / 2) for sign in signs for column in parties)]


def _total(gains: Array) -> Array:
    return np.asarray(gains.sum(axis=1))


def _fairness(gains: Array) -> Array:
    """For a given sum, this is greatest where the gains are equal."""
    return np.asarray(np.sqrt(np.maximum(gains, 0)).sum(axis=1) ** 2)


def _goal(aim: Goal, penalty: float, unit: float) -> Goal:
    return lambda gains: (aim(gains) + penalty * np.minimum(gains, 0).sum(axis=1)) / unit
