"""100 rounds and a 100-point sweep against 100 separate loads and solves; a contract design. On one core."""

from functools import partial

import simchain
from benchmarks.harness import quickest, table, timed

PENALTIES = [step / 25 for step in range(100)]
DEMANDS = [48 + step * 37 % 100 / 25 for step in range(100)]


def separately(path: str, values: list[float]) -> None:
    for value in values:
        assert simchain.solve(simchain.load("vmi", {path: value})).status == "optimal"


def swept(path: str, values: list[float]) -> None:
    assert set(simchain.sweep("vmi", {path: values}, workers=1).to_frame()["status"]) == {"optimal"}


def played(path: str, values: list[float]) -> None:
    assert simchain.run(simchain.load("vmi", {path: {"series": values}}), rounds=len(values)).status == "optimal"


def run(full: bool) -> None:
    rows = []
    for work, together, path, values in (
        ("a sweep of one buyer's penalty", swept, "b22.penalty", PENALTIES),
        ("rounds in which one buyer's demand changes", played, "b22.demand", DEMANDS),
        ("rounds in which every buyer's demand changes", played, "buyer.demand", DEMANDS),
    ):
        apart, joined = quickest(partial(separately, path, values), partial(together, path, values))
        rows.append([work, apart, joined, apart / joined])
    table("vmi 100 times, the best of 5", ["work", "separately (s)", "together (s)", "ratio"], rows)

    ranges = {"returns.price": "0:9", "manufacturer.wholesale": "4:10"}
    found, seconds = timed(lambda: simchain.design("newsvendor", ranges, workers=1))
    row = [len(found.trials), seconds, found.efficiency]
    table("A buy-back for the newsvendor", ["terms tried", "seconds", "share of the planner's total"], [row])
