"""Large scenarios work, and those that would exhaust the machine are refused before they do."""

import pytest

from simchain import limits
from simchain.errors import InputError
from simchain.formula import affine, walk
from tests.scenario.helpers import foreseen, play, scenario


def crowd(count, **entry):
    return {"shop": {"members": [f"s{n}" for n in range(count)], "parameters": {"n": 1}, **entry}}


def test_a_sum_of_ten_thousand_written_terms():
    objective = " + ".join(f"{n} * x" for n in range(10_000))
    game = scenario({"a": {"decisions": {"x": {}}, "minimize": objective}}).round().game
    assert affine(game.leader.cost).coefficients == {"a.x": 9_999 * 5_000}


def test_a_long_chain_of_terms_needs_no_deep_recursion():
    terms = {f"t{n}": f"max(t{n + 1} + 1, 0)" for n in range(2000)}
    assert foreseen(scenario({"a": {"terms": terms | {"t2000": "round"}}}))["a", "terms", "t0"] == 2001
    with pytest.raises(
        InputError, match=r"a\.t0 depends on itself: a\.t0 -> a\.t1 -> .* \.\.\. .* -> a\.t2000 -> a\.t0"
    ):
        scenario({"a": {"terms": terms | {"t2000": "t0"}}})


def test_deeply_nested_formulas_in_a_chain():
    terms = {f"t{n}": "abs(1 + " * 45 + f"t{n + 1}" + ")" * 45 for n in range(30)}
    assert foreseen(scenario({"a": {"terms": terms | {"t30": "round"}}}))["a", "terms", "t0"] == 1 + 45 * 30


def test_an_order_passes_up_a_long_serial_chain_and_back():
    agents = {
        f"n{n}": {
            "inventory": {"supplier": f"n{n - 1}" if n else None},
            "decisions": {"order": {"rule": "inventory.requested"}},
        }
        for n in range(300)
    }
    agents["n299"]["inventory"]["demand"] = 7
    assert play(scenario(agents), 1)[0]["n299", "inventory", "shipped"] == 7


@pytest.mark.parametrize("others", ["shop", "peers"])
def test_a_sum_that_every_member_reads_is_built_once(others):
    agents = crowd(400, decisions={"q": {}}, maximize=f"q * (100 - sum(s.q for s in {others}))")
    nodes = walk(player.cost for player in scenario(agents).round().game.players)
    assert sum(len(node.args) for node in nodes) < 400 * 40


@pytest.mark.parametrize(
    "entry",
    [
        {"terms": {"t": "sum(n * a.n * b.n for a in shop for b in shop)"}},
        {"terms": {"t": "sum(sum(sum(a.n * b.n * c.n for c in shop) for b in shop) for a in shop)"}},
        {"terms": {"t": "sum(n * a.n for a in shop)"}},
        {"terms": {"t": "lag(n, 10000)"}},
        {"terms": {"t": {"per": ["shop", "one", "two"], "formula": 1}}},
    ],
)
def test_formulas_that_explode_are_refused(entry):
    sets = {name: [f"{name}{n}" for n in range(100)] for name in ("one", "two")}
    with pytest.raises(InputError, match="operations, the limit"):
        scenario(crowd(1500, **entry), sets=sets)


def test_too_many_members_rounds_and_lags(monkeypatch):
    with pytest.raises(InputError, match="'rounds' must be a whole number from 1 to 1,000,000"):
        scenario(crowd(1), rounds=10**9)
    with pytest.raises(InputError, match="from 1 to 1,000,000 rounds"):
        scenario(crowd(1)).check_rounds(10**9)
    with pytest.raises(InputError, match="from 0 to 10,000"):
        scenario(crowd(1, terms={"t": "lag(n, 1e9)"}))
    monkeypatch.setattr(limits, "MEMBERS", 10)
    with pytest.raises(InputError, match="over 10 members"):
        scenario(crowd(11))
