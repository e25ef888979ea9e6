"""All that the page can ask. Each question holds the whole setting, so any worker can answer it."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Move(_Strict):
    """A decision that the user makes in an agent's place, once the levels before it have committed."""

    round: int = Field(ge=1)
    agent: str
    path: str
    value: float


class Question(_Strict):
    task: Literal["play", "curve", "scenario"]
    overrides: tuple[tuple[str, str], ...] = ()
    """Paths and values, in order, written as for `--set`."""
    solver: str | None = None
    moves: tuple[Move, ...] = ()
    round: int = Field(default=1, ge=1)
    """The round to play up to, or that of the curve."""
    known: int = Field(default=0, ge=0)
    """The rounds of this setting that the page already has."""
    decision: str = ""
