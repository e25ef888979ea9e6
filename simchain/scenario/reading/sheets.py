"""Find the table in a CSV, TSV or xlsx file: its delimiter or sheet, its header, and its rows."""

import csv
import io
import re
import statistics
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from simchain import limits
from simchain.errors import InputError
from simchain.scenario.reading.numerals import readings
from simchain.scenario.reading.table import Cell, Table, folded
from simchain.scenario.reading.text import decode, garbled, read_bytes

_HEADER_WITHIN = 50
_DELIMITERS = ",;\t|"
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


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


def read_table(
    path: str | Path,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    expected: Iterable[str] = (),
) -> Table:
    """Read a table. `expected` are the columns sought, which tell the header from a title. Raises InputError."""
    name, sought = str(path), {folded(column) for column in expected}
    if decimal not in (None, ".", ","):
        raise InputError(f'{name}: decimal must be "." or ",", not \'{decimal}\'.')
    data = read_bytes(Path(path), limits.TABLE_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: this is an old or password-protected Excel file. Save it as plain xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        title, rows = _sheet(data, name, sheet, sought)
        return _table(f"{name}, sheet '{title}'", rows, sought, decimal, None)
    if sheet is not None:
        raise InputError(f"{name}: the sheet '{sheet}' was asked for, but only an xlsx file has sheets.")
    text, assumed = decode(data, name, encoding)
    if declared := re.match(r'"?sep=([^\n"])"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _fit(text[:200_000], candidate, sought))
    if text.count(delimiter) + text.count("\n") > limits.TABLE_CELLS:
        raise _too_large(name)
    return _table(name, list(_split(text, name, delimiter, assumed)), sought, decimal, delimiter)


def _too_large(name: str) -> InputError:
    return InputError(f"{name}: the table has over {limits.TABLE_CELLS:,} cells, the limit.")


def _clean(cell: Cell, assumed: bool = False) -> Cell:
    if not isinstance(cell, str):
        return cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).replace("\xa0", " ")
        if assumed and garbled(cell):
            advice = "Save the file as UTF-8, or add its code page beside its name, such as encoding: cp1250."
            return {"problem": f"'{cell[:60]}' is in an unknown encoding. {advice}"}
    cell = cell.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell  # how exports keep the zeros of 007


def _split(text: str, name: str, delimiter: str, assumed: bool = False) -> Iterator[Row]:
    """The rows that are not empty."""
    text = re.sub(rf'" +(?=[{re.escape(delimiter)}\n]|\Z)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 0
    try:
        for line, cells in enumerate(reader, 1):
            row = Row(line, [_clean(cell, assumed) for cell in cells])
            if row.filled:
                yield row
    except csv.Error as error:
        raise InputError(f"{name}, row {line + 1}: check the quotation marks from here on ({error}).") from None


def _fit(text: str, delimiter: str, sought: Collection[str]) -> tuple[int, bool, float, int]:
    """How well a delimiter explains the start of a text; more is better."""
    rows: list[Row] = []
    try:
        for row in islice(_split(text, "", delimiter), _HEADER_WITHIN):
            rows.append(row)
    except InputError:
        pass
    if not rows:
        return -1, False, 0, 0
    header, *body = rows[_header(rows, sought) :]
    even = sum(row.width <= len(header.cells) <= len(row.cells) for row in body) / len(body) if body else 1
    return header.matches(sought), header.filled > 1 and not _numeric(header), even, header.filled


def _numeric(row: Row) -> bool:
    return all(
        isinstance(cell, float) or (isinstance(cell, str) and readings(cell)) for cell in row.cells if cell != ""
    )


def _header(rows: list[Row], sought: Collection[str]) -> int:
    """The position of the row with the most columns sought or, with none, of the first that is as wide as most."""
    rows = rows[:_HEADER_WITHIN]
    best = max(range(len(rows)), key=lambda index: (rows[index].matches(sought), rows[index].filled > 1))
    if rows[best].matches(sought):
        return best
    usual = statistics.median_high(row.filled for row in rows)
    wide = next(index for index, row in enumerate(rows) if row.filled >= usual)
    return wide - 1 if wide and _numeric(Row(0, rows[wide].cells[-1:])) else wide


def _sheet(data: bytes, name: str, sheet: str | None, sought: Collection[str]) -> tuple[str, list[Row]]:
    from simchain.scenario.reading.workbook import read_sheets

    sheets: dict[str, list[Row]] = {}
    for title, grid in read_sheets(data, name, sheet).items():
        rows = [Row(line, [_clean(cell) for cell in cells]) for line, cells in grid]
        sheets[title] = [row for row in rows if row.filled]
    fits = {title: rows[_header(rows, sought)].matches(sought) for title, rows in sheets.items() if rows}
    best = [title for title, fit in fits.items() if fit == max(fits.values())]
    if len(best) > 1:
        raise InputError(
            f"{name}: the table could be on any of the sheets {', '.join(best)}. Name one with sheet: NAME."
        )
    if not best:
        raise InputError(f"{name}: the table is empty.")
    return best[0], sheets[best[0]]


def _table(name: str, rows: list[Row], sought: Collection[str], decimal: str | None, delimiter: str | None) -> Table:
    if not rows:
        raise InputError(f"{name}: the table is empty.")
    header, *body = rows[_header(rows, sought) :]
    if _numeric(header) and not header.matches(sought):
        raise InputError(f"{name}, row {header.line}: the table has no header. Add a row that names its columns.")
    if len(header.cells) * len(body) > limits.TABLE_CELLS:
        raise _too_large(name)
    for row in body if delimiter else ():
        if row.width > len(header.cells):
            raise InputError(
                f"{name}, row {row.line}: there are {row.width} cells, but the header has {len(header.cells)}. "
                f"Put a value that holds {delimiter!r} in quotes."
            )
    named = {index: _title(cell) for index, cell in enumerate(header.cells) if cell != ""}
    cells = [[row.cells[index] if index < len(row.cells) else "" for index in named] for row in body]
    kept = [(row.line, values) for row, values in zip(body, cells) if any(value != "" for value in values)]
    commas = delimiter == "," and len(header.cells) > 1
    return Table(
        name, list(named.values()), [values for _, values in kept], [line for line, _ in kept], decimal, commas
    )


def _title(cell: Cell) -> str:
    if isinstance(cell, dict):
        return f"({cell['problem']})"
    return " ".join(cell.split()) if isinstance(cell, str) else repr(cell).removesuffix(".0")
