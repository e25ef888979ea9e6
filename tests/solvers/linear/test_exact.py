"""The exact method against brute force, and against itself in other units and orders."""

import math
from dataclasses import replace

import numpy as np
import pytest

from simchain.formula import constant, substitute, symbol
from simchain.game import Constraint, Game, Variable
from simchain.solvers.linear import refusal, solve_linear
from simchain.solvers.protocol import Budget
from tests.solvers.linear import brute
from tests.solvers.linear.brute import SEEDS, game_of, random_game

x, y, z, w = map(symbol, "xyzw")
inf = math.inf

# In these, an optimum lies at a vertex once the integers are fixed, so brute force finds it.
AT_A_VERTEX = [
    ("xab", ""),
    ("xab", "ab"),
    ("xy/abc", ""),
    ("x/a,b,c", ""),
    ("x/ab,bc", ""),
    ("/ab,c", ""),
    ("xy/ab", "x"),
    ("xy/ab", "xyab"),
    ("x/abc", "xa"),
    ("x/a,b", "xab"),
    ("x/ab/cd", "x"),
    ("x/a/b,c", "x"),
    ("x/ab/c", "xa"),
]
ANYWHERE = [("x/ab", "a"), ("xy/a,b", "a"), ("x/ab/cd", ""), ("x/a,b/c,d", ""), ("x//ab", ""), ("x/a,a/bc", "")]


def solved(game):
    """The leader's cost at a point that is proved best; inf if there is none, -inf if there is no limit."""
    found = solve_linear(game, Budget().within(20))
    if found.point is None:
        return {"infeasible": inf, "unbounded": -inf}[found.verdict], found
    value = brute.cost(game.leader, found.point)
    assert found.bound == pytest.approx(value, rel=1e-4, abs=2e-4)
    return value, found


@pytest.mark.parametrize(("shape", "whole"), AT_A_VERTEX + ANYWHERE)
def test_equals_brute_force(shape, whole):
    for seed in SEEDS:
        game = random_game(seed, shape, whole, density=(0.7, 0.3)[seed % 2])
        value, found = solved(game)
        known = brute.best(game, grid="x" if (shape, whole) in ANYWHERE else "")
        assert value <= known + 1e-6, seed
        assert (shape, whole) in ANYWHERE or value == pytest.approx(known, abs=1e-6), seed
        assert found.point is None or (brute.is_equilibrium(game, found.point) and found.bound <= known + 1e-8), seed


def rescaled(game, rng, span):
    """The same game with each variable, constraint and follower's cost in a unit of its own."""
    units = {name: 1.0 if v.integer else 10 ** rng.uniform(-span, span) for name, v in game.variables.items()}
    change = {name: symbol(name) / unit for name, unit in units.items()}

    def changed(expr, span):
        return substitute([expr], change)[0] * 10 ** rng.uniform(-span, span)

    def player(old):
        constraints = tuple(replace(c, expr=changed(c.expr, 6)) for c in old.constraints)
        return replace(old, cost=changed(old.cost, 0 if old is game.leader else 6), constraints=constraints)

    variables = {n: Variable(v.lower * units[n], v.upper * units[n], v.integer) for n, v in game.variables.items()}
    return Game.of([map(player, level) for level in game.levels], variables)


def reversed_order(game):
    def player(old):
        return replace(old, variables=old.variables[::-1], constraints=old.constraints[::-1])

    return Game.of([map(player, level[::-1]) for level in game.levels], game.variables)


@pytest.mark.parametrize(("shape", "whole"), [("xy/abc,de", ""), ("xy/abc", "xa"), ("xy/ab/cd", ""), ("x/a,b/c,d", "")])
def test_units_and_order_change_nothing(shape, whole):
    for seed in SEEDS:
        game = random_game(seed, shape, whole)
        value, _ = solved(game)
        for other in (rescaled(game, np.random.default_rng(seed), 4), reversed_order(game)):
            assert solved(other)[0] == pytest.approx(value, rel=1e-4, abs=2e-4), seed


def reaching(game, reach):
    """The game with the upper bounds, and every other lower bound, moved out to `reach`."""
    variables = {
        name: variable if variable.integer else Variable(-reach if index % 2 else variable.lower, reach)
        for index, (name, variable) in enumerate(game.variables.items())
    }
    return Game(variables, game.levels)


@pytest.mark.parametrize(("shape", "whole"), [("xy/ab", ""), ("x/a,b", ""), ("x/ab", "a"), ("x/a/bc", "")])
def test_free_variables_agree_with_distant_bounds(shape, whole):
    for seed in SEEDS:
        game = random_game(seed, shape, whole, size=2)
        value, found = solved(reaching(game, inf))
        if shape.count("/") == 2 and value == inf:
            continue  # a bound can give the bottom a reply that it lacks without one
        near, far = (solved(reaching(game, reach)) for reach in (1e3, 1e4))
        if value == -inf:
            assert far[0] < near[0] - 1, seed
        elif value < inf:
            assert brute.is_equilibrium(reaching(game, 1e3), found.point), seed
        if far[1].point and max(map(abs, far[1].point.values())) < 100 and shape.count("/") == 1 and not whole:
            assert value == pytest.approx(far[0], abs=1e-5), seed


def test_an_unbounded_relaxation_is_no_unbounded_game():
    game = game_of({"x": (0, 4), "y": (0, inf)}, [("top", "x", x - 3 * y)], [("low", "y", y, x + 1 - y)])
    assert solved(game)[0] == -11


@pytest.mark.parametrize("whole", [False, True])
def test_an_unbounded_game_names_the_way_out(whole):
    game = game_of({"x": (0, inf, whole), "y": (0, inf, whole)}, [("top", "x", -y)], [("low", "y", y, 2 * x - 3 * y)])
    found = solve_linear(game, Budget().within(5))
    assert (found.verdict, found.reason) == ("unbounded", "top gains without limit through y")


def test_a_middle_player_who_turns_only_far_along_a_ray_bounds_the_game():
    middle = ("middle", "y", -z, y - 1 - x / 5000)
    bottom = ("bottom", "z", z, y - 1 - z, 1 - y - z)
    game = game_of({"x": (0, inf), "y": (0, inf), "z": (0, inf)}, [("top", "x", -x, y - 0.5)], [middle], [bottom])
    assert solved(game)[0] == pytest.approx(-5000)


@pytest.mark.parametrize(
    ("limits", "wish", "reason"),
    [
        ([2 - x], y, "these constraints cannot all hold: top.c0, x <= 1"),
        ([], -y, "low has no best reply: it can always do better"),
        ([5 - y], y, "no choice of top draws best replies that meet its constraints"),
    ],
)
def test_infeasible_games_say_why(limits, wish, reason):
    game = game_of({"x": (0, 1), "y": (0, inf)}, [("top", "x", x + y, *limits)], [("low", "y", wish, x - y)])
    found = solve_linear(game, Budget())
    assert (found.verdict, found.reason) == ("infeasible", reason)


@pytest.mark.parametrize("whole", [False, True])
def test_players_with_nothing_to_hold_them(whole):
    free, idle = {"x": (0, 1), "y": (-inf, inf, whole)}, [(f"idle{index}", "", x) for index in range(5)]
    assert solved(game_of(free, [("top", "x", -x)], [("low", "y", x), *idle]))[0] == -1
    assert solved(game_of(free, [("top", "x", y)], [("low", "y", x), *idle]))[0] == -inf
    assert "low has no best reply" in solved(game_of(free, [("top", "x", x)], [("low", "y", y), *idle]))[1].reason
    assert solved(game_of({}, [("top", "", constant(3))], [("low", "", constant(1), constant(-1))]))[0] == 3
    assert solved(game_of({}, [("top", "", constant(3))], [("low", "", constant(1), constant(1))]))[0] == inf


def test_a_best_value_that_is_only_approached_has_a_true_bound():
    game = game_of({"x": (0, 2), "y": (0, 1, True)}, [("top", "x", 5 * y - x)], [("low", "y", -y, y - x)])
    value, found = solved(game)
    assert found.point["y"] == 0
    assert found.bound <= -1 + 1e-12 < value < -1 + 1e-5


def test_bounds_that_mean_no_limit_cost_no_accuracy():
    low = ("low", "yz", y + 2 * z, 0.003 - x - y - z, Constraint("split", y - 3 * z, True))
    game = game_of(dict.fromkeys("xyz", (0, 1e12)), [("top", "x", x + 1000 * z, x - 0.001)], [low])
    assert solved(game)[1].point == pytest.approx({"x": 0.001, "y": 0.0015, "z": 0.0005})


@pytest.mark.parametrize("huge", [1e4, 1e9, 1e12])
def test_nothing_leaks_through_a_switch_with_a_huge_coefficient(huge):
    bounds = {"w": (0, 1), "x": (0, inf), "y": (0, 1, True), "z": (0, inf)}
    switched = game_of(
        bounds, [("top", "wy", 50 * y + 100 * z, 1 - w)], [("low", "xz", x + 2 * z, x - huge * y, w - x - z)]
    )
    own = game_of(bounds, [("top", "w", z - w)], [("low", "xyz", x + 50 * y + 100 * z, x - huge * y, w - x - z)])
    for game in (switched, own):
        assert solved(game)[1].point == pytest.approx({"w": 1, "x": 1, "y": 1, "z": 0})


def test_a_hard_integer_program_equals_dynamic_programming():
    weights = np.random.default_rng(0).integers(20, 100, 40).tolist()
    names, room = [f"n{index}" for index in range(40)], sum(weights) // 2
    used = sum(weight * symbol(name) for weight, name in zip(weights, names))
    game = game_of(
        dict.fromkeys(names, (0, 1, True)), [("one", names, -used - 10 * sum(map(symbol, names)), used - room)]
    )
    worth = np.zeros(room + 1)
    for weight in weights:
        worth[weight:] = np.maximum(worth[weight:], worth[:-weight] + weight + 10)
    assert solved(game)[0] == -worth[-1]


def test_at_the_deadline_the_bound_is_still_true():
    stopped = 0
    for seed in SEEDS:
        game = random_game(seed, "xy/abcd")
        found = solve_linear(game, Budget(deadline=0))
        if found.point is None and not found.verdict:
            stopped += 1
            assert "time limit" in found.reason
            assert found.bound <= solved(game)[0] + 1e-9
    assert stopped


def test_answers_repeat_and_nothing_is_printed(capfd):
    games = [random_game(seed, "xy/ab,cd", size=1) for seed in SEEDS]
    first = [solve_linear(game, Budget()) for game in games]
    assert [solve_linear(game, Budget()) for game in games[::-1]] == first[::-1]
    assert capfd.readouterr() == ("", "")


def test_refusals():
    bounds, top = dict.fromkeys("xyzw", (0, 1)), ("top", "x", x)
    tangled = [("a", "y", y - z, x - y)], [("b", "z", z - w, y - z)]
    assert refusal(game_of(bounds, [("top", "x", x * x)])) == "it is not linear"
    assert refusal(game_of(bounds, [top, ("rival", "y", y)])) == "it has no single leader"
    assert refusal(game_of(bounds, [top], *tangled, [("c", "w", w, z - w)])) == "it has more than three levels"
    assert refusal(game_of(bounds, [top], *tangled, [("c", "w", -w, w - z)])) is None  # its last level folds
    whole = game_of(bounds | {"z": (0, 1, True)}, [top], tangled[0], [("b", "z", z, y - z)])
    assert refusal(whole) == "it has integer decisions on its third level"
