"""The result of a run, and the file from which it can be read back and resumed."""

from __future__ import annotations

import json
import math
import platform
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simchain.errors import InputError
from simchain.files import refuse_overwrite, write_text
from simchain.scenario import Scenario, State
from simchain.simulation.history import History
from simchain.simulation.optimisers import SolverLike
from simchain.simulation.record import Record, frame, layout_of
from simchain.simulation.summary import summarise
from simchain.simulation.tables import Table, show

if TYPE_CHECKING:
    import pandas as pd

    from simchain.simulation.agents import AgentClasses

_WEAKEST_FIRST = ("played", "equilibrium", "optimal")
_PACKAGES = ("simchain-engine", "mesa", "numpy", "scipy", "pyscipopt", "highspy")


@dataclass(repr=False, eq=False)
class Run(History):
    """What `run` returns, and what a `SupplyChain` has played so far. Its length is the number of finished rounds."""

    planned_rounds: int = 1
    warmup: int = 0
    solver: SolverLike = None
    time_limit: float = 60
    stopped: dict[str, Any] | None = None
    """The `round`, `status` and `reason`, if a round had no equilibrium or was interrupted."""
    custom: tuple[str, ...] = ()
    """The agents that decided by a user's own code, which a saved run cannot hold."""
    versions: Mapping[str, str] | None = None
    """What played the rounds, if they were read from a file."""

    def __len__(self) -> int:
        return len(self.records)

    @property
    def status(self) -> str:
        """That of the round that stopped the run, else the weakest of any round."""
        if self.stopped:
            return str(self.stopped["status"])
        return min((str(r.verdict["status"]) for r in self.records), key=_WEAKEST_FIRST.index, default="unknown")

    @property
    def reason(self) -> str | None:
        return f"Stopped in round {self.stopped['round']}: {self.stopped['reason']}" if self.stopped else None

    @property
    def rounds(self) -> list[dict[str, Any]]:
        return [{"round": record.number, **record.to_dict()} for record in self._complete()]

    @property
    def summary(self) -> dict[str, Any]:
        return summarise(self.records, self.warmup)

    def to_dict(self) -> dict[str, Any]:
        state = self.records[-1].next_state if self.records else None
        scenario = None
        with suppress(InputError):  # it holds Python functions
            scenario = self.scenario.to_dict()
        return {
            "simchain": 1,
            "status": self.status,
            "reason": self.reason,
            "stopped": self.stopped and dict(self.stopped),
            "seed": self.seed,
            "replication": self.replication,
            "planned_rounds": self.planned_rounds,
            "solver": _as_json(self.solver),
            "time_limit": self.time_limit if math.isfinite(self.time_limit) else None,
            "custom": list(self.custom),
            "summary": self.summary,
            "rounds": self.rounds,
            "structure": self.structure(),
            "scenario": scenario,
            "overrides": dict(self.scenario.overrides),
            "next_state": state and state.to_dict(),
            "versions": dict(self.versions or _versions()),
        }

    def to_frame(self) -> pd.DataFrame:
        return frame(self._complete())

    def headline(self) -> list[str]:
        counted = f", summed up from round {self.warmup + 1}" if self.warmup else ""
        rounds = f"{len(self)} round{'' if len(self) == 1 else 's'}"
        lines = [self.scenario.name, f"Status: {self.status} ({rounds}, seed {self.seed}{counted})", self.reason]
        played = [r for r in self.records if r.verdict["status"] == "played"]
        if played:
            lines.append(
                f"Not an equilibrium in {len(played)}, first in round {played[0].number}: {played[0].verdict['reason']}"
            )
        if {record.verdict["solver"] for record in self.records} == {"rules"}:
            lines.append("No decision was left to optimise.")
        if any(record.verdict.get("sampled") for record in self.records):
            lines.append("Expectations were sampled, so nothing is proved.")
        return [line for line in lines if line]

    def tables(self) -> list[Table]:
        summary = self.summary
        rows: list[dict[str, Any]] = []
        for name, figures in (*summary["agents"].items(), ("whole chain", summary["chain"])):
            total, costs = figures.pop("total"), figures.pop("sense", None) == "minimize"
            row = {"agent": name, "profit": None if costs else total, "cost": total if costs else None}
            rows.append(row | {part.replace("_", " "): value for part, value in figures.items() if part != "mean"})
        if all(row["profit"] is None for row in rows[:-1]) and rows[-1]["profit"] is not None:
            rows[-1] |= {"profit": None, "cost": 0.0 - rows[-1]["profit"]}
        return [Table.of("Summary", rows if summary["rounds"] else [])]

    def save(self, path: str | PathLike[str], force: bool = False) -> None:
        """Write `to_dict()` as JSON, all at once or not at all. A file that exists is kept, unless `force` is set."""
        refuse_overwrite([Path(path)], force)
        write_text(Path(path), json.dumps(self.to_dict(), allow_nan=False))

    def resume(
        self, rounds: int | None = None, on_round: Callable[[Run], object] | None = None, agents: AgentClasses = None
    ) -> Run:
        """A new run that goes on from this one until there are `rounds` in all, by default as many as were planned."""
        from simchain.simulation.model import SupplyChain

        model = SupplyChain(self.scenario, self.seed, self.solver, self.time_limit, self.replication, agents)
        if model.result.custom != self.custom:
            raise InputError(f"agents: give the classes that this run was started with, for: {show(self.custom)}.")
        model.result.records += self.records
        return model.play_out(self.planned_rounds if rounds is None else rounds, self.warmup, on_round)

    def _complete(self) -> list[Record]:
        """The records, with any expectations that were put off."""
        for index, record in enumerate(self.records):
            if record.awaits_expectation:
                round_, point = self._revisit(record.number)
                self.records[index] = record.with_expected(round_.expected(point))
        return self.records


def _as_json(solver: SolverLike) -> Any:
    if solver is None or isinstance(solver, str):
        return solver
    return dict(solver) if isinstance(solver, Mapping) else type(solver).__name__


def _versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}}


def load_run(path: str | PathLike[str]) -> Run:
    """Read a saved run: a JSON file, or a folder with a `run.json`."""
    file = Path(path) / "run.json" if Path(path).is_dir() else Path(path)
    try:
        data = json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(f"{file}: it cannot be read ({error.strerror}).") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file}: it is not JSON ({error}).") from None
    if not isinstance(data, dict) or not isinstance(data.get("rounds"), list):
        raise InputError(f"{file}: it is not a saved run.")
    if data.get("simchain") != 1:
        raise InputError(f"{file}: it has format {data.get('simchain')!r}, and this simchain reads format 1.")
    if data.get("scenario") is None:
        raise InputError(f"{file}: it holds no scenario. One with Python functions cannot be saved.")
    try:
        return _rebuild(data)
    except InputError as error:
        raise InputError(*(f"{file}: {problem}" for problem in error.problems)) from None
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{file}: the saved run is damaged ({type(error).__name__}: {error}).") from None


def _rebuild(data: Mapping[str, Any]) -> Run:
    run = Run(Scenario.from_dict(data["scenario"]), [], data["seed"], data["replication"], data["planned_rounds"])
    run.warmup, run.solver, run.time_limit = data["summary"]["warmup"], data["solver"], data["time_limit"] or math.inf
    run.stopped, run.custom, run.versions = data["stopped"], tuple(data["custom"]), data["versions"]
    for number, saved in enumerate(data["rounds"], 1):
        if saved["round"] != number or saved["status"] not in _WEAKEST_FIRST:
            raise ValueError(f"round {number} is missing")
        chain = run.scenario.round(number, None, run.seed, run.replication).chain
        state = State.from_dict(data["next_state"]) if number == len(data["rounds"]) else None
        run.records.append(Record.from_dict(saved, layout_of(chain), state))
    return run
