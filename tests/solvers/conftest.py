from pathlib import Path

import pytest

import simchain

CASES = Path(__file__).parents[1] / "cases"


@pytest.fixture
def case():
    """Loads a scenario of tests/cases by its name."""
    return lambda name, overrides=None: simchain.load(CASES / f"{name}.yaml", overrides=overrides)


@pytest.fixture
def solved():
    """Solves the game among the given agents, who move one after another unless `hierarchy` says otherwise."""

    def solve(hierarchy=None, solver="auto", **agents):
        scenario = simchain.load({"simchain": 1, "hierarchy": hierarchy or list(agents), "agents": agents})
        return simchain.solve(scenario, solver=solver).to_dict()

    return solve
