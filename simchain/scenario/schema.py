"""The shape of a scenario file. `python -m simchain.scenario.schema` prints it as a JSON Schema."""

import json
import math
from collections.abc import Callable
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainValidator,
    Tag,
    WithJsonSchema,
    model_validator,
)

from simchain import limits
from simchain.scenario.payments import TYPES
from simchain.scenario.reading import as_name, resolve

VERSION = 1
Role: TypeAlias = Literal["vendor", "manufacturer", "distributor", "buyer", "retailer"]


class Unknown(NamedTuple):
    """Stands for the value of an unknown key, so that the error can offer the valid ones."""

    valid: tuple[str, ...]


def scalar(value: Any) -> Any:
    """Text that spells a number or a truth value, as that value."""
    return resolve(value.strip()) if isinstance(value, str) else value


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _number(value: Any) -> float:
    value = scalar(value)
    if not is_number(value) or not abs(value) < 1e308:
        raise ValueError("a finite number")
    return float(value)


def _whole(value: Any) -> int:
    value = scalar(value)
    if not is_number(value) or not 1 <= value <= limits.ROUNDS or value % 1:
        raise ValueError(f"a whole number from 1 to {limits.ROUNDS:,}")
    return int(value)


def _formula(value: Any) -> float | str:
    if isinstance(scalar(value), str):
        return str(value)
    if not isinstance(scalar(value), int | float):
        raise ValueError("a number or a formula")
    return float(scalar(value)) if isinstance(scalar(value), bool) else _number(value)


def _bound(value: Any) -> float | str:
    return (
        math.inf
        if scalar(value) in (math.inf, "inf")
        else -math.inf
        if scalar(value) in (-math.inf, "-inf")
        else _formula(value)
    )


def _name(value: Any) -> str:
    if value is None or isinstance(value, list | dict) or callable(value) or not as_name(value).strip():
        raise ValueError("a name")
    return as_name(value).strip()


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _typed(*types: str) -> WithJsonSchema:
    return WithJsonSchema({"type": list(types)})


def _either(*keys: str) -> Discriminator:
    """Tells the forms of a value apart: by the first of `keys` that it has, else by its kind."""

    def form(value: Any) -> str:
        if isinstance(value, dict):
            return next((f"<{key}>" for key in keys if key in value), "<mapping>")
        return "<list>" if isinstance(value, list) else "<plain>"

    return Discriminator(form)


Number: TypeAlias = Annotated[float, PlainValidator(_number), _typed("number")]
Count: TypeAlias = Annotated[int, PlainValidator(_whole), WithJsonSchema({"type": "integer", "minimum": 1})]
Text: TypeAlias = Annotated[str, BeforeValidator(lambda value: as_name(value) if is_number(value) else value)]
Name: TypeAlias = Annotated[str, PlainValidator(_name), _typed("string", "number")]
_NAMES = {"type": ["string", "number", "array"], "items": {"type": ["string", "number"]}}
Names: TypeAlias = Annotated[list[Name], BeforeValidator(_listed), WithJsonSchema(_NAMES)]
Formula: TypeAlias = Annotated[float | str, PlainValidator(_formula), _typed("number", "string")]
Bound: TypeAlias = Annotated[float | str, PlainValidator(_bound), _typed("number", "string")]
FormulaOrFunction: TypeAlias = Annotated[
    float | str | Callable[..., float],
    PlainValidator(lambda value: value if callable(value) else _formula(value)),
    _typed("number", "string"),
]
Hierarchy: TypeAlias = Annotated[list[Annotated[Names, Field(min_length=1)]], Field(min_length=1)]


class Shape(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _mark_unknown_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict) or cls.model_config["extra"] == "allow":
            return data
        valid = tuple(field.alias or name for name, field in cls.model_fields.items())
        return {key: value if key in valid else Unknown(valid) for key, value in data.items()}


class Reading(Shape):
    sheet: Name | None = Field(None, description="The sheet of an xlsx file.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, where the numbers do not show it.")
    encoding: str | None = Field(None, description="A text file's encoding, such as cp1250.")


class TableFile(Reading):
    """A CSV, TSV or xlsx file, relative to the scenario."""

    file: str


class Series(Reading):
    """One value a round: a list, or a file's column."""

    series: Annotated[
        Annotated[list[Number], Field(min_length=1), Tag("<list>")] | Annotated[str, Tag("<plain>")], _either()
    ]
    column: Name | None = None
    repeat: bool = Field(False, description="Start again after the last value.")


class Distribution(Reading):
    """A value that is drawn each round."""

    distribution: Literal["normal", "uniform", "poisson", "exponential", "lognormal", "gamma", "empirical"]
    mean: Formula | None = None
    sd: Formula | None = None
    low: Formula | None = None
    high: Formula | None = None
    values: Annotated[list[Number], Field(min_length=1)] | None = None
    file: str | None = None
    column: Name | None = None
    observed: bool = Field(False, description="Draw it before the decisions, not after.")


class Fuzzy(Shape):
    """A triangular or trapezoidal fuzzy number. `left` and `right` are membership functions of t."""

    fuzzy: list[Formula] = Field(min_length=3, max_length=4)
    left: Formula | None = None
    right: Formula | None = None


class PerValue(Shape):
    """One value for each related member of an entry or set."""

    per: Names
    values: Any = Field(None, description="By name, or one value for all.")
    formula: Formula | None = None


Value: TypeAlias = Annotated[
    Annotated[Formula, Tag("<plain>")]
    | Annotated[Series, Tag("<series>")]
    | Annotated[Distribution, Tag("<distribution>")]
    | Annotated[Fuzzy, Tag("<fuzzy>")]
    | Annotated[PerValue, Tag("<per>")],
    _either("per", "series", "distribution", "fuzzy"),
]
Rows: TypeAlias = Annotated[
    Annotated[list[dict[str, Any] | Name], Tag("<list>")]
    | Annotated[str, Tag("<plain>")]
    | Annotated[TableFile, Tag("<mapping>")],
    _either(),
]


class PerFormula(Shape):
    """One formula for each related member of an entry or set."""

    per: Names = []
    formula: FormulaOrFunction


Term: TypeAlias = Annotated[
    Annotated[FormulaOrFunction, Tag("<plain>")] | Annotated[PerFormula, Tag("<mapping>")], _either()
]
Constraints: TypeAlias = Annotated[
    Annotated[list[Term], Tag("<list>")] | Annotated[dict[str, Term], Tag("<mapping>")], _either()
]


class Solver(Shape):
    """A solver's name, with its options."""

    model_config = ConfigDict(extra="allow")
    name: Name = "auto"


SolverChoice: TypeAlias = Annotated[Annotated[Name, Tag("<plain>")] | Annotated[Solver, Tag("<mapping>")], _either()]


class Decision(Shape):
    min: Bound = Field(-math.inf, json_schema_extra=lambda schema: schema.pop("default", None))  # type: ignore[call-overload]
    max: Bound = Field(math.inf, json_schema_extra=lambda schema: schema.pop("default", None))  # type: ignore[call-overload]
    type: Literal["continuous", "integer", "binary"] = "continuous"
    per: Names = Field([], description="One decision for each related member of these entries or sets.")
    shared: bool = Field(False, description="One value for a member and its peers.")
    rule: FormulaOrFunction | None = Field(None, description="Makes the decision in place of optimising.")


class State(Shape):
    """A value carried from round to round."""

    initial: Formula = 0.0
    next: Formula
    per: Names = []


class Inventory(Shape):
    """Built-in stock keeping, filled by the decision `order`."""

    supplier: Name | None = Field(None, description="An entry or agent. Absent: an outside source without limit.")
    lead_time: Value = 0.0
    initial: Value = Field(0.0, description="The opening stock; a negative one is a backlog.")
    demand: Value | None = Field(None, description="Demand from outside the chain.")
    shortage: Literal["backorder", "lost"] = "backorder"


class Agent(Shape):
    """One agent, or with `members` a group that shares its formulas."""

    role: Role | None = None
    members: Rows | None = None
    links: Names = Field([], description="The agents that a single agent is tied to.")
    parameters: dict[str, Value] = {}
    terms: dict[str, Term] = {}
    decisions: dict[str, Decision | None] = {}
    maximize: FormulaOrFunction | None = None
    minimize: FormulaOrFunction | None = None
    maximise: FormulaOrFunction | None = None
    minimise: FormulaOrFunction | None = None
    future_value: FormulaOrFunction | None = Field(None, description="Counts in its favour, but only when it decides.")
    constraints: Constraints = []
    state: dict[str, State] = {}
    inventory: Inventory | None = None
    alpha: Formula = Field(0.5, description="The degree, 0 to 1, to which its fuzzy constraints must hold.")
    solver: SolverChoice | None = None

    @property
    def objectives(self) -> list[str]:
        """The keys under which it has an objective."""
        return [key for key in ("maximize", "maximise", "minimize", "minimise") if getattr(self, key) is not None]


Breaks: TypeAlias = Annotated[list[Annotated[list[Formula], Field(min_length=2, max_length=2)]], Field(min_length=1)]
_SLOTS: dict[str, Any] = {
    slot: {"type": ["number", "string", "object"]} for kind in TYPES.values() for slot in kind.slots
} | {"breaks": {"type": "array"}, "kind": {"enum": ["all_units", "incremental"]}}


def _with_slots(schema: dict[str, Any]) -> None:
    schema["properties"] |= _SLOTS | {"type": {"enum": [name for name in TYPES if name]}}
    schema["additionalProperties"] = False


class Contract(Shape):
    """One payment for each related pair. Its other keys are the slots of its type."""

    model_config = ConfigDict(extra="allow", json_schema_extra=_with_slots)
    payer: Name
    payee: Name
    type: Name | None = None
    enabled: bool = True


class Event(Shape):
    """Overrides that hold from one round to another, or to the end."""

    first: Count = Field(alias="from")
    last: Count | None = Field(None, alias="to")
    set: dict[str, Any]


class File(Shape):
    """A simchain scenario."""

    model_config = ConfigDict(title="simchain scenario")
    simchain: Literal[1] = Field(description="The format's version.")
    name: Text = ""
    description: Text = ""
    hierarchy: Hierarchy = Field(description="The levels, first mover first.")
    rounds: Count = Field(1, description="The default length of a run.")
    parameters: dict[str, Value] = {}
    terms: dict[str, Term] = {}
    sets: dict[str, Rows] = {}
    agents: dict[str, Agent] = Field(min_length=1)
    contracts: dict[str, Contract] = {}
    events: list[Event] = []
    variants: dict[str, dict[str, Any]] = Field({}, description="Named what-ifs: override paths and their values.")
    overrides: dict[str, Any] = Field({}, description="Override paths and values that are always in force.")
    solver: SolverChoice = "auto"


def json_schema() -> str:
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **File.model_json_schema()}
    return json.dumps(schema, indent=1, allow_nan=False).replace('"oneOf"', '"anyOf"')


if __name__ == "__main__":
    print(json_schema())
