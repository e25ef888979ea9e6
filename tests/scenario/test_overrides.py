"""Which value is in force, and that reusing an expansion never changes it."""

import random

import pytest

from simchain.errors import InputError
from simchain.scenario import Setting, load
from tests.scenario.helpers import column, foreseen, play, scenario

FILE = {
    "simchain": 1,
    "hierarchy": ["maker", "shop"],
    "parameters": {"tax": 1, "wave": "10 * round"},
    "agents": {
        "maker": {
            "parameters": {"cost": {"per": "shop", "values": {"a": 1, "b c": 2}}},
            "decisions": {"send": {"per": "shop", "min": 0, "max": 9, "type": "integer"}},
            "minimize": "sum(cost[s] * send[s] for s in shop) + tax + wave",
        },
        "shop": {
            "parameters": {"rent": 5},
            "members": [{"name": "a", "rent": 6}, {"name": "b c"}],
            "decisions": {"price": {"rule": "2 * rent"}},
            "minimize": "price",
        },
    },
    "contracts": {"fee": {"payer": "shop", "payee": "maker", "amount": 3}},
    "variants": {"dear": {"tax": 2, "shop.rent": 7}},
}
POINT = {"maker.send.a": 1, 'maker.send["b c"]': 1}


def rents(overrides, variant=None):
    found = foreseen(load(FILE, overrides, variant), POINT)
    return [found[name, "parameters", "rent"] for name in ("a", "b c")]


def test_the_later_override_wins():
    assert rents({}) == [6, 5]
    assert rents({"shop.rent": 1}) == [1, 1]
    assert rents({"shop.rent": 1, '["b c"].rent': 2}) == [1, 2]
    assert rents({'shop["b c"].rent': 2, "shop.rent": 1}) == [1, 1]
    assert rents({}, "dear") == [7, 7]
    assert rents({"a.rent": "tax"}, "dear") == [2, 7]
    assert load(FILE, {"tax": 3}).with_overrides(variant="dear").overrides == {"shop.rent": 7, "tax": 3}


def test_events_win_in_their_rounds_alone():
    events = [
        {"from": 2, "to": 4, "set": {"tax": 5}},
        {"from": 3, "to": 3, "set": {"tax": "wave"}},
        {"from": 6, "set": {"tax": 0}},
    ]
    played = play(load(FILE | {"events": events}, {"tax": 3}), 7, POINT)
    assert column(played, "", "parameters", "tax") == [3, 5, 30, 5, 3, 0, 0]


def test_an_event_may_change_the_structure():
    change = {"hierarchy": ["shop", "maker"], "fee.enabled": False, "maker.send.a": 4, "a.price": 1}
    scenario = load(FILE | {"events": [{"from": 2, "to": 2, "set": change}]})
    first, second, third = (scenario.round(number) for number in (1, 2, 3))
    assert first.chain is third.chain
    assert second.chain.levels == (("a", "b c"), ("maker",))
    assert list(second.game.variables) == ['maker.send["b c"]']
    assert column(play(scenario, 3, POINT), "a", "objective") == [15, 1, 15]


def test_part_of_an_indexed_value_can_be_set():
    for overrides in ({"maker.cost.a": 8}, {"maker.cost": {"a": 8}}, {"maker.cost": 8, "maker.cost[b c]": 2}):
        found = foreseen(load(FILE, overrides), POINT)
        assert [found["maker", "parameters", "cost", name] for name in ("a", "b c")] == [8, 2]


def test_a_pin_takes_a_decision_out_of_the_game_until_it_is_released():
    pinned = load(FILE, {"maker.send": 2})
    assert not pinned.round().game.variables and pinned.round().game.leader.name == "maker"
    assert list(pinned.with_overrides({"maker.send.a": None}).round().game.variables) == ["maker.send.a"]
    assert list(load(FILE).round().pin({"maker.send.a": 3}).game.variables) == ['maker.send["b c"]']
    with pytest.raises(InputError, match=r"pinned at 2\.5, but must be a whole number"):
        pinned.with_overrides({"maker.send": 2.5})
    with pytest.raises(InputError, match="only a decision can be pinned"):
        pinned.round().pin({"tax": 1})


def test_new_numbers_reuse_the_expansion_and_leave_the_original_alone():
    scenario = load(FILE)
    other = scenario.with_overrides({"tax": 9, "shop.rent": 1, "fee.amount": 0, "rounds": 4})
    assert other.round().chain is scenario.round().chain
    assert (other.rounds, scenario.rounds) == (4, 1)
    assert (foreseen(other, POINT)["a", "objective"], foreseen(scenario, POINT)["a", "objective"]) == (2, 15)


def test_a_reused_expansion_gives_what_a_fresh_one_does():
    rng, base = random.Random(0), load(FILE)
    paths = [
        "tax",
        "wave",
        "shop.rent",
        "a.rent",
        "maker.cost",
        "maker.cost.a",
        "maker.send",
        "maker.send.a",
        "a.price",
        "fee.amount",
    ]
    for _ in range(150):
        layers = [
            {rng.choice(paths): rng.choice([1, 2, 3, "round + 3"]) for _ in range(rng.randrange(3))} for _ in range(2)
        ]
        merged = {path: value for path, value in layers[0].items() if path not in layers[1]} | layers[1]
        assert foreseen(base.with_overrides(layers[0]).with_overrides(layers[1]), POINT) == foreseen(
            load(FILE, merged), POINT
        )


def test_settings_list_each_path_with_its_value():
    scenario = load(FILE).with_overrides({"a.rent": 4})
    settings = scenario.settings()
    assert settings["a.rent"] == Setting("parameter", 4)
    assert settings["shop.rent"] == Setting("parameter", None)
    assert settings["wave"].value == "10 * round"
    assert settings['maker.send["b c"]'] == Setting("decision", None)
    again = {path: setting.value for path, setting in settings.items() if setting.value is not None}
    assert foreseen(load(FILE, again), POINT) == foreseen(scenario, POINT)


def test_a_value_can_be_a_percentage():
    agents = {"a": {"parameters": {"share": "12.5%"}, "maximize": "80 * share"}}
    assert foreseen(scenario(agents))["a", "objective"] == 10
    assert foreseen(scenario(agents, {"a.share": "50 %"}))["a", "objective"] == 40
