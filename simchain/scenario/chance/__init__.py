"""Turn formulas of random values into formulas of their expectations."""

from simchain.scenario.chance.averaging import Expectation, expectation

__all__ = ["Expectation", "expectation"]
