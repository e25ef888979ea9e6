"""Read a CSV, TSV or xlsx file as a table, finding its delimiter or its sheet."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from simchain import limits
from simchain.errors import InputError
from simchain.scenario.reading.layout import HEADER_WITHIN, Row, arrange, find_header, too_large
from simchain.scenario.reading.table import Cell, Table, folded
from simchain.scenario.reading.text import decode, garbled, read_bytes

_DELIMITERS = ",;\t|"
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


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
        raise too_large(name)
    return _table(name, list(_split(text, name, delimiter, assumed)), sought, decimal, delimiter)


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
    """The rows that are not empty. A line of just `""` is not: that is how a single column's gap is saved."""
    text = re.sub(rf'" +(?=[{re.escape(delimiter)}\n]|\Z)', '"', text)
    text = re.sub(r"^ +$", "", text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 0
    try:
        for line, cells in enumerate(reader, 1):
            row = Row(line, [_clean(cell, assumed) for cell in cells])
            if row.filled or cells == [""]:
                yield row
    except csv.Error as error:
        raise InputError(f"{name}, row {line + 1}: check the quotation marks from here on ({error}).") from None


def _fit(text: str, delimiter: str, sought: Collection[str]) -> tuple[int, bool, float, int]:
    """How well a delimiter explains the start of a text; more is better."""
    rows: list[Row] = []
    with suppress(InputError):  # the rows before a broken one still count
        rows.extend(islice(_split(text, "", delimiter), HEADER_WITHIN))
    if not rows:
        return -1, False, 0, 0
    header, *body = rows[find_header(rows, sought) :]
    even = sum(row.width <= len(header.cells) <= len(row.cells) for row in body) / len(body) if body else 1
    return header.matches(sought), header.filled > 1 and not header.numeric, even, header.filled


def _sheet(data: bytes, name: str, sheet: str | None, sought: Collection[str]) -> tuple[str, list[Row]]:
    from simchain.scenario.reading.workbook import read_sheets

    sheets: dict[str, list[Row]] = {}
    for title, grid in read_sheets(data, name, sheet).items():
        rows = [Row(line, [_clean(cell) for cell in cells]) for line, cells in grid.items()]
        sheets[title] = [row for row in rows if row.filled]
    fits = {title: rows[find_header(rows, sought)].matches(sought) for title, rows in sheets.items() if rows}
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
    header, *body = rows[find_header(rows, sought) :]
    if header.numeric and not header.matches(sought):
        raise InputError(f"{name}, row {header.line}: the table has no header. Add a row that names its columns.")
    for row in body if delimiter else ():
        if row.width > len(header.cells):
            raise InputError(
                f"{name}, row {row.line}: there are {row.width} cells, but the header has {len(header.cells)}. "
                f"Put a value that holds {delimiter!r} in quotes."
            )
    columns, body = arrange(name, header, body)
    commas = delimiter == "," and len(header.cells) > 1
    return Table(name, columns, [row.cells for row in body], [row.line for row in body], decimal, commas)
