"""A table whose cells become numbers only when they are asked for, so that unused columns do no harm."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, TypeAlias

from simchain.errors import InputError
from simchain.scenario.reading.numerals import readings

Cell: TypeAlias = str | float | dict[str, str]
"""Text (empty for an empty cell), a number, or `{"problem": cause}` for a cell that is an error to use."""


def folded(name: str) -> str:
    """A column's name without letter case, spaces, underscores and hyphens."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name).casefold())


def spelled(cell: str | float) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


@dataclass(frozen=True)
class Table:
    """Rows under a header. Methods take a row's position, from 0, and one of `columns`."""

    name: str
    columns: list[str]
    rows: list[list[Cell]] = field(repr=False)
    lines: list[int] = field(repr=False)
    """Each row's number in its file."""
    decimal: str | None = None
    """The decimal mark, if the user stated it."""
    commas: bool = False
    """Whether commas part the cells, which makes a point the decimal mark unless the numbers say otherwise."""

    def __len__(self) -> int:
        return len(self.rows)

    def to_data(self) -> dict[str, Any]:
        """Plain data that JSON can hold."""
        return {part.name: getattr(self, part.name) for part in fields(self)}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Table:
        return cls(**data)

    def find(self, name: str) -> str | None:
        """The column of this name, else the one that differs only in case and spacing. InputError if several do."""
        found = [c for c in self.columns if c == name] or [c for c in self.columns if folded(c) == folded(name)]
        if len(found) > 1:
            raise InputError(f"{self.name}: the columns '{found[0]}' and '{found[1]}' both mean '{name}'. Rename one.")
        return found[0] if found else None

    def place(self, row: int, column: str | None = None) -> str:
        """`buyers.csv, row 4, column 'penalty'`, with rows counted as a spreadsheet shows them."""
        return f"{self.name}, row {self.lines[row]}" + (f", column '{column}'" if column else "")

    def text(self, row: int, column: str) -> str:
        """A cell's text without the spaces around it; empty for an empty cell. InputError if it cannot be known."""
        cell = self._cell(row, column)
        return spelled(cell)

    def number(self, row: int, column: str) -> float | None:
        """A cell's number, or None if it is empty. Raises InputError for text, and for a number that is ambiguous."""
        cell = self._cell(row, column)
        if not isinstance(cell, str):
            return float(cell)
        if not cell:
            return None
        values = readings(cell)
        if not values and cell.lower() in ("true", "false"):
            return float(cell.lower() == "true")
        if not values:
            raise InputError(f"{self.place(row, column)}: '{cell[:60]}' is not a number.")
        if self.decimal and self.decimal not in values:
            raise InputError(
                f"{self.place(row, column)}: '{cell}' is not a number with the decimal mark '{self.decimal}'."
            )
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        if mark := self.decimal or self._settled(column, cell):
            return values[mark]
        raise InputError(
            f"{self.place(row, column)}: '{cell}' is ambiguous: it is {values['.']:.15g} with a decimal point and "
            f'{values[","]:.15g} with a decimal comma. Add decimal: "." or decimal: "," beside the file\'s name.'
        )

    @cached_property
    def _positions(self) -> dict[str, int | None]:
        counts = Counter(self.columns)
        return {column: position if counts[column] == 1 else None for position, column in enumerate(self.columns)}

    @cached_property
    def _marks(self) -> dict[str | None, set[str]]:
        """The decimal marks that each column's numbers show, and under None those of the whole table."""
        marks = {c: set() if folded(c) == "name" else _shown(cells) for c, cells in zip(self.columns, zip(*self.rows))}
        return {None: set().union(*marks.values())} | marks

    def _cell(self, row: int, column: str) -> str | float:
        if (position := self._positions[column]) is None:
            raise InputError(f"{self.name}: two columns are called '{column}'. Rename one.")
        cell = self.rows[row][position]
        if isinstance(cell, dict):
            raise InputError(f"{self.place(row, column)}: {cell['problem']}")
        return cell

    def _settled(self, column: str, cell: str) -> str | None:
        """The decimal mark that the column's other numbers show, or failing those the whole table's."""
        marks = self._marks[column] or self._marks[None] or ({"."} if self.commas and "." in cell else set())
        return next(iter(marks)) if len(marks) == 1 else None


def _shown(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that some cell needs. A column with text says nothing, nor does a code such as `01.2024`."""
    marks: set[str] = set()
    for cell in {cell for cell in cells if isinstance(cell, str) and cell}:
        values = readings(cell)
        if not values or re.match(r"0\d", cell):
            return set()
        if len(values) == 1:
            marks.update(values)
    return marks
