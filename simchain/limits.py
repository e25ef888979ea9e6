"""Every limit on input. Each is far above real use, and keeps a stranger's scenario from exhausting the machine."""

SCENARIO_BYTES = 10_000_000
"""The size of a YAML or JSON file."""
DOCUMENT_VALUES = 500_000
"""The values, lists and mappings in a scenario, with each YAML alias counted as all that it stands for.

A text counts once more for every 100 characters.
"""
DOCUMENT_NESTING = 50
"""Lists and mappings inside one another."""

TABLE_BYTES = 50_000_000
"""The size of a CSV, TSV or xlsx file."""
UNZIPPED_BYTES = 100_000_000
"""The size of an xlsx file's contents."""
TABLE_CELLS = 2_000_000
"""The cells of a table, empty ones included."""

FORMULA_LENGTH = 500_000
"""The characters of one written formula."""
FORMULA_NESTING = 100
"""Operations inside one another in one written formula. A sum or product of any length counts once."""
EXPANDED_SIZE = 5_000_000
"""The operations in a scenario once its formulas are written out for every member."""

MEMBERS = 100_000
"""The agents in a scenario, and the rows of a set."""
ROUNDS = 1_000_000
"""The length of a run."""
EVENTS = 10_000
"""The events of a scenario."""
LAG = 10_000
"""The rounds that a `lag` or a lead time may span."""
GRID_SIZE = 100_000
"""The runs in one experiment."""

LEVELS = 8
"""Levels that optimise, in a game that has to be searched. Each doubles the size of the first mover's problem."""
