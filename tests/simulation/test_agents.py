import pytest
from pytest import approx

import simchain
from simchain import InputError, solvers


def choosing(decisions):
    class Stubborn(simchain.Agent):
        def decide(self):
            return decisions

    return Stubborn


def test_a_followers_own_choice_is_played_and_its_regret_reported(pricing):
    class Timid(simchain.Retailer):
        def decide(self):
            assert self.model["manufacturer"].decisions == {"wholesale": approx(60)}
            assert self.parameters == {"market": 100}
            return {"quantity": super().decide()["quantity"] / 2}

    run = simchain.run(pricing, rounds=2, agents={"retailer": Timid})
    assert (len(run), run.status) == (2, "played")
    played = run.rounds[0]
    assert played["reason"] == "retailer could gain 100."
    assert played["agents"]["retailer"]["regret"] == approx(100)
    assert played["agents"]["manufacturer"]["objective"] == approx(400)
    assert played["superseded"][0]["decisions"]["retailer.quantity"] == approx(20)


def test_followers_answer_a_leaders_own_choice_and_the_gap_shows_its_loss(pricing):
    played = simchain.run(pricing, agents={"manufacturer": choosing({"wholesale": 40})}).rounds[0]
    assert played["agents"]["retailer"]["decisions"] == {"quantity": approx(30)}
    assert played["status"] == "equilibrium"
    assert (played["bound"], played["gap"]) == approx((800, 200 / 600), rel=1e-3)


def test_a_middle_agents_choice_is_answered(relay):
    scenario = simchain.load(relay, {"top.x": 5})
    played = simchain.run(scenario, agents={"middle": choosing({"y": 3})}).rounds[0]
    assert [agent["objective"] for agent in played["agents"].values()] == [5, 3, 2]
    assert [agent["regret"] for agent in played["agents"].values()] == [None, approx(2), 0]
    assert played["status"] == "played"


def test_peers_move_at_once_and_so_may_be_left_with_regret():
    scenario = simchain.load("competing_retailers", {"manufacturer.wholesale": 59})
    agents = simchain.run(scenario, agents={"r1": choosing({"quantity": 0})}).rounds[0]["agents"]
    assert agents["r2"]["decisions"] == {"quantity": approx(9.75, rel=1e-4)}
    assert agents["r2"]["regret"] == approx((11.75 / 2) ** 2, rel=1e-3)


def test_a_subclass_that_agrees_with_the_plan_changes_nothing(pricing):
    assert simchain.run(pricing, agents={"retailer": choosing({})}).status == "optimal"


def test_a_pin_wins_over_a_subclass(pricing):
    scenario = simchain.load(pricing, {"retailer.quantity": 7})
    played = simchain.run(scenario, agents={"retailer": choosing({"quantity": 1})}).rounds[0]
    assert played["agents"]["retailer"]["decisions"] == {"quantity": 7}


def test_a_subclass_can_replace_a_rule():
    class Hoarder(simchain.Retailer):
        def decide(self):
            return {"order": super().decide()["order"] + 1}

    first, second = simchain.run("base_stock_chain", rounds=2, agents={"retailer": Hoarder}).rounds
    assert [agent["decisions"]["order"] for agent in first["agents"].values()] == [5, 5, 5]
    assert second["agents"]["retailer"]["inventory"]["received"] == 5


@pytest.mark.parametrize(
    ("decisions", "message"),
    [
        ({"quantity": 101}, "not a number from 0 to 100"),
        ({"quantity": None}, "not a number"),
        ({"amount": 1}, "'amount', which is no decision"),
        (None, "must return its decisions"),
    ],
)
def test_a_bad_choice_is_refused(pricing, decisions, message):
    with pytest.raises(InputError, match=message):
        simchain.run(pricing, agents={"retailer": choosing(decisions)})


@pytest.mark.parametrize("agents", [{"nobody": simchain.Buyer}, {"retailer": dict}])
def test_bad_classes_are_refused(pricing, agents):
    with pytest.raises(InputError, match="agents: "):
        simchain.SupplyChain(pricing, agents=agents)


def test_each_agent_uses_its_own_optimiser(pricing, monkeypatch):
    asked, check = [], solvers.check
    monkeypatch.setattr(solvers, "check", lambda *args: asked.append((args[2].name, args[4].name)) or check(*args))
    pricing["agents"]["manufacturer"]["solver"] = "pso"
    pricing["agents"]["retailer"]["solver"] = "ibpso"
    result = simchain.solve(pricing, solver="exact").to_dict()
    assert (result["solver"], asked) == ("pso", [("retailer", "ibpso")])
    assert result["agents"]["manufacturer"]["objective"] == approx(800, rel=1e-4)
    assert simchain.SupplyChain(pricing)["retailer"].optimiser.name == "ibpso"


def test_python_functions_are_searched(pricing, tmp_path):
    retailer = pricing["agents"]["retailer"]
    retailer["maximize"] = lambda quantity, market, manufacturer: (
        (market - quantity - manufacturer.wholesale) * quantity
    )
    retailer["constraints"] = {"shelf": lambda quantity: quantity - 15}
    run = simchain.run(pricing)
    played = run.rounds[0]
    assert (played["status"], played["agents"]["retailer"]["check"]) == ("equilibrium", "searched")
    assert played["agents"]["manufacturer"]["objective"] == approx((70 - 20) * 15, rel=1e-4)
    run.save(tmp_path / "run.json")
    with pytest.raises(InputError, match="Python functions"):
        simchain.load_run(tmp_path)
