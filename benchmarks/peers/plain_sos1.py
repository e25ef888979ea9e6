"""The follower's optimality conditions, written directly in SCIP with complementarity as SOS1 pairs."""

import json
import sys
import time

from pyscipopt import Model, quicksum


def solve(led, rows, limits, leader, follower, seconds):
    model = Model()
    model.hideOutput()
    model.setParam("limits/time", seconds)
    decisions, multipliers = [model.addVar() for _ in leader], [model.addVar() for _ in rows]
    for row, limit, multiplier in zip(rows, limits, multipliers):
        slack = model.addVar()
        model.addCons(quicksum(a * x for a, x in zip(row, decisions)) + slack == limit)
        model.addConsSOS1([slack, multiplier])
    for column in range(led, len(leader)):
        reduced = model.addVar()
        model.addCons(follower[column] + quicksum(row[column] * u for row, u in zip(rows, multipliers)) == reduced)
        model.addConsSOS1([reduced, decisions[column]])
    model.setObjective(quicksum(c * x for c, x in zip(leader, decisions)))
    model.optimize()
    point = [model.getVal(x) for x in decisions] if model.getNSols() else None
    return {"point": point, "proved": model.getStatus() == "optimal"}


solve(1, [[1.0, 1.0]], [1.0], [1.0, -1.0], [1.0, 1.0], 10)  # so that no start-up is timed
question, start = json.load(sys.stdin), time.perf_counter()
print(json.dumps({**solve(**question), "seconds": time.perf_counter() - start}))
