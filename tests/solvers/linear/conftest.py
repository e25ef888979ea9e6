import math

import pytest

from simchain.solvers.linear import exact, solve_linear
from simchain.solvers.protocol import Budget
from tests.solvers.linear import brute


@pytest.fixture
def equals_plain_search(monkeypatch):
    """Checks that a method for many followers runs on some of the games, and changes no answer."""

    def check(method, games, tolerance):
        runs, run = [], method.run
        monkeypatch.setattr(method, "run", lambda *args: runs.append(1) or run(*args))
        for seed, game in enumerate(games):
            found = solve_linear(game, Budget().within(20))
            with monkeypatch.context() as patch:
                patch.setattr(exact, "_MANY", math.inf)
                plain = solve_linear(game, Budget().within(20))
            assert found.verdict == plain.verdict, seed
            if not plain.verdict:
                known = [brute.cost(game.leader, plain.point)] * 2
                assert [brute.cost(game.leader, found.point), found.bound] == pytest.approx(known, abs=tolerance), seed
                assert brute.is_equilibrium(game, found.point), seed
        assert runs

    return check
