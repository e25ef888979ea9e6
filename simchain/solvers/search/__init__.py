"""Search on batches of points, for games of any shape and depth."""

from simchain.solvers.search.context import searching
from simchain.solvers.search.driver import Search

__all__ = ["Search", "searching"]
