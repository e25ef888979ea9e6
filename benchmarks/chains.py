"""The thesis's random vendor-managed chains, of 8 to 50 buyers. Each time covers loading, solving and checking."""

from collections import defaultdict
from statistics import median

import simchain
from benchmarks.harness import table, timed
from benchmarks.linear_games import CHAIN_SIZES, chain


def run(full: bool) -> None:
    simchain.solve(simchain.load("vmi"))  # so that no import is timed
    results = defaultdict(list)
    for distributors, buyers in CHAIN_SIZES:
        for seed in range(30 if full else 5):
            document = chain(distributors, buyers, seed)
            results[buyers].append(
                timed(lambda each: simchain.solve(simchain.load(each)).to_dict()["status"], document)
            )
    rows = []
    for buyers, found in results.items():
        statuses, seconds = zip(*found)
        proved = statuses.count("optimal"), statuses.count("infeasible")
        rows.append([buyers, len(found), *proved, len(found) - sum(proved), median(seconds), max(seconds)])
    table("Random chains", ["buyers", "chains", "optimal", "infeasible", "not proved", "median s", "longest s"], rows)
