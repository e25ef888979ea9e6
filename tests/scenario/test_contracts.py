"""Each type of contract on a worked case, and who pays whom."""

import pytest

from simchain.formula import affine
from tests.scenario.helpers import foreseen, scenario

BREAKS = [[0, 10], [100, 8], [200, 7]]
AGENTS = {
    "maker": {"decisions": {"w": {}}, "maximize": 1000},
    "shop": {"decisions": {"q": {}}, "minimize": 500},
}


@pytest.mark.parametrize(
    ("terms", "quantity", "paid"),
    [
        ({"amount": "payee.w + payer.q"}, 40, 46),
        ({"type": "wholesale", "price": "maker.w", "quantity": "shop.q"}, 40, 240),
        ({"type": "two_part_tariff", "fee": 25, "price": "maker.w", "quantity": "shop.q"}, 40, 265),
        ({"type": "revenue_sharing", "share": 0.25, "revenue": "10 * shop.q"}, 40, 100),
        ({"type": "cost_sharing", "share": 0.5, "cost": "3 * shop.q"}, 40, 60),
        ({"type": "buyback", "price": 2, "leftover": "shop.q - 25"}, 40, 30),
        ({"type": "sales_rebate", "rebate": 2, "sales": "shop.q", "threshold": 30}, 40, 20),
        ({"type": "sales_rebate", "rebate": 2, "sales": "shop.q", "threshold": 30}, 20, 0),
        (
            {"type": "quantity_flexibility", "price": 6, "leftover": 15, "flexibility": 0.25, "quantity": "shop.q"},
            40,
            60,
        ),
        (
            {"type": "quantity_flexibility", "price": 6, "leftover": 15, "flexibility": 0.25, "quantity": "shop.q"},
            80,
            90,
        ),
        ({"type": "penalty", "rate": 3, "shortfall": "50 - shop.q"}, 40, 30),
        *(
            ({"type": "quantity_discount", "kind": kind, "breaks": BREAKS, "quantity": "shop.q"}, quantity, paid)
            for kind, quantity, paid in [
                ("all_units", 99, 990),
                ("all_units", 100, 800),
                ("all_units", 250, 1750),
                ("incremental", 100, 1000),
                ("incremental", 250, 1000 + 800 + 350),
            ]
        ),
    ],
)
def test_a_payment_moves_both_objectives_and_not_the_total(terms, quantity, paid):
    made = scenario(AGENTS, contracts={"deal": {"payer": "shop", "payee": "maker", **terms}})
    found = foreseen(made, {"maker.w": 6, "shop.q": quantity})
    assert found["", "payments", "deal", "shop", "maker"] == paid
    assert (found["maker", "objective"], found["shop", "objective"]) == (1000 + paid, 500 + paid)
    assert found["", "total"] == 500
    assert affine(made.round().planner.leader.cost) == ({}, -500)


def paying(payer, payee, amount, overrides=None):
    agents = {
        "hub": {
            "members": [{"name": "h1", "n": 1}, {"name": "h2", "n": 2}],
            "parameters": {"fee": {"per": "shop", "formula": "shop.n"}},
        },
        "shop": {
            "members": [
                {"name": name, "hub": hub, "n": n}
                for name, hub, n in [("a", "h1", 10), ("b", "h1", 20), ("c", "h2", 30)]
            ]
        },
    }
    contracts = {"deal": {"payer": payer, "payee": payee, "amount": amount}}
    found = foreseen(scenario(agents, overrides, contracts=contracts, parameters={"n": 100}))
    return {"".join(key.index): value for key, value in found.items() if key.section == "payments"}


def test_each_related_pair_pays():
    assert paying("shop", "hub", "n + hub.n + payer.n") == {"ah1": 111, "bh1": 121, "ch2": 132}
    assert paying("hub", "shop", "hub.fee[shop] + hub.fee") == {"h1a": 20, "h1b": 40, "h2c": 60}
    assert paying("shop", "h1", "shop.n") == {"ah1": 10, "bh1": 20}
    assert paying("hub", "hub", "payee.n") == {"h1h2": 2, "h2h1": 1}


def test_overrides_reach_slots_and_the_switch():
    assert paying("c", "hub", 1, {"deal.amount": "2 * shop.n"}) == {"ch2": 60}
    assert paying("c", "hub", 1, {"deal.amount": {"series": [7]}}) == {"ch2": 7}
    for off in (False, 0, "false"):
        assert paying("c", "hub", 1, {"deal.enabled": off}) == {}


def test_a_leader_can_require_a_followers_expected_objective():
    agents = {
        "maker": {"decisions": {"fee": {}}, "maximize": 0, "constraints": ["shop.objective >= 0"]},
        "shop": {"decisions": {"q": {}}, "maximize": "q * luck", "state": {"cash": {"next": "cash + objective"}}},
    }
    luck = {"luck": {"distribution": "uniform", "low": 0, "high": 10}}
    round_ = scenario(
        agents, parameters=luck, contracts={"deal": {"payer": "shop", "payee": "maker", "amount": "maker.fee"}}
    ).round()
    (constraint,) = round_.game.leader.constraints
    assert (constraint.name, affine(constraint.expr)) == ("shop.objective >= 0", ({"shop.q": -5, "maker.fee": 1}, 0))
    values, state = round_.settle({"maker.fee": 1, "shop.q": 2})
    happened = values[round_.chain.position["shop", "objective", "", ()]]
    assert state.to_dict() == {"shop.cash": happened} and happened != 9
