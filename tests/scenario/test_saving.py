"""A scenario carries its tables with it, and its shape is published."""

import json
import pickle
import shutil
from pathlib import Path

import pytest

import simchain.scenario
from simchain.errors import InputError
from simchain.scenario import Scenario, bundled, load
from simchain.scenario.format.schema import json_schema
from tests.scenario.helpers import column, play

FILES = {
    "scenario.yaml": """\
simchain: 1
hierarchy: [hub, shop]
parameters:
  wave: {series: weeks.csv, column: high tide}
  luck: {distribution: empirical, file: weeks.csv, column: high tide}
agents:
  hub:
    members: [{name: 007, h: 1}, {name: 1.10, h: 2}]
    decisions: {x: {min: -.inf, max: 1e3, rule: h}}
  shop:
    parameters: {unit_cost: 1, H: 100}
    members: {file: shops.csv, decimal: ","}
    minimize: >
      unit_cost * wave + luck + extra
        + hub.x +
        h + H
variants:
  dear: {007.h: 5}
""",
    "weeks.csv": "week,High Tide,longer\n1,10,1\n2,20,1\n3,,1\n",
    "shops.csv": """\
Name;Hub;Unit Cost;extra;h;Opened
NO;007;1,500;{fuzzy: [1, 2, 3]};3;2020-01-01
Zürich Süd;1.10;;{series: weeks.csv, column: longer};2 * unit_cost;soon
""",
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "shop").mkdir()
    for name, text in FILES.items():
        (tmp_path / "shop" / name).write_text(text, encoding="utf-8")
    return tmp_path / "shop"


def test_tables_give_parameters_in_every_form(folder):
    scenario = load(folder, {"luck": 0})
    played = play(scenario, 2)
    assert column(played, "NO", "objective") == [15 + 2 + 1 + 103, 30 + 2 + 1 + 103]
    assert column(played, "Zürich Süd", "objective") == [10 + 1 + 2 + 102, 20 + 1 + 2 + 102]
    assert (scenario.name, sorted(scenario.files)) == ("shop", ["shops.csv", "weeks.csv"])


def test_a_scenario_travels_without_its_files(folder, tmp_path):
    scenario = load(folder, {"shop.unit_cost": {"series": "weeks.csv", "column": "week"}, "NO.extra": 9}, "dear")
    shutil.rmtree(folder)
    (tmp_path / "one.yaml").write_text(scenario.to_yaml(), encoding="utf-8")
    saved = Scenario.from_dict(json.loads(json.dumps(scenario.to_dict(), allow_nan=False)))
    pickled = pickle.loads(pickle.dumps(scenario))
    for copy in (saved, pickled, load(tmp_path / "one.yaml")):
        assert play(copy, 2) == play(scenario, 2)
    assert saved.fingerprint == pickled.fingerprint == scenario.fingerprint
    with pytest.raises(InputError, match=r"scenario\.yaml, line 4: the series for wave"):
        saved.check_rounds(3)
    with pytest.raises(InputError, match="reads no files"):
        saved.with_overrides({"wave": {"series": "weeks.csv", "column": "week"}})


def test_the_fingerprint_follows_the_content_and_not_the_folder(folder, tmp_path):
    first = load(folder).fingerprint
    assert load(shutil.copytree(folder, tmp_path / "other")).fingerprint == first
    seen = {first, load(folder, {"NO.h": 1}).fingerprint, load(folder, variant="dear").fingerprint}
    for name, old, new in [("shops.csv", "1,500", "1,600"), ("weeks.csv", "20", "21")]:
        (folder / name).write_text(FILES[name].replace(old, new), encoding="utf-8")
        seen.add(load(folder).fingerprint)
    assert len(seen) == 5


def test_damaged_data_is_no_scenario():
    with pytest.raises(InputError, match="not a saved scenario"):
        Scenario.from_dict({"document": {}})


@pytest.mark.parametrize("name", bundled())
def test_each_bundled_scenario_and_variant_loads(name):
    scenario = load(name)
    for variant in scenario.variants:
        scenario.with_overrides(variant=variant).check_rounds(scenario.rounds)
    assert Scenario.from_dict(scenario.to_dict()).round().chain.keys == scenario.round().chain.keys


def test_the_shipped_json_schema_is_current():
    """Renew it with `python -m simchain.scenario.format.schema > simchain/scenario/schema.json`."""
    shipped = json.loads((Path(simchain.scenario.__file__).parent / "schema.json").read_text())
    assert shipped == json.loads(json_schema())
    assert shipped["$defs"]["Agent"]["additionalProperties"] is False
