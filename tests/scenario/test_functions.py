"""Python functions in place of formulas."""

import math

import pytest

from simchain.errors import InputError
from simchain.formula import evaluate
from tests.scenario.helpers import foreseen, scenario

POINT = {"maker.w.a": 2, "maker.w.b": 3, "a.q": 5, "b.q": 7}


def chain(objective, constraints=()):
    maker = {"decisions": {"w": {"per": "shop"}}, "maximize": objective, "constraints": list(constraints)}
    shop = {
        "members": [{"name": "a", "n": 10}, {"name": "b", "n": 20}],
        "decisions": {"q": {}},
        "maximize": lambda q, maker, self: q * maker.w[self.name],
    }
    return scenario({"maker": maker, "shop": shop}, parameters={"tax": 4})


@pytest.mark.parametrize(
    ("objective", "expected"),
    [
        (lambda w, tax: w["b"] * tax, 12),
        (lambda w, shop: sum(w[s.name] * s.q + s.n for s in shop), 10 + 21 + 30),
        (lambda a, round, scale=2: scale * a.q + round, 11),
    ],
)
def test_arguments_are_looked_up_as_names_are(objective, expected):
    found = foreseen(chain(objective), POINT)
    assert (found["maker", "objective"], found["b", "objective"]) == (expected, 21)


def test_a_constraint_holds_if_true_or_at_most_zero():
    def affordable(w):
        return w["a"] - 5

    constraints = chain(0, [affordable, lambda tax, a: a.q < tax]).round().game.leader.constraints
    assert [constraint.name for constraint in constraints] == ["affordable(...)", "constraint 2"]
    assert evaluate([constraint.expr for constraint in constraints], POINT) == [-3, 1]


def test_a_function_is_undefined_where_it_fails_in_arithmetic():
    assert math.isnan(foreseen(chain(lambda a: math.log(a.q - 5)), POINT)["maker", "objective"])


def test_a_misspelt_argument_and_saving_are_explained():
    with pytest.raises(InputError, match=r"agents\.maker\.maximize: .*unknown name 'taxx'. Did you mean 'tax'"):
        chain(lambda taxx: taxx)
    with pytest.raises(InputError, match="Python function"):
        chain(lambda tax: tax).to_dict()
    assert chain(lambda tax: tax).fingerprint != chain(lambda tax: -tax).fingerprint
