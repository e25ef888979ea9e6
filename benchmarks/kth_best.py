"""Kth-Best on the thesis's 27 experiments with the vendor-managed chain (section 6.4.2), beside the exact method."""

import math

import simchain
from benchmarks.harness import table, timed

EXPERIMENTS = [
    *({"d1.capacity": hub, "b11.capacity": stock} for hub in (30, 40, 50, 60) for stock in (10, 5, 0)),
    *({"b22.penalty": penalty} for penalty in (0, 1, 1.5, 2, 2.5, 3, 3.5, 4)),
    *({"b22.penalty": 2.5, "d2.subsidy": 0, "transport": cost} for cost in (1.5, 2, 2.5)),
    *({"b22.penalty": 2.5, "d2.subsidy": 1, "transport": cost} for cost in (1, 1.5, 2, 2.5)),
]


def run(full: bool) -> None:
    simchain.solve(simchain.load("vmi"), solver="kth-best")  # so that no import is timed
    seconds: dict[str, list[float]] = {"kth-best": [], "exact": []}
    for overrides in EXPERIMENTS:
        costs = []
        for solver, times in seconds.items():
            result, taken = timed(simchain.solve, simchain.load("vmi", overrides), solver=solver)
            found = result.to_dict()
            assert found["status"] in ("optimal", "equilibrium", "infeasible"), (overrides, solver)
            costs.append(found["agents"]["vendor"]["objective"] if found["status"] != "infeasible" else math.inf)
            times.append(taken)
        assert math.isclose(*costs), (overrides, costs)
    rows = [[solver, len(times), sum(times) / len(times), max(times)] for solver, times in seconds.items()]
    table("The 27 experiments, solved and checked", ["solver", "answered", "mean s", "longest s"], rows)
