"""Read scenario files and tables as people save them. Nothing here knows what a scenario means."""

from simchain.scenario.reading.document import Document, dump_document, parse_document, parse_value, read_document
from simchain.scenario.reading.scalars import as_name
from simchain.scenario.reading.sheets import read_table
from simchain.scenario.reading.table import Table

__all__ = [
    "Document",
    "Table",
    "as_name",
    "dump_document",
    "parse_document",
    "parse_value",
    "read_document",
    "read_table",
]
