"""Textbook games between a maker and its shops, against closed forms and brute force."""

import itertools

import numpy as np
import pytest
from pytest import approx

from tests.solvers.players import agent, decisions


def best_with_whole_quantities(market, slope, costs):
    """For each list of quantities, the highest wholesale price at which no shop gains by a unit more or less."""
    best = 0
    for quantities in itertools.product(range(30), repeat=len(costs)):
        left = [market - cost - slope * sum(quantities) for cost in costs]
        highest = min([margin - slope * (q - 1) for margin, q in zip(left, quantities) if q], default=0)
        if highest >= max(margin - slope * (q + 1) for margin, q in zip(left, quantities)):
            best = max(best, (highest - 20) * sum(quantities))
    return best


@pytest.mark.parametrize(
    ("solver", "market", "slope", "costs"),
    [("exact", 111, 2, [4]), ("exact", 100, 1, [0, 0, 0]), ("exact", 97, 1.5, [1, 6]), ("pso", 111, 2, [4])],
)
def test_whole_quantities_without_bounds_match_brute_force(solved, solver, market, slope, costs):
    names = [f"shop{index}" for index in range(len(costs))]
    sold = " + ".join(f"{name}.q" for name in names)
    shops = {
        name: agent("maximize", f"({market - cost} - {slope} * ({sold}) - maker.w) * q", q=(0, None, "integer"))
        for name, cost in zip(names, costs)
    }
    result = solved(["maker", names], solver, maker=agent("maximize", f"(w - 20) * ({sold})", w=(0, None)), **shops)
    assert result["agents"]["maker"]["objective"] == approx(best_with_whole_quantities(market, slope, costs))
    assert result["status"] == ("optimal" if solver == "exact" else "equilibrium")


@pytest.mark.parametrize(
    ("count", "top", "unit"), [(2, None, 1), (8, None, 1), (8, 400, 1), (4, None, 1e4), (4, 400, 0.01)]
)
def test_price_competition_is_proved(solved, count, top, unit):
    markets, names = 80 + 13 * np.arange(count), [f"shop{index}" for index in range(count)]
    slopes = np.eye(count) * (1 + 0.6 / count) - 0.6 / count
    sold = [
        f"({market} - ({' + '.join(f'{slope}*{name}.p' for slope, name in zip(row, names))}) / {unit})"
        for market, row in zip(markets, slopes)
    ]
    prices = (0, top and top * unit)
    shops = {
        name: agent("maximize", f"(p - maker.w{index}) * {sold[index]}", f"{sold[index]} >= 0", p=prices)
        for index, name in enumerate(names)
    }
    profit = " + ".join(f"w{index} * {demand}" for index, demand in enumerate(sold))
    maker = agent("maximize", profit, **{f"w{index}": prices for index in range(count)})
    result = solved(["maker", names], maker=maker, **shops)

    inverse = np.linalg.inv(slopes)  # a shop's margin equals its sales d, so w = inverse (markets - d) - d
    best = (inverse @ markets) @ np.linalg.solve(inverse + np.eye(count), inverse @ markets) / 4
    assert (result["status"], result["agents"]["maker"]["objective"]) == ("optimal", approx(best * unit))
    assert result["bound"] >= best * unit * (1 - 1e-9)


def test_a_minimum_order_without_bounds_takes_the_whole_chains_profit(solved):
    shop = agent("maximize", "(100 - q - maker.w) * q", "q >= maker.least * z", "q <= 1000 * z", q=(0, None))
    shop["decisions"]["z"] = {"type": "binary"}
    result = solved(maker=agent("maximize", "(w - 20) * shop.q", w=(0, None), least=(0, None)), shop=shop)
    assert result["agents"]["maker"]["objective"] == approx(1600)


@pytest.mark.parametrize("solver", ["auto", "pso"])
def test_a_tariff_is_followed_along_the_edge_of_the_followers_refusal(solved, solver):
    result = solved(
        maker=agent("maximize", "(w - 20) * shop.q + fee * (shop.q > 0)", w=(0, 100), fee=(0, None)),
        shop=agent("maximize", "(100 - q - maker.w) * q - (maker.fee + 100) * (q > 0)", q=(0, None)),
        solver=solver,
    )
    assert result["agents"]["maker"]["objective"] == approx(1500)


def test_newsvendors_who_serve_each_others_lost_customers(solved):
    """At q, a unit more sells with the chance 1 - q/100 + (1 - q/100)^2 / 4, which is 0.8 at q = sqrt(1000)."""
    demand = {"parameters": {"d": {"distribution": "uniform", "low": 0, "high": 100}}}
    shops = {
        own: agent("maximize", f"10 * min(q, d + 0.5 * max({other}.d - {other}.q, 0)) - 8 * q", q=(0, 100)) | demand
        for own, other in ("ab", "ba")
    }
    assert decisions(solved([["a", "b"]], **shops)) == approx([1000**0.5] * 2, rel=2e-3)


@pytest.mark.parametrize("top", [200, None])
def test_a_maker_chooses_the_break_and_the_price_of_its_discount(solved, top):
    price = "(maker.p if shop.q >= maker.k else 60)"
    result = solved(
        maker=agent("maximize", f"({price} - 20) * shop.q", p=(0, top), k=(0, top)),
        shop=agent("maximize", f"(100 - q - {price}) * q", q=(0, top)),
    )
    assert result["agents"]["maker"]["objective"] == approx(1200)
