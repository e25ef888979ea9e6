"""The types of contract. To add one, write its payment as a function of its slots and list it in `TYPES`."""

import inspect
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from simchain.formula import Expr, maximum, minimum, total
from simchain.formula.functions import at_most


class ContractType(NamedTuple):
    payment: Callable[..., Expr]

    @property
    def slots(self) -> list[str]:
        return list(inspect.signature(self.payment).parameters)


def quantity_discount(quantity: Expr, breaks: Sequence[Sequence[Expr]], kind: str) -> Expr:
    """A break's price holds from its own quantity on: for all units, or just for those beyond it."""
    cuts = [(start, price - before) for (_, before), (start, price) in pairwise(breaks)]
    if kind == "all_units":
        return quantity * (breaks[0][1] + total(cut * at_most(start, quantity) for start, cut in cuts))
    return quantity * breaks[0][1] + total(cut * maximum(quantity - start, 0) for start, cut in cuts)


TYPES: dict[str | None, ContractType] = {
    None: ContractType(lambda amount: amount),
    "wholesale": ContractType(lambda price, quantity: price * quantity),
    "two_part_tariff": ContractType(lambda fee, price, quantity: fee + price * quantity),
    "quantity_discount": ContractType(quantity_discount),
    "revenue_sharing": ContractType(lambda share, revenue: share * revenue),
    "cost_sharing": ContractType(lambda share, cost: share * cost),
    "buyback": ContractType(lambda price, leftover: price * leftover),
    "sales_rebate": ContractType(lambda rebate, sales, threshold: rebate * maximum(sales - threshold, 0)),
    "quantity_flexibility": ContractType(
        lambda price, leftover, flexibility, quantity: price * minimum(leftover, flexibility * quantity)
    ),
    "penalty": ContractType(lambda rate, shortfall: rate * shortfall),
}
