"""Search on batches of points, for games of any shape and depth."""

from simchain.solvers.search.driver import Search
from simchain.solvers.search.stage import searching

__all__ = ["Search", "searching"]
