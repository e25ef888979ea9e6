"""The elementary functions, and comparisons as expressions that are 1 where they hold and 0 where not."""

import math
from collections.abc import Sequence

import numpy as np

from simchain.formula.expr import Expr, Function, Value, as_expr, power


def _multiples(first: float, period: float, low: float, high: float) -> list[float]:
    """The first three points `first + k * period` of an interval, which tell all of a periodic function."""
    k = math.ceil((low - first) / period) if math.isfinite(low) else math.floor(min(high, 0) / period) - 3
    return [point for point in (first + (k + i) * period for i in range(3)) if point <= high]


def _tan_turns(low: float, high: float) -> Sequence[float] | None:
    return None if _multiples(math.pi / 2, math.pi, low, high) else ()


exp: Function = Function("exp", np.exp, lambda x: exp(x), bend=lambda low, high: 1)
log = Function("log", np.log, lambda x: 1 / x, lambda low, high: (0.0,) if low <= 0 else (), lambda low, high: -1)
sin: Function = Function("sin", np.sin, lambda x: cos(x), lambda low, high: _multiples(math.pi / 2, math.pi, low, high))
cos: Function = Function("cos", np.cos, lambda x: -sin(x), lambda low, high: _multiples(0, math.pi, low, high))
tan: Function = Function("tan", np.tan, lambda x: 1 + tan(x) ** 2, _tan_turns, expansion=lambda x: sin(x) / cos(x))
floor = Function("floor", np.floor, lambda x: 0, smooth=False)
step = Function("step", lambda x: np.heaviside(x, 1.0), lambda x: 0, smooth=False)


def sqrt(value: Value) -> Expr:
    return power(value, 0.5)


def ceil(value: Value) -> Expr:
    return -floor(-value)


def at_most(left: Value, right: Value) -> Expr:
    return step(as_expr(right) - left)


def below(left: Value, right: Value) -> Expr:
    return 1 - at_most(right, left)


def equal(left: Value, right: Value) -> Expr:
    return at_most(left, right) * at_most(right, left)
