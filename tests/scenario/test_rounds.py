"""Rules, state, lags, chance and fuzzy numbers, and the game that a round makes of them."""

import math

import numpy as np
import pytest

import simchain
from simchain.errors import InputError
from simchain.formula import affine
from simchain.game import Variable
from simchain.scenario import State
from tests.scenario.helpers import column, figures, foreseen, play, scenario

NORMAL = {"distribution": "normal", "mean": 10, "sd": 2}


def test_an_optimiser_anticipates_a_later_rule():
    agents = {
        "maker": {"decisions": {"w": {}, "make": {"rule": "shop.q + bank.z"}}, "minimize": "make", "future_value": "w"},
        "shop": {"decisions": {"q": {"rule": "10 - 2 * maker.w"}}},
        "bank": {"decisions": {"z": {"type": "binary"}}, "maximise": "z"},
    }
    round_ = scenario(agents).round()
    assert [player.name for player in round_.game.players] == ["maker", "bank"]
    assert affine(round_.game.leader.cost) == ({"maker.w": -3, "bank.z": 1}, 10)
    assert round_.game.variables == {"maker.w": Variable(), "bank.z": Variable(0, 1, True)}
    assert [(d.variable, d.level) for d in round_.chain.agents["maker"].decisions] == [("maker.w", 0), (None, 2)]
    found = figures(round_, round_.foresee({"maker.w": 1, "bank.z": math.nan}))
    assert found["shop", "decisions", "q"] == 8 and math.isnan(found["maker", "decisions", "make"])
    assert affine(round_.planner.leader.cost) == ({"maker.w": -3}, 10)


def test_a_rule_keeps_to_its_bounds_and_type():
    agents = {"a": {"decisions": {"x": {"rule": "1.3 * round - 2", "min": 0.5, "max": 3.5, "type": "integer"}}}}
    assert column(play(scenario(agents), 5), "a", "decisions", "x") == [1, 1, 2, 3, 3]


def test_who_is_a_player():
    ruled = {"decisions": {"x": {"rule": 1}}, "minimize": "x + lead.y"}
    agents = {
        "lead": {"decisions": {"y": {}}, "minimize": "y"},
        "rule": ruled,
        "bound": ruled | {"constraints": ["lead.y <= x"]},
        "wish": {"maximize": "lead.y"},
        "idle": {},
    }
    costs = {player.name: affine(player.cost).coefficients for player in scenario(agents).round().game.players}
    assert costs == {"lead": {"lead.y": 1}, "bound": {}}


def test_peers_share_one_variable_within_all_their_bounds():
    rows = [
        {"name": name, "hub": hub, "most": most} for name, hub, most in [("a", "h1", 9), ("b", "h1", 5), ("c", "h2", 7)]
    ]
    agents = {
        "shop": {"members": rows, "decisions": {"x": {"max": "most", "shared": True}}, "maximize": "x"},
        "hub": {"members": ["h1", "h2"]},
    }
    round_ = scenario(agents).round()
    assert [player.variables for player in round_.game.players] == [("a.x",), ("a.x",), ("c.x",)]
    assert round_.game.variables["a.x"].upper == 5
    assert foreseen(scenario(agents, {"b.x": 4}), {"c.x": 0})["a", "objective"] == 4
    audited = simchain.audit(scenario(agents), {"b.x": 5, "shop.c.x": 7})
    assert (audited.holds, audited.agents["a"]["objective"]) == (True, 5)
    assert simchain.audit(scenario(agents), {"shop.x": 7, "b.x": 5}).reasons == ["a.x is 7, but a peer shares it at 5."]


def test_state_moves_on_all_at_once_from_its_initial_formula():
    state = {"x": {"initial": "start - 2", "next": "y"}, "y": {"initial": "x + 1", "next": "x + y"}}
    played = play(scenario({"a": {"state": state, "parameters": {"start": 2}}}), 7)
    assert column(played, "a", "state", "x") == [0, 1, 1, 2, 3, 5, 8]


def test_lag_reads_earlier_rounds_and_may_close_a_loop():
    terms = {
        "two": "lag(round, 2, before=-1)",
        "deep": "lag(lag(round, 1), k)",
        "sum": "lag(sum, 1) + round",
        "now": "lag(round, 0)",
    }
    made = scenario({"a": {"terms": terms}}, parameters={"k": 1}, events=[{"from": 5, "set": {"k": 3}}])
    played = play(made, 5)
    assert [column(played, "a", "terms", name) for name in terms] == [
        [-1, -1, 1, 2, 3],
        [0, 0, 1, 2, 1],
        [1, 3, 6, 10, 15],
        [1, 2, 3, 4, 5],
    ]


def test_each_member_has_its_own_lag_even_while_its_rule_is_pinned():
    shop = {
        "members": [{"name": "a", "n": 1}, {"name": "b", "n": 10}],
        "decisions": {"x": {"rule": "lag(n * round, 2)"}},
    }
    played = play(scenario({"shop": shop}, events=[{"from": 2, "to": 3, "set": {"b.x": 7}}]), 5)
    assert [column(played, name, "decisions", "x") for name in "ab"] == [[0, 0, 1, 2, 3], [0, 7, 7, 20, 30]]


def test_a_run_resumes_from_saved_state():
    made = scenario({"a": {"terms": {"t": "lag(d, 2) + d"}}}, parameters={"d": NORMAL})
    state = None
    for number in (1, 2):
        state = made.round(number, state, seed=3).settle({})[1]
    resumed = made.round(3, State.from_dict(state.to_dict()), seed=3)
    assert figures(resumed, resumed.settle({})[0]) == play(made, 3, seed=3)[2]


def test_an_undefined_rule_stops_the_run():
    with pytest.raises(InputError, match=r"in round 2, the rule for a\.x is undefined"):
        play(scenario({"a": {"decisions": {"x": {"rule": "1 / (round - 2)"}}}}), 2)


def test_bounds_are_checked_in_each_round():
    made = scenario({"a": {"decisions": {"x": {"min": "round", "max": 2}}, "maximize": "x"}})
    assert made.round(2).game.variables["a.x"] == Variable(2, 2)
    with pytest.raises(InputError, match=r"in round 3, a\.x has its min \(3\) above its max \(2\)"):
        made.round(3)


def test_a_series_repeats_if_it_may():
    played = play(scenario({"a": {}}, parameters={"d": {"series": [4, 5], "repeat": True}}), 5)
    assert column(played, "", "parameters", "d") == [4, 5, 4, 5, 4]


def test_draws_are_apart_for_each_member_and_keyed_by_name():
    def draws(name="a", seed=0, replication=0, **others):
        made = scenario({"shop": {"members": ["a", "b"], "parameters": {**others, "d": NORMAL}}})
        return column(play(made, 200, seed=seed, replication=replication), name, "parameters", "d")

    assert draws() == draws(extra=NORMAL)
    assert np.mean(draws()) == pytest.approx(10, abs=0.5) and np.std(draws()) == pytest.approx(2, abs=0.4)
    assert np.abs(np.corrcoef([draws(), draws("b"), draws(seed=1), draws(replication=1)]) - np.eye(4)).max() < 0.25


def test_agents_see_an_observed_draw_and_expect_the_rest():
    parameters = {"seen": NORMAL | {"observed": True, "mean": "100 * round"}, "hidden": NORMAL | {"mean": "seen"}}
    round_ = scenario({"a": {"decisions": {"x": {}}, "minimize": "x * hidden"}}, parameters=parameters).round(2)
    happened = figures(round_, round_.settle({"a.x": 1})[0])
    seen = happened["", "parameters", "seen"]
    assert 190 < seen < 210 and 0 < abs(happened["a", "objective"] - seen) < 10
    assert affine(round_.game.leader.cost).coefficients == {"a.x": pytest.approx(seen)}
    assert round_.expected({"a.x": 2}) == pytest.approx([2 * seen])
    assert not round_.sampled


def test_a_newsvendor_with_an_inventory_has_its_closed_form():
    shop = {
        "inventory": {"demand": {"distribution": "uniform", "low": 0, "high": 100}, "shortage": "lost"},
        "decisions": {"order": {}},
        "maximize": "10 * inventory.shipped - 4 * order",
    }
    round_ = scenario({"shop": shop}).round()
    assert round_.expected({"shop.order": 60}) == pytest.approx([180])
    assert not round_.sampled


@pytest.mark.parametrize(("alpha", "use", "room"), [(0.5, 4, 20), (1, 5, 15), (0, 3, 25)])
def test_fuzzy_numbers_are_made_crisp_at_each_agents_degree(alpha, use, room):
    rows = [
        {"name": "a", "use": {"fuzzy": [2, 4, 6]}, "alpha": alpha},
        {"name": "b", "use": {"fuzzy": ["2 * one", 4, 6]}},
    ]
    shop = {
        "members": rows,
        "decisions": {"x": {"min": 0, "max": "room"}},
        "maximize": "use * x",
        "constraints": ["use * x <= room"],
    }
    made = scenario({"shop": shop}, parameters={"one": 1, "room": {"fuzzy": [10, 20, 30]}})
    for index, round_ in enumerate([made.round(), made.with_overrides({"b.alpha": alpha}).round()]):
        player, name = round_.game.players[index], "ab"[index]
        assert affine(player.cost) == ({f"{name}.x": -4}, 0)
        assert affine(player.constraints[0].expr) == ({f"{name}.x": use}, -room)
        assert round_.game.variables[f"{name}.x"].upper == room
    assert made.round().vagueness({"a.x": 5, "b.x": 1}) == {"a": (0.5, (15, 25)), "b": (1, (3, 5))}


def test_solvers_and_roles_are_passed_on():
    agents = {"buyer": {"solver": "pso"}, "x": {"role": "vendor"}, "y": {}}
    chain = scenario(agents, solver={"name": "bpso", "particles": 9}).round().chain
    assert chain.solver == ("bpso", {"particles": 9})
    assert [(a.role, a.solver) for a in chain.agents.values()] == [
        ("buyer", ("pso", {})),
        ("vendor", None),
        (None, None),
    ]
