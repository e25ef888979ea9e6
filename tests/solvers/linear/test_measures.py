"""Satisfaction, the worst case and conflicts, against brute force."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from simchain.formula import symbol
from simchain.game import Game, Variable
from simchain.solvers.linear import conflict, satisfaction, solve_linear, worst_case
from simchain.solvers.protocol import Budget
from tests.solvers.linear import brute
from tests.solvers.linear.brute import SEEDS, game_of, random_game

x, y = map(symbol, "xy")
inf = math.inf


def solved_games(shape, whole=""):
    games = (random_game(seed, shape, whole, size=1 + seed % 2) for seed in SEEDS)
    return [(game, point) for game in games if (point := solve_linear(game, Budget()).point)]


@pytest.mark.parametrize(("shape", "whole"), [("x/a/b,c", ""), ("x/ab", "xa")])
def test_satisfaction_places_a_cost_in_its_range(shape, whole):
    for game, point in solved_games(shape, whole):
        for player, degree in zip(game.players, satisfaction(game, point).values(), strict=True):
            own = game if player is game.leader else game.deviation(player, point)
            costs = [brute.cost(own.leader, vertex) for vertex in brute.vertices(own)]
            span = max(costs) - min(costs)
            assert degree == pytest.approx(
                (max(costs) - brute.cost(player, point)) / span if span > 1e-7 else 1, abs=1e-6
            )


@pytest.mark.parametrize(("shape", "whole"), [("x/abc", ""), ("x/a,bc", ""), ("x/abc", "a")])
def test_the_worst_case_is_the_dearest_equilibrium_of_the_followers(shape, whole):
    for game, point in solved_games(shape, whole):
        free = Game(game.variables, ((replace(game.leader, constraints=()),), game.levels[1])).fix({"x": point["x"]})
        costs = [brute.cost(free.leader, vertex) for vertex in brute.vertices(free) if brute.rational(free, vertex)]
        assert worst_case(game, point) == pytest.approx(max(costs), abs=1e-5)


def test_measures_are_none_where_they_have_no_value():
    point, bounds = {"x": 0, "y": 0}, {"x": (0, 1), "y": (0, inf)}
    endless = game_of(bounds, [("top", "x", x + y)], [("low", "y", x)])
    assert (satisfaction(endless, point), worst_case(endless, point)) == ({"top": None, "low": 1}, None)
    curved = game_of(bounds, [("top", "x", x * y)], [("low", "y", y)])
    assert (satisfaction(curved, point), worst_case(curved, point)) == ({"top": None, "low": None}, None)


def can_hold(game, names):
    """Whether the named constraints and bounds can hold together."""
    variables = {
        name: Variable(*(end if f"{name} {sign} {end:g}" in names else far for end, sign, far in ends))
        for name, v in game.variables.items()
        for ends in [((v.lower, ">=", -inf), (v.upper, "<=", inf))]
    }
    players = [
        replace(p, constraints=[c for c in p.constraints if f"{p.name}.{c.name}" in names]) for p in game.players
    ]
    rows, limits = brute.inequalities(Game(variables, (tuple(players),)))
    return linprog(np.zeros(len(variables)), rows, limits, bounds=(None, None)).status == 0


def test_a_conflict_cannot_hold_and_has_nothing_to_spare():
    sizes = []
    for seed in SEEDS:
        game = random_game(seed, "xy/a,b,c")
        assert conflict(game) == []
        tighter = [[replace(p, constraints=[replace(c, expr=c.expr + 5) for c in p.constraints]) for p in game.players]]
        game = Game.of(tighter, game.variables)
        if names := conflict(game):
            sizes.append(len(names))
            assert not can_hold(game, names), seed
            assert all(can_hold(game, set(names) - {name}) for name in names), seed
    assert max(sizes) > 2


def test_a_conflict_may_rest_on_integers():
    game = game_of({"x": (0, 9, True), "y": (0, 1)}, [("one", "xy", x, 1.2 - x, y - 1, x - 1.8)])
    assert conflict(game) == ["one.c0", "one.c2"]
