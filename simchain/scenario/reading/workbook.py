"""The cells of an xlsx file, as its author saw them."""

import datetime
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import openpyxl

from simchain import limits
from simchain.errors import InputError
from simchain.scenario.reading.table import Cell, folded

_UNCALCULATED = {"problem": "its formula has no saved result. Open the file in a spreadsheet program and save it."}


def read_sheets(data: bytes, name: str, sheet: str | None) -> dict[str, list[tuple[int, list[Cell]]]]:
    """The numbered rows of the sheet named, or else of every visible sheet. Raises InputError."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > limits.UNZIPPED_BYTES:
                raise InputError(f"{name}: unzipped, the file is over the limit of {limits.UNZIPPED_BYTES / 1e6:g} MB.")
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of each feature that it leaves out
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)
                for results in (True, False)
            )
            return {title: list(_rows(values[title], formulas[title], name)) for title in _titles(values, name, sheet)}
    except InputError:
        raise
    except Exception as error:  # a damaged file can raise nearly anything in zipfile, the XML parser or openpyxl
        raise InputError(
            f"{name}: this is not an xlsx file that can be read ({error}). Save it again as xlsx or CSV."
        ) from None


def _titles(book: Any, name: str, sheet: str | None) -> list[str]:
    if sheet is None:
        return [page.title for page in book.worksheets if page.sheet_state == "visible"]
    titles = [page.title for page in book.worksheets]
    found = [sheet] if sheet in titles else [title for title in titles if folded(title) == folded(sheet)]
    if len(found) != 1:
        raise InputError(f"{name}: there is no sheet '{sheet}'. Known: {', '.join(titles)}.")
    return found


def _rows(values: Any, formulas: Any, name: str) -> Iterator[tuple[int, list[Cell]]]:
    values.reset_dimensions()  # the size that a file states is often wrong
    formulas.reset_dimensions()
    size = 0
    for line, (row, sources) in enumerate(zip(values.iter_rows(), formulas.iter_rows()), 1):
        size += len(row) or 1
        if size > limits.TABLE_CELLS:
            raise InputError(f"{name}: the sheet '{values.title}' has over {limits.TABLE_CELLS:,} cells, the limit.")
        if row:
            yield line, [_cell(cell, source.data_type == "f") for cell, source in zip(row, sources)]


def _cell(cell: Any, formula: bool) -> Cell:
    value = cell.value
    if value is None:
        return _UNCALCULATED if formula and cell.data_type != "str" else ""
    if cell.data_type == "e" or (isinstance(value, float) and not math.isfinite(value)):
        return {"problem": f"the cell holds the error {value}."}
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int) and (abs(value) > 2**53 or re.fullmatch("00+", cell.number_format)):
        return str(value).zfill(cell.number_format.count("0") if value < 2**53 else 0)  # a code, such as 007
    if isinstance(value, int | float):
        return float(value)
    return str(value).removesuffix(" 00:00:00") if isinstance(value, datetime.datetime) else str(value)
