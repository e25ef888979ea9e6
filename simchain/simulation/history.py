"""Rounds that have been played, and the pictures of an agent's problem that can be drawn from them afterwards."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simchain import solvers
from simchain.errors import InputError
from simchain.formula import Array, Tape
from simchain.game import Game, Player, Point, Variable
from simchain.game.tolerance import FEASIBILITY, excesses
from simchain.scenario import Key, Round, Scenario, State, split_path
from simchain.simulation.numbers import plain
from simchain.simulation.optimisers import Optimisers, whole
from simchain.simulation.record import Record
from simchain.simulation.structure import structure
from simchain.simulation.tables import Result, show
from simchain.solvers import Budget


@dataclass(repr=False, eq=False)
class History(Result):
    """A result made of rounds. It keeps no games: a round is set up again when a question needs it."""

    scenario: Scenario
    records: list[Record]
    seed: int = 0
    replication: int = 0

    def structure(self) -> dict[str, Any]:
        """Levels, roles, edges, contracts, events and formulas as written."""
        return structure(self.scenario)

    def curve(self, decision: str, round: int = 1, points: int = 21, time_limit: float = 10) -> dict[str, Any]:
        """Why this choice: the agent's objective as one decision varies, later levels answer and the rest stay put.

        `objective` is the expected one, and `weighed` adds the future value. Both are None at a value that breaks the
        agent's constraints or leaves a later agent without a reply.
        """
        round_, point = self._revisit(round, decision)
        owners = {d.path: (agent, d) for agent in round_.chain.agents.values() for d in agent.decisions if d.variable}
        if decision not in owners:
            raise InputError(f"{decision}: no agent optimises such a decision. Known: {show([*owners])}.")
        agent, name = owners[decision][0], str(owners[decision][1].variable)
        game, position = round_.game, round_.chain.position
        player = next(player for player in game.players if player.name == agent.name)
        budget = Optimisers(None, self.seed, time_limit).budget()
        values, answers = _sweep(game, point, player, name, whole("points", points, 2), budget)
        nothing = np.full(len(position), math.nan)
        figures = np.array([nothing if answer is None else round_.foresee(answer) for answer in answers])
        objective, ahead = figures[:, position[Key(agent.name, "objective")]], Key(agent.name, "future_value")
        future = figures[:, position[ahead]] if ahead in position else 0.0
        return {
            "agent": agent.name,
            "decision": decision,
            "sense": agent.sense,
            "chosen": plain(point[name]),
            "values": plain(values),
            "objective": plain(objective),
            "weighed": plain(objective + future if agent.sense == "maximize" else objective - future),
        }

    def regions(self, round: int = 1, points: int = 101, time_limit: float = 10) -> dict[str, Any]:
        """The feasible and inducible regions of a game in which a leader sets x and one follower sets y.

        `feasible[j][i]` is whether every constraint holds at `(x[i], y[j])`. `reply[i]` is the follower's answer to
        `x[i]`, and `inducible[i]` is whether that answer meets the leader's constraints.
        """
        round_, point = self._revisit(round)
        game = round_.game
        if [[len(player.variables) for player in level] for level in game.levels] != [[1], [1]]:
            raise InputError("Regions can be drawn only for one leader and one follower with one decision each.")
        leader, follower = game.players
        names = (*leader.variables, *follower.variables)
        xs, ys, feasible = _feasible_grid(game, names, point, whole("points", points, 2))
        free = replace(leader, constraints=())
        budget = Optimisers(None, self.seed, time_limit).budget()
        choices = [{names[0]: x} for x in xs.tolist()]
        answers = solvers.replies(Game.of([[free], [follower]], game.variables), point, free, choices, budget)
        return {
            "names": list(names),
            "chosen": plain([point[name] for name in names]),
            "x": plain(xs),
            "y": plain(ys),
            "feasible": feasible.tolist(),
            "reply": plain([answer[names[1]] if answer else math.nan for answer in answers]),
            "inducible": [
                answer is not None and max(excesses(leader.constraints, answer), default=0) <= FEASIBILITY
                for answer in answers
            ],
        }

    def _revisit(self, number: int, released: str | None = None) -> tuple[Round, Point]:
        """A round as its agents saw it, and what they chose. A pin on `released` is lifted."""
        played = len(self.records) - (bool(self.records) and self.records[-1].values is None)
        if whole("round", number, 1) > played:
            raise InputError(f"round: {number!r} is not one of the {played} rounds that were played.")
        scenario = self.scenario
        if released and released in scenario.overrides:
            scenario = scenario.with_overrides({released: None})
        round_ = scenario.round(number, self._state_before(number), self.seed, self.replication)
        return _as_played(round_, self.records[number - 1], released)

    def _state_before(self, number: int) -> State | None:
        """A saved run holds only its last state. The others come back by playing its decisions again."""
        if number > 1 and self.records[number - 2].next_state is None:
            for index, record in enumerate(self.records[: number - 1]):
                if record.next_state is None:
                    round_, point = self._revisit(record.number)
                    self.records[index] = replace(record, next_state=round_.settle(point)[1])
        return self.records[number - 2].next_state if number > 1 else None


def _as_played(round_: Round, record: Record, released: str | None = None) -> tuple[Round, Point]:
    pins = dict(record.verdict.get("pins", {}))
    if released:
        parts = split_path(released)  # a pin's path may also name the entry first
        pins = {path: value for path, value in pins.items() if split_path(path)[-len(parts) :] != parts}
    round_ = round_.pin(pins) if pins else round_
    decisions = (decision for agent in round_.chain.agents.values() for decision in agent.decisions)
    return round_, {d.variable: record.figure(d.key) or 0.0 for d in decisions if d.variable}


def _sweep(
    game: Game, point: Point, player: Player, name: str, points: int, budget: Budget
) -> tuple[list[float], list[Point | None]]:
    """Values of one variable, with the replies to each. Where most are out of reach, it closes in on the rest."""
    variable, chosen = game.variables[name], point[name]
    low, high = _window(variable, chosen, point)
    for _ in range(2):
        grid = np.linspace(low, high, points)
        grid = grid.round() if variable.integer else grid
        values = sorted({chosen, *grid[np.abs(grid - chosen) > 1e-9 * (high - low)].tolist()})
        answers = solvers.replies(game, point, player, [{name: value} for value in values], budget)
        reached = [index for index, answer in enumerate(answers) if answer is not None]
        if not 0 < len(reached) < len(values) / 2:
            break
        low, high = values[max(reached[0] - 1, 0)], values[min(reached[-1] + 1, len(values) - 1)]
    return values, answers


def _window(variable: Variable, chosen: float, point: Point, zoom: float = 1.0) -> tuple[float, float]:
    """A variable's bounds. In place of one that is absent or far off, a distance like the point's largest value."""
    reach = zoom * (max(map(abs, point.values())) or 1.0)
    low = variable.lower if chosen - variable.lower <= 10 * reach else chosen - reach
    high = variable.upper if variable.upper - chosen <= 10 * reach else chosen + reach
    return low, high


def _feasible_grid(game: Game, names: Sequence[str], point: Point, points: int) -> tuple[Array, Array, Any]:
    """A grid that is widened, up to a point, while the feasible region runs off it."""
    constraints = [constraint for player in game.players for constraint in player.constraints]
    tape = Tape([constraint.expr for constraint in constraints], names)
    equalities = np.array([constraint.equality for constraint in constraints], dtype=bool)
    for zoom in (1.0, 2.0, 4.0):
        across, up = (game.variables[name] for name in names)
        xs, ys = (np.linspace(*_window(game.variables[n], point[n], point, zoom), points) for n in names)
        excess = tape(np.array(np.meshgrid(xs, ys)))
        excess[equalities] = np.abs(excess[equalities])
        feasible = np.asarray((excess <= FEASIBILITY).all(axis=0))
        sides = [
            (feasible[:, 0], xs[0] > across.lower),
            (feasible[:, -1], xs[-1] < across.upper),
            (feasible[0], ys[0] > up.lower),
            (feasible[-1], ys[-1] < up.upper),
        ]
        if not any(side.any() and is_cut for side, is_cut in sides):
            break
    return xs, ys, feasible
