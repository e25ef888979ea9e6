"""The random linear games of J. Han, "Multilevel Decision Making for Supply Chain Management" (UTS, 2016)."""

from typing import Any, NamedTuple

import numpy as np
import yaml

from simchain.formula import Array
from simchain.scenario import bundled

CHAIN_SIZES = [
    (distributors, buyers)
    for buyers, counts in {
        8: (2, 4, 6),
        15: (4, 6, 10),
        20: (6, 10, 15),
        30: (10, 15, 20),
        40: (15, 20, 30),
        50: (20, 30, 50),
    }.items()
    for distributors in counts
]
"""Table 6.10."""

TWO_LEVEL_SIZES = [
    (round(total * led), total - round(total * led), round(total * rows))
    for total in (40, 60, 100)
    for led in (0.7, 0.5, 0.2)
    for rows in (0.3, 0.5, 0.8)
]
"""Table 3.8: the leader's variables, the follower's variables and the constraints."""


def chain(
    distributors: int, buyers: int, seed: int, varied: bool = False, holding: float = 3, spare: float = 10
) -> dict[str, Any]:
    """A vendor-managed chain as in section 6.4.3, in which the vendor can just cover what the distributors cannot.

    If `varied`, risk, penalty and subsidy differ by member. The less the vendor's `holding` cost, the more it wants of
    its capacity, of which up to `spare` is left over.
    """
    rng = np.random.default_rng([distributors, buyers, seed])
    served_by = np.sort(np.append(np.arange(distributors), rng.integers(distributors, size=buyers - distributors)))
    demand, capacity = rng.uniform(40, 60, buyers).round(2), rng.uniform(5, 20, buyers).round(2)
    need = np.bincount(served_by, 0.8 * demand - capacity)
    hubs = (need + rng.uniform(-10, 10, distributors)).round(2)
    reserve = round(float(np.maximum(need - hubs, 0).sum() + rng.uniform(0, spare)), 2)

    def drawn(usual: float, low: float, high: float, count: int) -> Array:
        return rng.uniform(low, high, count).round(2) if varied else np.full(count, usual)

    document = yaml.safe_load(bundled()["vmi"].read_text(encoding="utf-8"))
    document.pop("variants", None)  # they name the bundled members
    vendor, distributor, buyer = (document["agents"][entry] for entry in ("vendor", "distributor", "buyer"))
    vendor["parameters"] |= {"capacity": reserve, "holding": holding}
    distributor["members"] = _members(
        "d", holding=2, capacity=hubs, subsidy=drawn(1, 0, 1, distributors), max_cover=0.9
    )
    buyer["members"] = _members(
        "b",
        distributor=[f"d{index}" for index in served_by],
        demand=demand,
        cover=0.8,
        capacity=capacity,
        holding=3,
        risk=drawn(2, 1, 6, buyers),
        penalty=drawn(1.5, 0, 3, buyers),
    )
    return document


def _members(prefix: str, **columns: Any) -> list[dict[str, Any]]:
    rows = zip(*(column.tolist() for column in np.broadcast_arrays(*columns.values())))
    return [{"name": f"{prefix}{index}", **dict(zip(columns, row))} for index, row in enumerate(rows)]


class TwoLevel(NamedTuple):
    """The leader sets the first `led` variables, all at least 0. Both minimise, and the rows bind the follower."""

    led: int
    rows: list[list[float]]
    limits: list[float]
    leader: list[float]
    follower: list[float]

    @classmethod
    def random(cls, led: int, following: int, count: int, seed: int) -> "TwoLevel":
        """Section 3.4.3, after Calvete, Galé and Mateo (2008)."""
        rng, width = np.random.default_rng([led, following, count, seed]), led + following
        rows = np.vstack([rng.uniform(0, 10, width), rng.uniform(-10, 10, (count - 1, width))]).round(2)
        leader, follower = rng.uniform(-10, 10, (2, width)).round(2).tolist()
        return cls(led, rows.tolist(), np.abs(rows).sum(axis=1).round(2).tolist(), leader, follower)

    def document(self) -> dict[str, Any]:
        names = [f"{'leader' if index < self.led else 'follower'}.x{index}" for index in range(len(self.leader))]

        def written(weights: list[float]) -> str:
            return " ".join(f"{weight:+}*{name}" for weight, name in zip(weights, names))

        def agent(own: list[str], cost: list[float]) -> dict[str, Any]:
            return {"decisions": {name.split(".")[1]: {"min": 0} for name in own}, "minimize": written(cost)}

        constraints = {
            f"r{i}": f"{written(row)} <= {limit}" for i, (row, limit) in enumerate(zip(self.rows, self.limits))
        }
        agents = {
            "leader": agent(names[: self.led], self.leader),
            "follower": agent(names[self.led :], self.follower) | {"constraints": constraints},
        }
        return {"simchain": 1, "hierarchy": ["leader", "follower"], "agents": agents}
