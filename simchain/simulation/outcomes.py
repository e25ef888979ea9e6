"""One round's answer: the equilibrium, or a single planner's optimum."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from simchain.scenario import Key, Scenario, load
from simchain.simulation import findings
from simchain.simulation.history import History
from simchain.simulation.numbers import plain
from simchain.simulation.optimisers import Optimisers, SolverLike
from simchain.simulation.play import NoEquilibrium, Play
from simchain.simulation.record import Record, frame, layout_of, series
from simchain.simulation.tables import Table, show

if TYPE_CHECKING:
    import pandas as pd

ScenarioLike: TypeAlias = Scenario | str | PathLike[str] | dict[str, Any]

_TOTAL = Key("", "total")


class Outcome(History):
    """What `solve` and `centralize` return. Figures that depend on chance not yet drawn are expectations."""

    @property
    def status(self) -> str:
        return str(self.records[-1].verdict["status"])

    @property
    def total(self) -> float | None:
        return self.records[-1].figure(_TOTAL)

    @property
    def agents(self) -> dict[str, dict[str, Any]]:
        """Each agent's part of `to_dict()`. It is empty if there is no answer."""
        agents: dict[str, dict[str, Any]] = self.to_dict()["agents"]
        return agents

    def to_dict(self) -> dict[str, Any]:
        return {"simchain": 1, **self.records[-1].to_dict()}

    def to_frame(self) -> pd.DataFrame:
        return frame(self.records[-1:]).drop(columns="round")

    def headline(self) -> list[str]:
        data = self.to_dict()
        gap = "" if data["gap"] is None or data["status"] == "optimal" else f", gap {data['gap']:.2%}"
        lines = [self.scenario.name, f"Status: {data['status']} (solver {data['solver']}{gap})", data["reason"]]
        if data["sampled"]:
            lines.append("Expectations were sampled, so nothing is proved.")
        labels = {"total": "Total", "equilibrium_total": "Total in equilibrium", "loss": "Lost without a planner"}
        lines += [f"{label}: {show(data[name])}" for name, label in labels.items() if data.get(name) is not None]
        if data.get("loss") and any("future_value" in agent for agent in data["agents"].values()):
            lines[-1] += ", future values included"
        if data.get("efficiency") is not None:
            lines.append(f"Efficiency: {data['efficiency']:.1%}")
        return [line for line in lines if line]

    def tables(self) -> list[Table]:
        data, layout = self.to_dict(), self.records[-1].layout
        agents = []
        for name, agent in data["agents"].items():
            gains = layout.senses[name] == "maximize"
            row = {"agent": name, "decisions": agent["decisions"]}
            row |= {"profit": agent["objective"] if gains else None, "cost": None if gains else agent["objective"]}
            if "interval" in agent:
                row |= {"range": " to ".join(map(show, agent["interval"] or ())), "degree": agent["degree"]}
            agents.append(row | {part: agent[part] for part in ("regret", "check", "binding")})
        return [Table.of("Agents", agents), Table.of("Payments", [p for p in data["payments"] if p["amount"] != 0])]

    def trace_table(self) -> Table:
        """The solver's search, step by step. It has no rows if the solver keeps no trace."""
        trace = self.records[-1].verdict.get("trace") or {"kind": "search", "steps": []}
        rows = [
            {"step": number, **{name.replace("_", " "): value for name, value in step.items()}}
            for number, step in enumerate(trace["steps"], 1)
        ]
        return Table.of(trace["kind"].capitalize(), rows)


def solve(scenario: ScenarioLike, solver: SolverLike = None, seed: int = 0, time_limit: float = 60) -> Outcome:
    """The first round's equilibrium, checked. `solver` stands in for the scenario's, which is `auto` by default."""
    scenario, optimisers = load(scenario), Optimisers(solver, seed, time_limit)
    play = Play(scenario.round(1, None, optimisers.seed), optimisers)
    try:
        play.finish()
        record = play.outlook()
    except NoEquilibrium as failure:
        record = failure.record
    return Outcome(scenario, [record], optimisers.seed)


def centralize(
    scenario: ScenarioLike, solver: SolverLike = None, seed: int = 0, time_limit: float = 60, efficiency: bool = False
) -> Outcome:
    """The first round if one planner made every decision for the best total, within everyone's constraints.

    The planner counts the agents' future values, as they do. With `efficiency`, the equilibrium is solved too, and the
    result has `equilibrium_total`, `loss` and `efficiency`.
    """
    scenario, optimisers = load(scenario), Optimisers(solver or "auto", seed, time_limit)
    round_, start = scenario.round(1, None, optimisers.seed), time.perf_counter()
    chain, planner = round_.chain, round_.planner
    solution = optimisers.solve(planner, optimisers.choice(chain))
    verdict = findings.verdict(round_, solution, round_.planner_sampled) | {"seconds": time.perf_counter() - start}
    if solution.point is None:
        record = Record(1, layout_of(chain), None, verdict)
    else:
        point, figures = solution.point, round_.foresee(solution.point)
        if planner.leader and not round_.planner_sampled:
            total = figures[chain.position[_TOTAL]]
            verdict["bound"] = findings.as_objective(solution.bound, planner.leader, point, total, "maximize")
        record = Record.of(1, chain, figures, verdict, findings.by_agent(round_, point, {}, optimisers))
    if efficiency:
        played = solve(scenario, solver, seed, time_limit).records[0]
        record = replace(record, verdict=verdict | _shortfall(played, record))
    return Outcome(scenario, [record], optimisers.seed)


def _shortfall(played: Record, planned: Record) -> dict[str, Any]:
    """Efficiency is profit over the best profit, or the least cost over cost. Across a change of sign it is None.

    What the planner gains in future value counts as if it were gained now.
    """
    reached, loss, share = played.figure(_TOTAL), math.nan, math.nan
    if reached is not None and planned.values is not None:
        keys = [key for key in played.layout.keys if key.section in ("total", "future_value")]
        loss = series([planned], keys).sum() - series([played], keys).sum()
        best = reached + loss
        share = reached / best if best > 0 <= reached else best / reached if reached < 0 > best else math.nan
    return {"equilibrium_total": reached, "loss": plain(loss), "efficiency": plain(share)}
