"""A round in progress.

The first level that has something to decide plans the whole round and commits to its part. Each later level takes its
best reply, which the plan's certificate has already worked out. Whenever something is committed that the plan did not
foresee, what is left of the game is solved again.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from typing import Any

from simchain import solvers
from simchain.errors import InputError, SimchainError
from simchain.formula import Array, evaluate
from simchain.game import Game, Point, Solution
from simchain.game.tolerance import FEASIBILITY, OPTIMAL_GAP, relative_gap, stray
from simchain.scenario import AgentSpec, Decision, Round, split_path
from simchain.simulation import findings
from simchain.simulation.numbers import plain
from simchain.simulation.optimisers import Optimisers
from simchain.simulation.record import Record, layout_of
from simchain.simulation.tables import flatten, show

_BY_RULES = Solution("optimal", "rules", {})


class NoEquilibrium(SimchainError):
    """A round cannot be played. `record` has its status and the reason."""

    def __init__(self, record: Record) -> None:
        super().__init__(record)
        self.record = record

    def __str__(self) -> str:
        verdict = self.record.verdict
        return f"Round {self.record.number} has no equilibrium ({verdict['status']}): {verdict['reason']}"


class Play:
    """One round, from its first level to its record."""

    def __init__(self, round_: Round, optimisers: Optimisers) -> None:
        self.round = self._unpinned = round_
        self.level = 0
        """How many levels have moved."""
        self._optimisers = optimisers
        self._pins: dict[str, float] = {}
        self._committed: dict[str, float] = {}
        self._plan: Solution | None = None
        """The solution of what was left of the game, and the level at which it was made."""
        self._planned_at = 0
        self._planner: AgentSpec | None = None
        self._opening: Solution | None = None
        """The solution of the whole game under the present pins, if there has been one. Its bound stays true."""
        self._foreseen: Array | None = None
        self._superseded: list[dict[str, Any]] = []
        self._seconds = 0.0

    @property
    def is_over(self) -> bool:
        return self.level == len(self.round.chain.levels)

    def plan(self) -> Solution:
        """What is committed, with what the other levels are expected to do. Raises NoEquilibrium."""
        if self._plan is None:
            with self._timed():
                solution = self._solve_rest() if self.round.chain.has_players else _BY_RULES
            if solution.point is None:
                verdict = findings.verdict(self.round, solution, self.round.sampled) | {"seconds": self._seconds, "pins": dict(self._pins)}
                raise NoEquilibrium(Record(self.round.number, layout_of(self.round.chain), None, verdict))
            self._plan, self._planned_at = solution, self.level
        return self._plan

    @property
    def point(self) -> Point:
        return {**(self.plan().point or {}), **self._committed}

    def known(self) -> Array:
        """The chain's figures so far: NaN for those that wait on a decision."""
        variables = self.round.game.variables if self.round.chain.has_players else ()
        return self.round.foresee({name: self._committed.get(name, math.nan) for name in variables})

    def reply(self, name: str) -> dict[str, Any]:
        """An agent's best reply. It is the planned one, unless the agent's own optimiser finds a better."""
        agent, layout = self.round.chain.agents[name], layout_of(self.round.chain)
        self.plan()
        if agent.solver and agent is not self._planner and any(decision.variable for decision in agent.decisions):
            game, point = self.round.game, self.point
            player = next(player for player in game.players if player.name == name)
            choice = self._optimisers.choice(self.round.chain, agent)
            with self._timed():
                check = solvers.check(game, point, player, self._optimisers.budget(), choice)
            if check.reply and not check.content:
                return layout.section(self.round.foresee({**point, **check.reply}), name, "decisions")
        return layout.section(self._foresee(), name, "decisions")

    def move(self, choices: Mapping[str, Mapping[str, Any]]) -> None:
        """Commit the next level: these agents' choices, and the planned value of all that they leave out."""
        planned = self.plan().point or {}
        changes = [change for name, choice in choices.items() for change in self._changes(name, choice)]
        chosen: dict[str, float] = {}
        for decision, value in changes:
            if decision.variable and chosen.setdefault(decision.variable, value) != value:
                raise InputError(f"{decision.path}: those who share this decision chose different values.")
        pins = {decision.path: value for decision, value in changes if not decision.variable}
        pinned = self._unpinned.pin(self._pins | pins) if pins else None
        own = {name: planned[name] for name in self._variables(self.level)} if planned else {}
        self.level += 1
        if changes:
            self._supersede()
        self._committed |= own | chosen
        if pinned:
            self._adopt(pinned, pins)

    def pin(self, path: str, value: float) -> None:
        """Fix a decision for this round. Levels after its agent's that have already moved will move again."""
        pins = {path: _number(path, value)}
        pinned = self._unpinned.pin(self._pins | pins)
        owner = split_path(path)[0]
        depth = min(agent.level for agent in pinned.chain.agents.values() if owner in (agent.name, agent.entry))
        self.level = min(self.level, depth + 1)
        self._supersede()
        self._adopt(pinned, pins)

    def finish(self) -> None:
        """Let every remaining level take its best reply."""
        while not self.is_over:
            chain = self.round.chain
            self.move({name: self.reply(name) for name in chain.levels[self.level] if chain.agents[name].solver})

    def outlook(self) -> Record:
        """The round as it is expected to end, before chance is drawn."""
        return Record.of(self.round.number, self.round.chain, self._foresee(), *self._judge())

    def settle(self) -> Record:
        """Draw chance, pay, and move the state on."""
        point, chain = self.point, self.round.chain
        figures, state = self.round.settle(point)
        expected = self.round.expected(point) if chain.uncertain else None
        return Record.of(self.round.number, chain, figures, *self._judge(), expected, state)

    def _solve_rest(self) -> Solution:
        chain, whole = self.round.chain, self.round.game
        game = whole.fix(self._committed) if self._committed else whole
        deciding = next((level for level in game.levels if any(player.variables for player in level)), ())
        agents = [chain.agents[player.name] for player in deciding if player.variables]
        self._planner = next((agent for agent in agents if agent.solver), None)
        choice = self._optimisers.choice(chain, self._planner)
        solution = self._optimisers.solve(game, choice)
        if not self._committed and solution.point is not None:
            self._opening = solution
        if solution.point is None and self.level:
            # Those who have moved can no longer see to their constraints, and those who have not must still answer.
            moved = {name for level in chain.levels[: self.level] for name in level}
            levels = [[replace(p, constraints=()) if p.name in moved else p for p in level] for level in game.levels]
            solution = self._optimisers.solve(Game.of(levels, game.variables), choice)
        return solution if solution is self._opening or not self.level else replace(solution, trace=None)

    def _judge(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The round's verdict, and the findings by agent."""
        plan, point, chain = self.plan(), self.point, self.round.chain
        verdict: dict[str, Any] = {"status": plan.status, "solver": plan.solver}
        if chain.has_players:
            game, faults = self.round.game, []
            if plan is not self._opening:
                with self._timed():
                    plan, faults = self._certify(plan, point)
            verdict = findings.verdict(self.round, plan, self.round.sampled)
            if game.leader:
                limits = {"bound": None if self.round.sampled else plan.bound}
                limits["worst_case"] = self._optimisers.worst_case(game, point)
                objective = self.round.expected(point)[list(chain.agents).index(game.leader.name)]
                sense = chain.agents[game.leader.name].sense
                verdict |= {
                    k: findings.as_objective(v, game.leader, point, objective, sense) for k, v in limits.items()
                }
            if faults:
                verdict |= {"status": "played", "reason": "; ".join(faults) + "."}
        found = findings.by_agent(self.round, point, plan.checks, self._optimisers)
        verdict |= {"seconds": self._seconds, "pins": dict(self._pins), "superseded": list(self._superseded)}
        return verdict, found

    def _certify(self, plan: Solution, point: Point) -> tuple[Solution, list[str]]:
        """Check a round that left its first plan. Those who moved before the last plan may now have regret."""
        game, agents = self.round.game, self.round.chain.agents
        checks, faults = {}, []
        for player in game.players:
            broken = findings.violations(game, player, point).items()
            faults += [f"{player.name} breaks {name}" for name, share in broken if share > FEASIBILITY]
            if math.isnan(evaluate([player.cost], point)[0]):
                faults.append(f"the objective of {player.name} is undefined")
            elif player is not game.leader:
                answered = agents[player.name].level >= self._planned_at and player.name in plan.checks
                check = checks[player.name] = (
                    plan.checks[player.name]
                    if answered
                    else solvers.check(game, point, player, self._optimisers.budget())
                )
                faults += [] if check.content else [f"{player.name} could gain {show(check.regret)}"]
        opening = self._opening or Solution("equilibrium", plan.solver)
        gap = None
        if game.leader and opening.bound is not None and not faults:
            gap = relative_gap(evaluate([game.leader.cost], point)[0], opening.bound)
        proved = gap is not None and gap <= OPTIMAL_GAP and all(check.proved for check in checks.values())
        certified = replace(opening, point=point, checks=checks, gap=gap)
        return replace(certified, status="optimal" if proved else "equilibrium"), faults

    def _changes(self, name: str, choice: Mapping[str, Any]) -> Iterator[tuple[Decision, float]]:
        """The decisions in which an agent departs from the plan. A pin is not the agent's to change."""
        chain = self.round.chain
        own = {".".join((d.key.name, *d.key.index)): d for d in chain.agents[name].decisions}
        if not isinstance(choice, Mapping):
            raise InputError(f"{name}: decide() must return its decisions by name, not {choice!r}.")
        for label, given in flatten(choice):
            if label not in own:
                raise InputError(f"{name}: decide() returned '{label}', which is no decision. Known: {show([*own])}.")
            decision = own[label]
            value, planned = _number(decision.path, given), self._foresee()[chain.position[decision.key]]
            if decision.pinned or math.isclose(value, planned, rel_tol=1e-11, abs_tol=1e-12):
                continue
            if (
                decision.variable
                and stray(variable := self.round.game.variables[decision.variable], value) > FEASIBILITY
            ):
                kind = "a whole number" if variable.integer else "a number"
                limits = f"{kind} from {variable.lower:g} to {variable.upper:g}"
                raise InputError(f"{decision.path}: decide() returned {value:g}, which is not {limits}.")
            yield decision, value

    def _variables(self, level: int) -> list[str]:
        agents = (self.round.chain.agents[name] for name in self.round.chain.levels[level])
        return [decision.variable for agent in agents for decision in agent.decisions if decision.variable]

    def _foresee(self) -> Array:
        if self._foreseen is None:
            self._foreseen = self.round.foresee(self.point)
        return self._foreseen

    def _supersede(self) -> None:
        """Drop the plan, and keep what the levels that moved under it had expected."""
        if self._plan is not None and self._planned_at < self.level:
            chain, foreseen = self.round.chain, plain(self._foresee())
            decisions = (decision for agent in chain.agents.values() for decision in agent.decisions)
            expected = {decision.path: foreseen[chain.position[decision.key]] for decision in decisions}
            self._superseded.append({"levels": list(range(self._planned_at, self.level)), "decisions": expected})
        self._plan = self._foreseen = None

    def _adopt(self, pinned: Round, pins: Mapping[str, float]) -> None:
        self.round, self._opening = pinned, None
        self._pins |= pins
        self._committed = {
            name: self._committed[name] for level in range(self.level) for name in self._variables(level)
        }

    @contextmanager
    def _timed(self) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self._seconds += time.perf_counter() - start


def _number(path: str, value: Any) -> float:
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{path}: {value!r} is not a number.")
    return float(value)
