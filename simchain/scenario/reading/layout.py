"""Tell a table's header and rows from the titles, notes and totals that people put around them."""

import math
import re
import statistics
from collections.abc import Collection
from typing import NamedTuple

from simchain import limits
from simchain.errors import InputError
from simchain.scenario.reading.numerals import readings
from simchain.scenario.reading.table import Cell, folded, spelled

HEADER_WITHIN = 50
_NOTE = re.compile(
    r"# |\*|`{3}|(source|note|quelle|fuente|generated|exported|printed)s?( on| at| by)? ?:", re.IGNORECASE
)
_TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum|summe|gesamt|totale|totaal|合计|合計):?", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    @property
    def width(self) -> int:
        """The cells up to the last that is filled."""
        return next((len(self.cells) - gap for gap, cell in enumerate(reversed(self.cells)) if cell != ""), 0)

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    def matches(self, expected: Collection[str]) -> int:
        return len({folded(cell) for cell in self.cells if isinstance(cell, str)}.intersection(expected))

    @property
    def numeric(self) -> bool:
        return all(_values(cell) for cell in self.cells if cell != "")

    def starts(self, pattern: re.Pattern[str], whole: bool) -> bool:
        """Whether the first cell that is filled matches."""
        first = next((cell for cell in self.cells if cell != ""), "")
        return isinstance(first, str) and bool(pattern.fullmatch(first) if whole else pattern.match(first))


def too_large(name: str) -> InputError:
    return InputError(f"{name}: the table has over {limits.TABLE_CELLS:,} cells, the limit.")


def find_header(rows: list[Row], sought: Collection[str]) -> int:
    """The position of the row with the most columns sought or, with none, of the first that is as full as most."""
    rows = rows[:HEADER_WITHIN]
    best = max(range(len(rows)), key=lambda index: (rows[index].matches(sought), rows[index].filled))
    if rows[best].matches(sought):
        return best
    usual = statistics.median_high(row.filled for row in rows)
    full = next(index for index, row in enumerate(rows) if row.filled >= usual)
    return full - 1 if full and _values(rows[full].cells[-1]) else full  # a header may leave its corner empty


def arrange(name: str, header: Row, body: list[Row]) -> tuple[list[str], list[Row]]:
    """The names of the columns that have one, and those columns' cells in each row of data. Raises InputError."""
    if len(header.cells) * len(body) > limits.TABLE_CELLS:
        raise too_large(name)
    named = {index: _title(cell) for index, cell in enumerate(header.cells) if cell != ""}
    rows = []
    for row in body:
        kept = Row(row.line, [row.cells[index] if index < len(row.cells) else "" for index in named])
        if (kept.filled > 1 or not kept.starts(_NOTE, whole=False)) and (kept.filled or len(header.cells) == 1):
            rows.append(kept)
    if len(rows) > 1 and rows[-1].starts(_TOTAL, whole=True):
        if not _adds_up(rows):
            cause = "this looks like a row of totals, but does not add up. Delete it or, if it is data, move it up."
            raise InputError(f"{name}, row {rows[-1].line}: {cause}")
        rows.pop()
    return list(named.values()), rows


def _values(cell: Cell) -> dict[str, float]:
    return readings(cell) if isinstance(cell, str) else {} if isinstance(cell, dict) else dict.fromkeys(".,", cell)


def _adds_up(rows: list[Row]) -> bool:
    """Whether each number in the last row is the sum of those above it, under one decimal mark or the other."""
    columns = [list(map(_values, cells)) for cells in zip(*(row.cells for row in rows)) if _values(cells[-1])]
    return bool(columns) and any(
        all(
            math.isclose(sum(cell.get(mark, 0) for cell in above), last.get(mark, math.nan)) for *above, last in columns
        )
        for mark in ".,"
    )


def _title(cell: Cell) -> str:
    return f"({cell['problem']})" if isinstance(cell, dict) else " ".join(spelled(cell).split())
