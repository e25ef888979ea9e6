"""A sweep of 100 points against 100 separate loads and solves, and the time of a contract design. One core."""

import simchain
from benchmarks.harness import table, timed


def run(full: bool) -> None:
    penalties = [step / 25 for step in range(100)]
    simchain.sweep("vmi", {"b22.penalty": [1]})  # so that no timing includes imports

    def separately() -> None:
        for penalty in penalties:
            simchain.solve(simchain.load("vmi", {"b22.penalty": penalty}))

    apart = timed(separately)[1]
    swept = timed(lambda: simchain.sweep("vmi", {"b22.penalty": penalties}, workers=1))[1]
    table("100 points of vmi", ["separately (s)", "sweep (s)", "ratio"], [[apart, swept, apart / swept]])

    ranges = {"returns.price": "0:9", "manufacturer.wholesale": "4:10"}
    found, seconds = timed(lambda: simchain.design("newsvendor", ranges, workers=1))
    row = [len(found.trials), seconds, found.efficiency]
    table("A buy-back for the newsvendor", ["terms tried", "seconds", "share of the planner's total"], [row])
