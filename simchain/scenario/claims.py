"""Read a claimed point, as `audit` is given it."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from simchain.formula import Array
from simchain.scenario.chain import Chain, Decision
from simchain.scenario.format.fields import is_number, scalar
from simchain.scenario.mistakes import Mistake, Mistakes, Place, hint, listing
from simchain.scenario.paths import join_path, split_path
from simchain.scenario.reading import Document


def claimed_point(
    chain: Chain, claim: Mapping[str, Any], figures: Callable[[dict[str, float]], Array]
) -> dict[str, float]:
    """A value for every variable. A decision that is pinned or has a rule may be named too, if it has that value."""
    mistakes, place = Mistakes(), Place.called("the claim")
    meanings, given = _meanings(chain), dict[Decision, float]()
    for path, value in Document.of(claim, "the claim").data.items():
        with mistakes.at(Place.called(f"the claim's {path}")):
            for names, number in _flattened(split_path(path), value):
                if names not in meanings:
                    raise Mistake(f"this is not a decision. {hint(join_path(names), map(join_path, meanings))}")
                given |= dict.fromkeys(meanings[names], number)
    mistakes.raise_any()
    point = {decision.variable: number for decision, number in given.items() if decision.variable}
    variables = dict.fromkeys(d.variable for agent in chain.agents.values() for d in agent.decisions if d.variable)
    if missing := [name for name in variables if name not in point]:
        mistakes.add(place, f"it gives no value for {listing(missing)}.")
    mistakes.raise_any()
    values = figures(point)
    for decision, number in given.items():
        if not math.isclose(actual := values[chain.position[decision.key]], number, rel_tol=1e-6, abs_tol=1e-6):
            why = "it is pinned at" if decision.pinned else "its rule gives" if decision.rule else "a peer shares it at"
            mistakes.add(None, f"{place}: {decision.path} is {number:g}, but {why} {actual:g}.")
    mistakes.raise_any()
    return point


def _meanings(chain: Chain) -> Mapping[tuple[str, ...], list[Decision]]:
    meanings = defaultdict(list)
    for agent in chain.agents.values():
        owners = (
            [(agent.name,)] if agent.entry == agent.name else [(agent.name,), (agent.entry,), (agent.entry, agent.name)]
        )
        for decision in agent.decisions:
            for owner in owners:
                for length in range(len(decision.key.index) + 1):
                    meanings[(*owner, decision.key.name, *decision.key.index[:length])].append(decision)
    return meanings


def _flattened(names: tuple[str, ...], value: Any) -> Iterator[tuple[tuple[str, ...], float]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _flattened((*names, key), inner)
    elif is_number(number := scalar(value)) and abs(number) < 1e308:
        yield names, float(number)
    else:
        raise Mistake(f"its value must be a finite number, but is {value!r}.")
