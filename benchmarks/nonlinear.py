"""`auto` on the pricing games, problems 5 to 12 and the SMD suite, each held against its known answer."""

from collections import Counter, defaultdict
from statistics import median

import simchain
from benchmarks.harness import table, timed
from benchmarks.known import ANSWERS, PROBLEMS, load


def family(name: str) -> str:
    return "problems 5 to 12" if name in PROBLEMS else "SMD" if name.startswith("smd") else name.removesuffix(".yaml")


def run(full: bool) -> None:
    simchain.solve(load("two_products"))  # so that no import is timed
    seconds, outcomes = defaultdict(list), defaultdict(Counter)
    for case in ANSWERS:
        if case["group"] in ("nonlinear", "smd") and case["call"] == "solve":
            result, taken = timed(simchain.solve, load(case["scenario"], case.get("overrides")))
            found, name = result.to_dict(), family(case["scenario"])
            objectives = {path.split(".")[1]: v for path, v in case["expect"].items() if path.endswith(".objective")}
            right = found["agents"] and all(
                abs(found["agents"][agent]["objective"] - value) <= case["tolerance"] * max(1, abs(value))
                for agent, value in objectives.items()
            )
            seconds[name].append(taken)
            outcomes[name].update(right=int(bool(right)), optimal=int(found["status"] == "optimal"))
    rows = [
        [name, len(times), outcomes[name]["right"], outcomes[name]["optimal"], median(times), max(times)]
        for name, times in seconds.items()
    ]
    table("Nonlinear games with `auto`", ["games", "cases", "right", "proved optimal", "median s", "longest s"], rows)
