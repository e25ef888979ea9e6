"""Vendor-managed chains of 200 distributors and 1,000 buyers. Each time covers loading, solving and checking."""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import simchain
from benchmarks.harness import table, timed
from benchmarks.linear_games import chain

KINDS: dict[str, dict[str, Any]] = {
    "as in the thesis": {},
    "varied by member": {"varied": True},
    "varied, cheap reserve": {"varied": True, "holding": 0.2},
    "varied, cheap and ample reserve": {"varied": True, "holding": 0.2, "spare": 1000},
}
LIMITS = (5, 52)
"""Time limits that leave room to load and report within 10 s and within 60 s."""


def measure(kind: str, seed: int, limit: float) -> list[Any]:
    import resource  # not on Windows, where the other benchmarks should still run

    document = chain(200, 1000, seed, **KINDS[kind])
    simchain.solve(simchain.load("vmi"))  # so that no import is timed
    result, seconds = timed(lambda: simchain.solve(simchain.load(document), time_limit=limit).to_dict())
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    binds = "fits" in result["agents"].get("vendor", {}).get("binding", ())
    return [result["status"], result["gap"], "yes" if binds else "no", seconds, megabytes]


def run(full: bool) -> None:
    rows = []
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as fresh:
        for kind in KINDS:
            for seed in range(3 if full else 1):
                for limit in LIMITS:
                    status, gap, *rest = fresh.submit(measure, kind, seed, limit).result()
                    rows.append([kind, seed, limit, status, gap, *rest])
                    if status == "optimal":
                        break
    header = ["chain", "seed", "time limit", "status", "gap", "capacity binds", "seconds", "peak MB"]
    table("Chains of 1,000 buyers", header, rows)
