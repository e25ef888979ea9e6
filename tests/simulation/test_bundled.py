"""The bundled scenarios do what their comments say."""

import pytest
from pytest import approx

import simchain
from simchain.scenario import bundled


@pytest.mark.parametrize("name", bundled())
def test_every_scenario_and_variant_loads(name):
    scenario = simchain.load(name)
    assert scenario.description
    for variant in scenario.variants:
        assert simchain.load(name, variant=variant).fingerprint != scenario.fingerprint


@pytest.mark.parametrize("variant", simchain.load("newsvendor").variants)
def test_each_contract_coordinates_the_newsvendor_and_helps_both(variant):
    result = simchain.solve(simchain.load("newsvendor", variant=variant))
    assert result.total == approx(180, rel=1e-4)
    assert result.agents["manufacturer"]["objective"] > 90
    assert result.agents["retailer"]["objective"] > 45


def test_the_beer_games_wave_grows_upstream():
    orders = simchain.run("beer_game").to_frame().query("name == 'order'").groupby("agent", sort=False).value.max()
    assert orders.is_monotonic_increasing
    assert orders["brewery"] > 3 * 8


def test_warier_buyers_ask_for_more_stock():
    def supply(variant):
        return simchain.solve(simchain.load("vmi_fuzzy", variant=variant)).agents["b11"]["terms"]["supply"]

    assert supply("relaxed_buyers") < supply(None) < supply("wary_buyers")


def test_an_outage_drains_stock_and_raises_prices():
    early = simchain.load("electronics", {"manufacturer.capacity": "620 if round <= 2 else 60"})
    rounds = simchain.run(early, rounds=6).rounds
    assert {played["status"] for played in rounds} == {"optimal"}
    before, during = rounds[1]["agents"], rounds[5]["agents"]
    assert during["manufacturer"]["inventory"]["left"] < 0.6 * before["manufacturer"]["inventory"]["left"]
    assert during["manufacturer"]["decisions"]["wholesale"] > 1.2 * before["manufacturer"]["decisions"]["wholesale"]
    assert during["oslo"]["decisions"]["price"] > 1.05 * before["oslo"]["decisions"]["price"]
    assert rounds[5]["total"] < 0.8 * rounds[1]["total"]
