"""A nested PSO as most papers write it: SciPy's SLSQP is called once for each particle's follower."""

import math
import re
from pathlib import Path

import numpy as np
import yaml
from scipy.optimize import minimize


def _function(formula, leader, follower):
    """One of the project's own test formulas as a plain Python function of the two vectors."""
    code = re.sub(r"\b(leader|follower)\.", "", formula).replace("^", "**")
    for vector, names in (("X", leader), ("Y", follower)):
        for index, name in enumerate(names):
            code = re.sub(rf"\b{name}\b", f"{vector}[{index}]", code)
    return eval(f"lambda X, Y: {code}", {"exp": math.exp})


def _problem(agent, leader, follower):
    cost = agent["minimize"] if "minimize" in agent else f"-({agent['maximize']})"
    sides = [re.split("(<=|>=)", text) for text in agent.get("constraints", [])]
    slacks = [f"{'' if sign == '>=' else '-'}(({left}) - ({right}))" for left, sign, right in sides]
    bounds = [(decision.get("min"), decision.get("max")) for decision in agent["decisions"].values()]
    return _function(cost, leader, follower), _function(f"[{', '.join(slacks)}]", leader, follower), bounds


def nested_pso(path: Path, particles: int, iterations: int) -> float:
    agents = yaml.safe_load(path.read_text())["agents"]
    names = [list(agents[name]["decisions"]) for name in ("leader", "follower")]
    (top, top_slacks, box), (cost, slacks, bounds) = (_problem(agents[name], *names) for name in ("leader", "follower"))

    def fitness(x):
        constraint = {"type": "ineq", "fun": lambda y: slacks(x, y)}
        reply = minimize(
            lambda y: cost(x, y), np.ones(len(bounds)), method="SLSQP", bounds=bounds, constraints=constraint
        )
        return top(x, reply.x) if reply.success and min(top_slacks(x, reply.x), default=0) > -1e-6 else math.inf

    rng = np.random.default_rng(0)
    low, high = np.array([(lower, 10 if upper is None else upper) for lower, upper in box], dtype=float).T
    ceiling = [math.inf if upper is None else upper for _, upper in box]
    positions = rng.uniform(low, high, (particles, len(box)))
    speeds, bests, costs = np.ones_like(positions), positions.copy(), np.array([fitness(x) for x in positions])
    for iteration in range(iterations):
        pulls = 2 * rng.random((2, *positions.shape))
        speeds *= 0.5 - 0.49 * iteration / iterations
        speeds = np.clip(
            speeds + pulls[0] * (bests - positions) + pulls[1] * (bests[costs.argmin()] - positions), -1, 1
        )
        positions = np.clip(positions + speeds, low, ceiling)
        found = np.array([fitness(x) for x in positions])
        bests[found < costs], costs = positions[found < costs], np.minimum(found, costs)
    return float(costs.min())
