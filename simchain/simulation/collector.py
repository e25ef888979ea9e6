"""The model's DataCollector."""

from __future__ import annotations

from collections import UserDict
from typing import TYPE_CHECKING, Any

import mesa

from simchain.scenario import Key

if TYPE_CHECKING:
    from simchain.simulation.model import SupplyChain

_FIGURES = ("objective", "regret", "decisions")


class Collector(mesa.DataCollector):  # type: ignore[misc]
    """Reports each round's status and total, and each agent's objective, regret and decisions.

    The record already holds all that, so the agents' rows are made when they are read, and not in every round.
    """

    def __init__(self, model: SupplyChain) -> None:
        reporters = {
            "round": lambda model: model.view().number,
            "status": lambda model: model.view().verdict.get("status"),
            "total": lambda model: model.view().figure(Key("", "total")),
        }
        super().__init__(reporters, {name: name for name in ("name", "role", *_FIGURES)})
        self._agent_records = _Rows(model)

    def _record_agents(self, model: SupplyChain) -> list[Any]:
        return [model.view()]


class _Rows(UserDict[float, list[Any]]):
    """By step: a round's record goes in, and a row for each agent comes out."""

    def __init__(self, model: SupplyChain) -> None:
        super().__init__()
        self._labels = [(agent.unique_id, agent.name, agent.role) for agent in model.agents]

    def __getitem__(self, step: float) -> list[Any]:
        agents = self.data[step][0].to_dict()["agents"]
        return [
            (int(step), number, name, role, *(agents[name][figure] for figure in _FIGURES))
            for number, name, role in self._labels
        ]
