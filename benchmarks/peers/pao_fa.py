"""PAO's FA solver (optimality conditions with a big-M) and CBC, on a two-level game."""

import json
import logging
import sys
import time

import numpy as np
import pyomo.environ as pyomo
from pao.mpr import LinearMultilevelProblem, Solver

logging.disable(logging.WARNING)


def solve(led, rows, limits, leader, follower, seconds):
    rows, leader, follower = np.array(rows), np.array(leader), np.array(follower)
    game = LinearMultilevelProblem()
    upper = game.add_upper(nxR=led)
    lower = upper.add_lower(nxR=len(leader) - led)
    for level, cost in ((upper, leader), (lower, follower)):
        level.x.lower_bounds = np.zeros(len(level.x))
        level.c[upper], level.c[lower] = cost[:led], cost[led:]
    lower.A[upper], lower.A[lower], lower.b = rows[:, :led].tolist(), rows[:, led:].tolist(), np.array(limits)
    cbc = pyomo.SolverFactory("cbc", options={"sec": seconds, "timeMode": "elapsed"})
    try:
        result = Solver("pao.mpr.FA").solve(game, mip_solver=cbc)
    except ValueError:  # there is no point to load
        return {"point": None, "proved": False}
    proved = result.solver.termination_condition.name == "optimal"
    return {"point": [*upper.x.values, *lower.x.values], "proved": proved}


solve(1, [[1.0, 1.0]], [1.0], [1.0, -1.0], [1.0, 1.0], 10)  # so that no import is timed
question, start = json.load(sys.stdin), time.perf_counter()
print(json.dumps({**solve(**question), "seconds": time.perf_counter() - start}))
