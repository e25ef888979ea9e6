"""100 rounds and a 100-point sweep against 100 separate loads and solves; a contract design. On one core."""

import simchain
from benchmarks.harness import table, timed


def run(full: bool) -> None:
    penalties = [step / 25 for step in range(100)]
    demands = [48 + step * 37 % 100 / 25 for step in range(100)]
    simchain.run("vmi")
    simchain.sweep("vmi", {"b22.penalty": [1]})  # so that no timing includes imports

    def separately(path: str, values: list[float]) -> None:
        for value in values:
            assert simchain.solve(simchain.load("vmi", {path: value})).status == "optimal"

    apart = timed(separately, "b22.penalty", penalties)[1]
    swept = timed(lambda: simchain.sweep("vmi", {"b22.penalty": penalties}, workers=1))[1]
    rows = [["a sweep of one penalty", apart, swept, apart / swept]]
    for whose in ("b22", "buyer"):
        apart = timed(separately, f"{whose}.demand", demands)[1]
        result, ran = timed(simchain.run, simchain.load("vmi", {f"{whose}.demand": {"series": demands}}), rounds=100)
        assert result.status == "optimal"
        rows.append([f"rounds with a changing {whose}.demand", apart, ran, apart / ran])
    table("vmi 100 times", ["work", "separately (s)", "together (s)", "ratio"], rows)

    ranges = {"returns.price": "0:9", "manufacturer.wholesale": "4:10"}
    found, seconds = timed(lambda: simchain.design("newsvendor", ranges, workers=1))
    row = [len(found.trials), seconds, found.efficiency]
    table("A buy-back for the newsvendor", ["terms tried", "seconds", "share of the planner's total"], [row])
