"""What names in formulas mean."""

import math

import pytest

from simchain.errors import InputError
from simchain.formula import affine
from simchain.scenario import join_path, split_path
from tests.scenario.helpers import column, foreseen, play, scenario


def network(owner, formula):
    """Each member's `n` is its own power of two, so that a sum tells who was counted."""
    agents = {
        "plant": {"members": [{"name": "p1", "n": 1}, {"name": "p2", "n": 2}]},
        "hub": {
            "parameters": {"rate": 7},
            "members": [{"name": "h1", "plant": "p1", "n": 4}, {"name": "h2", "plant": ["p1", "p2"], "n": 8}],
        },
        "shop": {
            "parameters": {"rate": 3, "unit cost": 9, "double": "2 * n"},
            "members": [
                {"name": "s1", "hub": "h1", "n": 16, "region": "north"},
                {"name": "s2", "hub": "h1", "n": 32, "region": "south", "rate": 5},
                {"name": "St. Louis", "hub": "h2", "n": 64, "region": "north", "rate": None},
            ],
        },
        "van": {"members": [{"name": "v1", "hub": "h1 | h2", "n": 128}, {"name": "007", "hub": "h2", "n": 256}]},
        "bank": {"parameters": {"n": 512}},
        "agent": {"links": ["s1"], "parameters": {"n": 1024}},
    }
    rest = {"parameters": {"rate": 100, "tax": 2}, "sets": {"good": [{"name": "tea", "n": 3}, {"name": "rum", "n": 4}]}}
    entries = {row["name"]: name for name, agent in agents.items() for row in agent.get("members", ())}
    (agents[entries.get(owner, owner)] if owner else rest)["terms"] = {"answer": formula}
    return foreseen(scenario(agents, **rest))[owner, "terms", "answer"]


@pytest.mark.parametrize(
    ("owner", "formula", "expected"),
    [
        ("s1", "hub.n", 4),
        ("h1", "sum(s.n for s in shop)", 16 + 32),
        ("s1", "sum(p.n for p in plant)", 1),
        ("St. Louis", "sum(p.n for p in plant)", 1 + 2),
        ("p2", "sum(s.n for s in shop)", 64),
        ("p1", "sum(s.n for s in shop)", 16 + 32 + 64),
        ("s1", "sum(v.n for v in van)", 128 + 256),  # up and then down is no chain, so no link ties the two entries
        ("bank", "sum(s.n for s in shop)", 16 + 32 + 64),
        ("agent", "shop.n + hub.n + plant.n", 16 + 4 + 1),
        ("s2", "len(agent)", 0),
        ("s1", "sum(s.n for s in shop)", 16 + 32 + 64),
        ("s1", "sum(p.n for p in peers)", 32),
        ("St. Louis", "len(peers)", 0),
        ("p1", "sum(p.n for p in peers)", 2),
        ("", "sum(s.n for s in shop) + len(hub)", 112 + 2),
        ("bank", "sum(s.n for h in hub for s in h.shop if h.n > 4)", 64),
        ("bank", "sum(s.hub.n for s in shop)", 4 + 4 + 8),
        ("s1", "rate + tax", 3 + 2),
        ("s2", "rate + self.rate + hub.rate", 5 + 5 + 7),
        ("St. Louis", "rate + double", 3 + 128),
        ("bank", "rate + round + pi", 101 + math.pi),
        ("s1", "sum(rate.n for rate in good)", 7),
        ("bank", 's2.n + shop["St. Louis"].n + van["007"].n + van[007].n + tea.n', 32 + 64 + 512 + 3),
        ("s1", '"unit cost" + self["unit cost"] + "St. Louis".n', 18 + 64),
        ("s1", "sum(s.n for s in shop if s != self)", 32 + 64),
        ("bank", 'sum(s.n for s in shop if s.region == "north")', 16 + 64),
        ("bank", "min(s.n for s in shop if s.n > 16) + max(s.n for s in shop if not s.n > 32)", 32 + 32),
        ("bank", "len([s for s in shop if 16 < s.n <= 32 or s.n == 64 and tax])", 2),
        ("bank", "-2^2 + 2^3^2 + (1 if tax > 2 else 10) + floor(-0.5) + ceil(0.5) + abs(-tax)", 508 + 10 + 2),
    ],
)
def test_a_name_means_what_the_links_say(owner, formula, expected):
    assert network(owner, formula) == pytest.approx(expected)


def test_per_makes_one_for_each_related_member_and_names_it():
    agents = {
        "hub": {
            "members": ["h1", "h2"],
            "parameters": {"cost": {"per": ["good", "shop"], "values": {"tea": {"a": 1, "b": 2, "c": 3}, "rum": 5}}},
            "decisions": {"send": {"per": ["good", "shop"], "min": 0, "max": "good.size * shop.room + cost"}},
            "terms": {"share": {"per": "good", "formula": "good.size / sum(g.size for g in good)"}},
            "minimize": "sum(cost[g, s] * send[g, s] for g in good for s in shop)",
            "constraints": {"room": {"per": "shop", "formula": "0 <= sum(send[g, shop] for g in good) <= shop.room"}},
        },
        "shop": {
            "members": [
                {"name": n, "hub": h, "room": r} for n, h, r in [("a", "h1", 10), ("b", "h1", 20), ("c", "h2", 30)]
            ]
        },
    }
    made = scenario(agents, sets={"good": [{"name": "tea", "size": 1}, {"name": "rum", "size": 3}]})
    game = made.round().game
    first, second = game.levels[0]
    assert affine(second.cost).coefficients == {"h2.send.tea.c": 3, "h2.send.rum.c": 5}
    assert game.variables["h1.send.rum.b"].upper == 3 * 20 + 5
    assert [constraint.name for constraint in first.constraints] == ["room.a", "room.a", "room.b", "room.b"]
    assert affine(first.constraints[3].expr) == ({"h1.send.tea.b": 1, "h1.send.rum.b": 1}, -20)
    assert foreseen(made, dict.fromkeys(game.variables, 0))["h1", "terms", "share", "rum"] == 0.75


def test_the_same_text_means_another_thing_inside_per():
    text = "sum(g.size * shop.room for g in good)"
    agents = {
        "hub": {"terms": {"each": {"per": "shop", "formula": text}}},
        "shop": {"members": [{"name": "a", "room": 1}, {"name": "b", "room": 2}]},
    }
    found = foreseen(scenario(agents, sets={"good": [{"name": "tea", "size": 5}]}))
    assert [found["hub", "terms", "each", name] for name in "ab"] == [5, 10]


def test_a_filter_may_read_decisions():
    agents = {
        "shop": {"members": ["a", "b", "c"], "decisions": {"q": None}, "maximize": "q"},
        "bank": {"terms": {"sum": "sum(s.q for s in shop if s.q > 1)", "least": "min(s.q for s in shop if s.q > 1)"}},
    }
    found = foreseen(scenario(agents), {"a.q": 1, "b.q": 3, "c.q": 2})
    assert (found["bank", "terms", "sum"], found["bank", "terms", "least"]) == (5, 2)
    assert math.isnan(foreseen(scenario(agents), {"a.q": 0, "b.q": 0, "c.q": 0})["bank", "terms", "least"])


@pytest.mark.parametrize("count", [3, 17, 32, 45])
def test_sums_over_peers_leave_out_just_the_member(count):
    terms = {
        "sum": "sum(p.n for p in peers if p.n != 2)",
        "max": "max(p.n for p in peers)",
        "gap": "sum(p.n - n for p in peers)",
    }
    found = foreseen(scenario({"shop": {"members": [{"name": f"s{n}", "n": n} for n in range(count)], "terms": terms}}))
    for n in range(count):
        others = [other for other in range(count) if other != n]
        expected = [sum(other for other in others if other != 2), max(others), sum(other - n for other in others)]
        assert [found[f"s{n}", "terms", name] for name in terms] == expected


@pytest.mark.parametrize("names", [("a",), ("a", "b 1", "c"), ("St. Louis", "x"), ("a", 'b"\\]', "007"), ("é", "a,b")])
def test_a_path_reads_back(names):
    assert split_path(join_path(names)) == names


def test_a_path_has_several_spellings():
    assert {split_path(path) for path in ("x.a.b c", "x[a, b c]", "x['a'][\"b c\"]", 'x.a."b c"')} == {
        ("x", "a", "b c")
    }
    for path in ("", "x.", "x[a", "x[a]b", "x[]"):
        with pytest.raises(InputError, match="is not a path"):
            split_path(path)


def test_an_empty_cell_without_a_default_takes_the_global():
    agents = {"shop": {"members": [{"name": "a"}, {"name": "b", "rent": 2}], "maximize": "rent"}}
    events = [{"from": 2, "set": {"rent": 5}}, {"from": 3, "set": {"a.rent": 7}}]
    played = play(scenario(agents, parameters={"rent": 3}, events=events), 3)
    assert [column(played, name, "objective") for name in "ab"] == [[3, 5, 7], [2, 2, 2]]


def test_a_groups_links_hold_for_each_member():
    agents = {
        "plant": {"members": [{"name": "old", "cost": 3}, {"name": "new", "cost": 2}], "maximize": "len(shop)"},
        "shop": {"members": ["a", "b"], "links": ["new"], "maximize": "plant.cost"},
    }
    found = foreseen(scenario(agents))
    assert [found[name, "objective"] for name in ("old", "new", "a", "b")] == [0, 2, 2, 2]


def test_a_parameter_can_read_the_past():
    parameters = {"demand": {"series": [4, 6, 9]}, "forecast": "lag(demand, 1, before=5)"}
    played = play(scenario({"a": {"maximize": "forecast"}}, parameters=parameters), 3)
    assert column(played, "a", "objective") == [5, 4, 6]
