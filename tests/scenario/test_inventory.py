"""Stock keeping, against hand-worked cases and a plain simulation."""

import random

import pytest

from simchain.formula import walk
from tests.scenario.helpers import column, play, scenario


def stocked(order, **inventory):
    return {"inventory": inventory, "decisions": {"order": {"rule": order}}}


@pytest.mark.parametrize(("lead", "received"), [(0, [1, 2, 3, 4]), (1, [0, 1, 2, 3]), (3, [0, 0, 0, 1])])
def test_goods_arrive_after_the_lead_time(lead, received):
    played = play(scenario({"shop": stocked("round", lead_time=lead)}), 4)
    assert column(played, "shop", "inventory", "received") == received


def test_a_short_supplier_serves_backlog_first_and_then_in_proportion():
    agents = {
        "a": stocked("6 if round == 1 else 0", supplier="hub"),
        "b": stocked(2, supplier="hub"),
        "hub": stocked("5 * (round == 2)", initial=4),
    }
    played = play(scenario(agents), 2)
    assert column(played, "a", "inventory", "received") == [3, 3]
    assert column(played, "b", "inventory", "received") == [1, 2]
    assert column(played, "hub", "inventory", "short") == [4, 1]


def test_a_negative_opening_is_a_backlog_even_without_outside_demand():
    played = play(scenario({"shop": stocked(2, supplier="hub"), "hub": stocked(4, initial=-5)}), 3)
    assert column(played, "hub", "inventory", "backlog") == [5, 3, 1]
    assert column(played, "shop", "inventory", "received") == [0, 3, 3]


def test_an_order_and_a_demand_are_never_negative():
    (figures,) = play(scenario({"shop": stocked(-3, initial=5, demand=-2)}), 1)
    assert (figures["shop", "decisions", "order"], figures["shop", "inventory", "left"]) == (0, 5)


def test_a_changed_lead_time_loses_no_goods():
    agents = {"shop": stocked("round", lead_time="lead")}
    events = [{"from": 2, "to": 2, "set": {"lead": 3}}, {"from": 4, "set": {"shop.inventory.lead_time": 0}}]
    played = play(scenario(agents, parameters={"lead": 1}, events=events), 5)
    assert column(played, "shop", "inventory", "received") == [0, 1, 0, 3 + 4, 2 + 5]
    slow = scenario(agents, parameters={"lead": 2})
    state = slow.round().settle({})[1]
    assert slow.with_overrides({"lead": 0}).round(2, state).settle({})[1].to_dict()["arriving >shop#1"] == 1


def test_a_sole_customer_is_served_without_division():
    shop = {"inventory": {"supplier": "hub", "demand": 3}, "decisions": {"order": {}}, "minimize": "inventory.short"}
    hub = {"inventory": {"initial": 2}, "decisions": {"order": {}}, "minimize": "inventory.left + inventory.short"}
    game = scenario({"shop": shop, "hub": hub}).round().game
    assert {node.op for node in walk(player.cost for player in game.players)} <= {"sum", "max", "symbol", "constant"}
    assert game.variables["shop.order"].lower == 0


def simulated(nodes, rounds):
    """Node i orders from the nodes before it, or from outside (None)."""
    stock = [max(node["initial"], 0) for node in nodes]
    owed = [{"out": max(-node["initial"], 0)} for node in nodes]
    moving = []
    for t in range(rounds):
        rows = []
        for i, node in enumerate(nodes):
            moving += [(None, i, t + node["leads"][None], node["orders"][None][t])] if None in node["leads"] else []
            received = sum(q for _, to, due, q in moving if to == i and due == t)
            asked = {"out": node["demand"][t]} | {
                j: other["orders"][i][t] for j, other in enumerate(nodes) if i in other["leads"]
            }
            stock[i] += received
            sent = dict.fromkeys(asked, 0.0)
            for claims in (owed[i], asked):
                share = min(1, stock[i] / sum(claims.values())) if sum(claims.values()) else 0
                for who, amount in claims.items():
                    sent[who] += share * amount
                    stock[i] -= share * amount
                    claims[who] = amount * (1 - share)
            lost = sum(asked.values()) if node["lost"] else 0
            owed[i] = {who: owed[i].get(who, 0) + (0 if node["lost"] else asked[who]) for who in asked}
            moving += [(i, j, t + nodes[j]["leads"][i], q) for j, q in sent.items() if j != "out"]
            transit = sum(q for source, _, due, q in moving if source == i and due > t)
            rows.append(
                {
                    "received": received,
                    "shipped": sum(sent.values()),
                    "left": stock[i],
                    "short": sum(owed[i].values()),
                    "lost": lost,
                    "in_transit": transit,
                }
            )
        for i, row in enumerate(rows):
            row["on_order"] = sum(q for _, to, due, q in moving if to == i and due > t) + sum(
                each.get(i, 0) for each in owed
            )
        yield rows


@pytest.mark.parametrize("seed", range(12))
def test_random_networks_match_a_plain_simulation(seed):
    rng, rounds, nodes, agents = random.Random(seed), 8, [], {}

    def amounts():
        return [rng.choice([0, rng.uniform(0, 9)]) for _ in range(rounds)]

    for tier in range(3):
        above, rows = list(range(max(len(nodes) - 2, 0), len(nodes))), []
        lost = rng.random() < 0.3
        for _ in range(2):
            sources = rng.sample(above, rng.randint(1, 2)) if tier else [None]
            leads, orders = {s: rng.randrange(3) for s in sources}, {s: amounts() for s in sources}
            node = {"leads": leads, "orders": orders, "demand": amounts(), "initial": rng.uniform(-5, 15), "lost": lost}
            row = {"name": f"n{len(nodes)}", "opening": node["initial"], "outside": {"series": node["demand"]}}
            series = {source: {"series": values} for source, values in orders.items()}
            for key, values in (("lead", leads), ("wish", series)):
                row[key] = (
                    {"per": f"t{tier - 1}", "values": {f"n{s}": v for s, v in values.items()}} if tier else values[None]
                )
            rows.append(row | ({f"t{tier - 1}": [f"n{s}" for s in sources]} if tier else {}))
            nodes.append(node)
        supplier = f"t{tier - 1}" if tier else None
        entry = stocked(
            "wish",
            supplier=supplier,
            lead_time="lead",
            initial="opening",
            demand="outside",
            shortage="lost" if lost else "backorder",
        )
        entry["decisions"]["order"]["per"] = supplier
        agents[f"t{tier}"] = entry | {"members": rows}
    played = play(scenario(agents), rounds)
    for t, expected in enumerate(simulated(nodes, rounds)):
        for i, row in enumerate(expected):
            on_order = row.pop("on_order")
            found = {name: played[t][f"n{i}", "inventory", name] for name in row}
            assert found == pytest.approx(row, abs=1e-9)
            assert min(found.values()) >= 0
            if t + 1 < rounds:
                assert played[t + 1][f"n{i}", "inventory", "on_order"] == pytest.approx(on_order, abs=1e-9)


def test_a_stock_that_is_only_sold_off_needs_no_order():
    played = play(scenario({"shop": {"inventory": {"initial": 10, "demand": 4}}}), 3)
    assert column(played, "shop", "inventory", "shipped") == [4, 4, 2]
