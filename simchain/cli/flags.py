"""From the shared flags to the API's arguments."""

from argparse import Namespace
from collections.abc import Iterable
from typing import Any

from simchain.errors import InputError
from simchain.scenario import Scenario, load
from simchain.scenario.reading import parse_value


def assignments(flag: str, texts: Iterable[str]) -> list[tuple[str, str]]:
    """Each `PATH=VALUE` as a pair. An `=` in a quoted name is part of the path."""
    pairs = []
    for text in texts:
        cuts = (at for at, char in enumerate(text) if char == "=" and text.count("[", 0, at) <= text.count("]", 0, at))
        cut = next(cuts, 0)
        path, value = text[:cut].strip(), text[cut + 1 :].strip()
        if not path or not value:
            raise InputError(f"{flag} {text}: write a name, '=' and a value, with no spaces between them.")
        pairs.append((path, value))
    return pairs


def once_each(flag: str, texts: Iterable[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for path, value in assignments(flag, texts):
        if found.setdefault(path, value) != value:
            raise InputError(f"{flag}: {path} is given twice, as {found[path]} and as {value}.")
    return found


def values(flag: str, texts: Iterable[str]) -> dict[str, Any]:
    """The values by path, in the order in which they take effect: the last wins."""
    found: dict[str, Any] = {}
    for path, value in assignments(flag, texts):
        found.pop(path, None)
        found[path] = parse_value(value)
    return found


def scenario_of(flags: Namespace) -> Scenario:
    """The scenario with `--variant` and `--set` applied."""
    first, *others = flags.variant or [None]
    scenario = load(flags.scenario, values("--set", flags.set), first)
    for variant in others:
        scenario = scenario.with_overrides(variant=variant)
    return scenario


def given(flags: Namespace, *names: str) -> dict[str, Any]:
    """Those of the flags that were given, so that the API's defaults hold for the rest."""
    return {name: getattr(flags, name) for name in names if getattr(flags, name) is not None}


def solving(flags: Namespace, scenario: Scenario) -> dict[str, Any]:
    """`solver`, `seed` and `time_limit`. Options without `--solver` are for the scenario's own solver."""
    arguments = given(flags, "solver", "seed", "time_limit")
    if options := values("--solver-option", flags.solver_option):
        name, written = (flags.solver, {}) if flags.solver else scenario.round().chain.solver
        options = {key: value.real if isinstance(value, float) else value for key, value in options.items()}
        arguments["solver"] = {"name": name, **written, **options}
    return arguments
