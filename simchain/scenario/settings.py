"""The override paths of a scenario, with their values."""

from typing import Any, NamedTuple

from simchain.scenario.format.fields import scalar
from simchain.scenario.format.overrides import Changes, Kind
from simchain.scenario.format.source import Source, jsonable
from simchain.scenario.paths import join_path, split_path
from simchain.scenario.program import Program


class Setting(NamedTuple):
    kind: Kind
    value: Any
    """As written. None for a decision that is not pinned, and for an entry whose members differ."""


def settings(program: Program, changes: Changes, source: Source, rounds: int) -> dict[str, Setting]:
    hierarchy = next((change.value for change in changes.of([""], "hierarchy")), source.document.data["hierarchy"])
    found = {"hierarchy": Setting("hierarchy", jsonable(hierarchy)), "rounds": Setting("rounds", rounds)}
    for name in source.file.contracts:
        found[join_path([name, "enabled"])] = Setting("enabled", name in program.chain.contracts)
    for path, (kind, written) in program.inputs.settings.items():
        owner, *rest = split_path(path)
        renumbered = written and written.change and written.change.number is not None
        data = (
            changes.by_path[written.change.path].value
            if written and written.change and renumbered
            else written and written.data
        )
        setting = Setting(kind, jsonable(scalar(data)))
        if rest and owner in program.chain.agents and (entry := program.chain.agents[owner].entry) != owner:
            shared = join_path([entry, *rest])
            found[shared] = setting if found.get(shared, setting) == setting else Setting(kind, None)
        found[path] = setting
    return found
