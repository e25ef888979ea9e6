"""The scenarios with known answers that the tests keep."""

import json
from pathlib import Path

import simchain

CASES = Path(__file__).parents[1] / "tests" / "cases"
ANSWERS = json.loads((CASES / "answers.json").read_text())
PROBLEMS = [f"p{number:02}.yaml" for number in range(1, 13)]


def load(name: str, overrides: dict | None = None):
    return simchain.load(CASES / name if (CASES / name).exists() else name, overrides)


def optimum(problem: str) -> float:
    """The leader's objective at the equilibrium of one of PROBLEMS."""
    case = next(case for case in ANSWERS if case["scenario"] == problem and case["call"] == "solve")
    return case["expect"]["agents.leader.objective"]
