"""What a solver proposes, and what the certificate makes of it. Values are costs: lower is better."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from simchain.game.model import Point

Status: TypeAlias = Literal["optimal", "equilibrium", "infeasible", "unbounded", "unknown"]


@dataclass(frozen=True)
class Step:
    """A vertex that Kth-Best visited, or a swarm's best point after an iteration."""

    point: Point
    rejected_by: tuple[str, ...] = ()
    satisfaction: Mapping[str, float | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Trace:
    kind: Literal["vertices", "convergence"]
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Proposal:
    """A solver's claim, not yet checked: a value for every variable, or the `reason` why it has none."""

    point: Point | None = None
    bound: float | None = None
    """No equilibrium costs the leader less."""
    verdict: Literal["infeasible", "unbounded"] | None = None
    reason: str | None = None
    trace: Trace | None = None


@dataclass(frozen=True)
class Check:
    """One player's best reply to a point, and what it would gain by it."""

    regret: float
    """At least 0; inf if the player can gain without limit."""
    proved: bool
    """Whether the reply comes from an exact or global solve, and not from a search."""
    reply: Point | None
    """Its own variables and those of the later players who answer; None if it has no best reply."""
    content: bool
    """Whether the regret is small enough to count as none."""


@dataclass(frozen=True)
class Solution:
    """A checked answer. It has a point only if its status is `optimal` or `equilibrium`, and a reason otherwise."""

    status: Status
    solver: str
    point: Point | None = None
    checks: Mapping[str, Check] = field(default_factory=dict)
    """By player. A sole leader has none."""
    bound: float | None = None
    gap: float | None = None
    reason: str | None = None
    trace: Trace | None = None
