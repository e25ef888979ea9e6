"""Known answers, each worked out apart from simchain: by a closed form, an exhaustive search or another program."""

import json
from functools import reduce
from pathlib import Path

import pytest

import simchain

CASES = Path(__file__).parent / "cases"
SLOW = ("smd", "_random_")  # the solvers' own tests and the benchmarks take these


def one_of_each_kind():
    """The first answer for each scenario, call and solver, and all that concern contracts on the newsvendor."""
    kinds = {}
    for number, case in enumerate(json.loads((CASES / "answers.json").read_text())):
        if not any(mark in case["scenario"] for mark in SLOW):
            fields = str(sorted(path.split(".")[-1] for path in case.get("expect", ())).count("satisfaction"))
            apart = number if case["scenario"] == "newsvendor" else fields
            kinds.setdefault((case["scenario"], case["call"], case["group"], apart), case)
    return [pytest.param(case, id=f"{group}-{call}-{name}") for (name, call, group, _), case in kinds.items()]


def at(data, path):
    return reduce(lambda within, key: within[int(key) if isinstance(within, list) else key], path.split("."), data)


@pytest.mark.parametrize("case", one_of_each_kind())
def test_known_answer(case):
    file = CASES / case["scenario"]
    scenario = simchain.load(file if file.is_file() else case["scenario"], case.get("overrides"))
    claim = [case["claim"]] if "claim" in case else []
    result = getattr(simchain, case["call"])(scenario, *claim, **case.get("options", {})).to_dict()

    json.dumps(result, allow_nan=False)
    if "status" in case:
        assert result["status"] in case["status"]
    for path, expected in case.get("expect", {}).items():
        assert at(result, path) == pytest.approx(expected, rel=case["tolerance"], abs=case["tolerance"]), path
    if case["call"] == "solve" and result["agents"]:
        checked = [agent for agent in result["agents"].values() if agent["regret"] is not None]
        assert checked
        assert all(agent["regret"] <= 1e-6 + 1e-8 * abs(agent["objective"]) for agent in checked)
