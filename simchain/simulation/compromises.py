"""The table of equilibria over pairs of feasibility degrees, from which the parties to a fuzzy game choose."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from simchain.errors import InputError
from simchain.scenario import join_path, load
from simchain.simulation.optimisers import SolverLike
from simchain.simulation.outcomes import Outcome, ScenarioLike, solve
from simchain.simulation.tables import Result, Table, flatten

if TYPE_CHECKING:
    import pandas as pd

_MOST_COLUMNS = 8


@dataclass(repr=False)
class Compromise(Result):
    """What `compromise` returns."""

    outcomes: dict[tuple[float, float], Outcome]
    """By the first level's alpha and that of all later levels."""

    def to_dict(self) -> dict[str, Any]:
        return {"simchain": 1, "rows": [_row(*pair, outcome) for pair, outcome in self.outcomes.items()]}

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        rows = self.to_dict()["rows"]
        for row in rows:
            for name, agent in row.pop("agents").items():
                low, high = agent["interval"] or (None, None)
                row |= flatten(
                    {**agent["decisions"], "objective": agent["objective"], "low": low, "high": high}, f"{name}."
                )
        return pd.DataFrame(rows)

    def headline(self) -> list[str]:
        return ["Each row is the equilibrium at the least degrees of feasibility that leader and followers accept."]

    def tables(self) -> list[Table]:
        rows = []
        for row in self.to_dict()["rows"]:
            agents = row["agents"]
            shown = {
                name.replace("_", " "): row[name] for name in ("leader_alpha", "follower_alpha", "status", "degree")
            }
            objectives = {f"{name}.objective": agent["objective"] for name, agent in agents.items()}
            decisions = dict(flatten({name: agent["decisions"] for name, agent in agents.items()}))
            figures = objectives | decisions if len(objectives | decisions) <= _MOST_COLUMNS else objectives
            rows.append(shown | dict(list(figures.items())[:_MOST_COLUMNS]))
        return [Table.of("Compromises", rows)]


def _row(leader: float, follower: float, outcome: Outcome) -> dict[str, Any]:
    data = outcome.to_dict()
    parts = ("decisions", "objective", "interval", "degree", "regret")
    agents = {name: {part: agent.get(part) for part in parts} for name, agent in data["agents"].items()}
    degree = min((agent["degree"] for agent in agents.values() if agent["degree"] is not None), default=None)
    verdict = {part: data[part] for part in ("status", "reason", "total")}
    return {"leader_alpha": leader, "follower_alpha": follower, **verdict, "degree": degree, "agents": agents}


def compromise(
    scenario: ScenarioLike,
    degrees: Sequence[float] = (0.5, 0.6, 0.7, 0.8, 0.9, 1.0),
    solver: SolverLike = None,
    seed: int = 0,
    time_limit: float = 60,
) -> Compromise:
    """Solve for each pair of degrees in which followers ask at least as much as the leader (Han 2016, Table 4.2)."""
    scenario = load(scenario)
    chain = scenario.round().chain
    if not chain.fuzzy:
        raise InputError("The scenario has no fuzzy parameter, so there are no degrees to choose between.")
    pairs = [(a, b) for a in degrees for b in degrees if a == b or (a < b and len(chain.levels) > 1)]
    outcomes = {}
    for pair in pairs:
        alphas = {join_path([agent.entry, "alpha"]): pair[agent.level > 0] for agent in chain.agents.values()}
        outcomes[pair] = solve(scenario.with_overrides(alphas), solver, seed, time_limit)
    return Compromise(outcomes)
