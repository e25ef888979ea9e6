"""Nonlinear games whose answers are known in closed form or by enumeration."""

import numpy as np
import pytest
from pytest import approx

import simchain
from tests.solvers.players import agent, decisions


@pytest.mark.parametrize("seed", range(12))
def test_integer_games_match_enumeration(solved, seed):
    a, b, c, d, e, f = np.random.default_rng(seed).integers(-6, 7, 6)
    x, y = np.meshgrid(np.arange(9), np.arange(9), indexing="ij")
    follower = np.where(x * y <= 30 + f, c * x * y + (y - d) ** 2 + e * y, np.inf)
    leader = np.where(follower == follower.min(1, keepdims=True), (x - a) ** 2 + b * x * y - y**2, np.inf)
    result = solved(
        top=agent("minimize", f"(x - {a})^2 + {b}*x*low.y - low.y^2", x=(0, 8, "integer")),
        low=agent("minimize", f"{c}*top.x*y + (y - {d})^2 + {e}*y", f"top.x*y <= {30 + f}", y=(0, 8, "integer")),
        solver="exact",
    )
    assert (result["status"], result["agents"]["top"]["objective"]) == ("optimal", approx(leader.min()))


@pytest.mark.parametrize("seed", range(8))
def test_a_follower_with_two_valleys_matches_a_fine_grid(solved, seed):
    a, b, c, d = np.random.default_rng(seed).uniform(-2, 2, 4).round(2)
    x, y = np.linspace(-2, 2, 801)[:, None], np.linspace(-2, 2, 4001)
    replies = y[((y**2 - 1) ** 2 + (x + a / 4) * y + b * y**2 / 4).argmin(1)]
    result = solved(
        top=agent("minimize", f"(x - {c})^2 + {d}*low.y", x=(-2, 2)),
        low=agent("minimize", f"(y^2 - 1)^2 + (top.x + {a}/4)*y + {b}*y^2/4", y=(-2, 2)),
    )
    best = ((x[:, 0] - c) ** 2 + d * replies).min()
    assert best - 0.03 <= result["agents"]["top"]["objective"] <= best + 2e-3


@pytest.mark.parametrize("money", [1e-3, 1, 1e6])
@pytest.mark.parametrize("units", [1e-2, 1, 1e4])
def test_double_marginalisation_in_any_units(solved, money, units):
    result = solved(
        maker=agent("maximize", f"{money} * (w - 20) * shop.q", w=(0, None)),
        shop=agent("maximize", f"{money} * (100 - q/{units} - maker.w) * q", q=(0, None)),
    )
    assert decisions(result) == approx([60, 20 * units], rel=1e-6)


def test_no_multiplier_exists_at_the_optimum(solved):
    result = solved(top=agent("minimize", "x", x=(0, 1)), low=agent("minimize", "y", "y^2 <= top.x", y=(None, None)))
    assert result["agents"]["top"]["objective"] == approx(0, abs=1e-6)
    assert result["bound"] is None or result["bound"] <= 1e-6


def test_ties_go_to_the_leader(solved):
    result = solved(
        top=agent("minimize", "(x - 1)^2 + (low.a - 3)^2", x=(0, 5)),
        low=agent("minimize", "(a + b - top.x)^2", a=(-9, 9), b=(-9, 9)),
    )
    assert decisions(result) == approx([1, 3, -2], abs=1e-6)


def test_an_all_units_discount_is_taken_at_its_break(solved):
    result = solved(shop=agent("maximize", "(100 - q)*q - (30 if q >= 40 else 36)*q", q=(0, 100)))
    assert (result["status"], decisions(result)) == ("optimal", approx([40], abs=1e-8))


def test_a_follower_who_sells_no_more_than_its_capacity(solved):
    result = solved(
        maker=agent("maximize", "(w - 20) * shop.q", w=(0, 100)),
        shop=agent("maximize", "(100 - q - maker.w)*q - 80*max(q - 12, 0)", q=(0, 100)),
    )
    assert (result["status"], decisions(result)) == ("optimal", approx([76, 12]))


def test_points_where_a_formula_is_undefined_are_infeasible(solved):
    result = solved(
        top=agent("maximize", "log(x) + low.y - 2*x", x=(-5, 5)),
        low=agent("maximize", "top.x * log(y) - y", y=(0, 10)),
    )
    assert decisions(result) == approx([1, 1])


def test_effort_under_a_square_root(solved):
    result = solved(
        maker=agent("maximize", "(1 - share) * 10 * sqrt(shop.effort)", share=(0, 1)),
        shop=agent("maximize", "maker.share * 10 * sqrt(effort) - effort", effort=(0, None)),
    )
    assert decisions(result) == approx([0.5, 6.25])


@pytest.mark.parametrize("count", [2, 12])
def test_cournot_among_leaders(solved, count):
    names = [f"f{i}" for i in range(count)]
    price = "130 - " + " - ".join(f"{name}.q" for name in names)
    result = solved([names], **{name: agent("maximize", f"({price}) * q", q=(0, None)) for name in names})
    assert decisions(result) == approx([130 / (count + 1)] * count)
    assert (result["status"], result["bound"]) == ("equilibrium", None)
    assert {entry["check"] for entry in result["agents"].values()} == {"proved"}


def test_cycling_best_replies_are_reported(solved):
    result = solved(
        [["hider", "seeker"]],
        hider=agent("maximize", "(x - seeker.y)^2", x=(0, 1)),
        seeker=agent("minimize", "(y - hider.x)^2", y=(0, 1)),
    )
    assert result["status"] in ("unknown", "infeasible")
    assert "cycle" in result["reason"]


def test_of_two_nash_equilibria_the_leader_gets_its_favourite(solved):
    for wish, expected in (("minimize", 0), ("maximize", 1)):
        result = solved(
            ["top", ["a", "b"]],
            top=agent(wish, "a.join * b.join + 0*x", x=(0, 1)),
            a=agent("maximize", "join * (2*b.join - 1)", join=(0, 1, "integer")),
            b=agent("maximize", "join * (2*a.join - 1)", join=(0, 1, "integer")),
        )
        assert result["agents"]["top"]["objective"] == expected


def test_four_margins_with_a_cap_in_the_middle(solved):
    """The capped tier no longer answers the first, which so faces a demand twice as steep."""
    sold = "160 - a.m - b.m - c.m - d.m"
    result = solved(**{n: agent("maximize", f"m * ({sold})", m=(0, 20 if n == "b" else 200)) for n in "abcd"})
    assert decisions(result) == approx([70, 20, 35, 17.5], rel=1e-6)


def test_three_markups_under_constant_elasticity(solved):
    sold = "1e6 * c.price^-3"
    costs = {"a": "8", "b": "a.price", "c": "b.price"}
    result = solved(**{n: agent("maximize", f"(price - {cost}) * {sold}", price=(1, 100)) for n, cost in costs.items()})
    assert decisions(result) == approx([12, 18, 27], rel=1e-6)


def test_conflicting_constraints_are_named(solved):
    top = agent("minimize", "x^2", x=(0, 9)) | {"constraints": {"near": "x^2 + low.y^2 <= 1", "idle": "x <= 8"}}
    result = solved(top=top, low=agent("minimize", "y^2", y=(0, 9)) | {"constraints": {"far": "y + top.x >= 3"}})
    assert result["status"] == "infeasible"
    assert "top.near, low.far" in result["reason"] and "idle" not in result["reason"]


@pytest.mark.parametrize("runaway", ["top", "low"])
def test_endless_gains_are_no_equilibrium(solved, runaway):
    result = solved(
        top=agent("maximize", "x * low.y", x=(1, None if runaway == "top" else 2)),
        low=agent("maximize", "top.x * log(y)", y=(1, None if runaway == "low" else 2)),
    )
    assert result["status"] not in ("optimal", "equilibrium")


def test_a_middle_tier_behind_a_capacity(solved):
    """The middle's best price is at a kink of the retailer's reply, and stays there until the maker asks for 76."""
    result = solved(
        maker=agent("maximize", "(w - 20) * shop.q", w=(0, 200)),
        middle=agent("maximize", "(p - maker.w) * shop.q", p=(0, 200)),
        shop=agent("maximize", "(100 - q - middle.p) * q", q=(0, 6)),
    )
    assert decisions(result) == approx([76, 88, 6])


def test_an_optimum_at_the_edge_of_a_followers_integer_choice():
    """The value is that of enumerating both integers, with the retailer's markup in closed form."""
    overrides = {"holding": 0.01, "elasticity": 3.3, "retailer.order_cost": 109, "retailer.max_markup": 2}
    overrides |= {"manufacturer.order_cost": 687, "manufacturer.max_price": 29}
    maker = simchain.solve(simchain.load("lot_sizing_elastic", overrides)).to_dict()["agents"]["manufacturer"]
    assert (maker["decisions"]["lots"], maker["objective"]) == (5, approx(33707, rel=1e-4))


def test_many_retailers_with_their_own_prices_are_proved(solved):
    markets = {f"r{i}": 80 + i for i in range(15)}
    total = " + ".join(f"{name}.q" for name in markets)
    profit = " + ".join(f"(w_{name} - 20) * {name}.q" for name in markets)
    maker = agent("maximize", profit, f"{total} <= 150", **{f"w_{name}": (0, 100) for name in markets})
    shops = {n: agent("maximize", f"({a} - q - maker.w_{n}) * q", q=(0, None)) for n, a in markets.items()}
    result = solved(["maker", list(shops)], maker=maker, **shops)
    assert (result["status"], decisions(result)[15:]) == ("optimal", approx([(a - 47) / 4 for a in markets.values()]))


def test_a_pinned_middle_tier_does_not_stand_in_the_way_of_a_proof():
    pins = {f"{name}.margin": 10 for name in ("manufacturer", "distributor", "buyer")}
    result = simchain.solve(simchain.load("five_tier_margins", pins)).to_dict()
    assert (result["status"], decisions(result)) == ("optimal", approx([145, 10, 10, 10, 72.5]))


def test_leaders_are_not_left_in_the_equilibrium_without_trade(solved):
    """If all ask too much, no one alone can revive the market. That is an equilibrium too, but worse for each."""
    asked = "a.w + b.w + c.w"
    leaders = {name: agent("maximize", "w * shop.q", w=(0, 900)) for name in "abc"}
    result = solved(
        [["a", "b", "c"], "shop"], **leaders, shop=agent("maximize", f"(120 - q - ({asked})) * q", q=(0, None))
    )
    assert decisions(result) == approx([30, 30, 30, 15])


def test_a_hierarchy_too_deep_to_search_is_refused_at_once(solved):
    names = [f"a{level}" for level in range(30)]
    sold = "900 - " + " - ".join(f"{name}.m" for name in names)
    with pytest.raises(simchain.InputError, match="30 levels optimise"):
        solved(**{name: agent("maximize", f"m * ({sold})", m=(0, 900)) for name in names})


def test_tests_of_whole_numbers_do_not_stand_in_the_way_of_a_proof(solved):
    best = min((x - 2 * y, x) for x in range(7) for y in [min(range(9), key=lambda y: (y - 6) ** 2 + 20 * (y > x))])
    result = solved(
        top=agent("minimize", "x - 2*low.y", x=(0, 6, "integer")),
        low=agent("minimize", "(y - 6)^2 + 20*(y > top.x)", y=(0, 8, "integer")),
    )
    assert (result["status"], result["agents"]["top"]["objective"]) == ("optimal", best[0])
