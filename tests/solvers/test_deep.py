"""Linear games that are too deep for the exact method, against backward induction over every point."""

import math

import numpy as np
import pytest

from tests.solvers.players import agent

VALUES = range(4)


def induction(costs, rows, chosen=()):
    """The point that is played from these first decisions on, or None. Each level has one decision and one row."""
    level = len(chosen)
    if level == len(costs):
        return np.array(chosen)
    ends = (induction(costs, rows, (*chosen, value)) for value in VALUES)
    allowed = [end for end in ends if end is not None and rows[level, :-1] @ end <= rows[level, -1]]
    return min(allowed, key=lambda end: costs[level] @ end, default=None)


def played(solved, seed, depth):
    rng, names = np.random.default_rng(seed), [f"level{level}" for level in range(depth)]
    costs, rows = rng.uniform(-5, 5, (depth, depth)).round(3), rng.integers(-3, 4, (depth, depth + 1))

    def written(weights):
        return " + ".join(f"{weight} * {name}.x" for weight, name in zip(weights, names))

    agents = {
        name: agent("minimize", written(cost), f"{written(row)} <= {row[-1]}", x=(0, max(VALUES), "integer"))
        for name, cost, row in zip(names, costs, rows)
    }
    end = induction(costs, rows)
    return solved(**agents), math.inf if end is None else costs[0] @ end


@pytest.mark.parametrize("seed", range(12))
def test_points_bounds_and_verdicts_agree_with_induction(solved, seed):
    result, best = played(solved, seed, 3 + seed % 2)
    if best == math.inf:
        assert result["status"] in ("infeasible", "unknown")
    else:
        assert result["agents"]["level0"]["objective"] == pytest.approx(best)
        assert result["bound"] <= best + 1e-9


def test_several_leaders_whose_needs_nobody_will_meet(solved):
    needy = agent("minimize", "x", "x + last.z >= 3", x=(0, 1))
    result = solved(
        [["a", "b"], "middle", "last"],
        a=needy,
        b=needy,
        middle=agent("minimize", "y - 0.5 * last.z", y=(0, 5)),
        last=agent("maximize", "z", "z <= middle.y", z=(0, 5)),
    )
    assert (result["status"], "#" in result["reason"]) == ("infeasible", False)
