"""The parser against Python's own, and its messages."""

import ast
import pickle
import random
import re

import pytest

from simchain import limits
from simchain.formula import syntax as s
from simchain.formula.syntax import FormulaError, parse

SIGNS = {1: "+", -1: "-"}


def spell(node):
    """The tree as Python, with brackets round every part."""
    return f"({SPELLINGS[type(node)](node)})"


def spell_loop(loop):
    return f" for {loop.variable} in {spell(loop.source)}" + "".join(f" if {spell(test)}" for test in loop.conditions)


SPELLINGS = {
    s.Number: lambda n: repr(n.value),
    s.Text: lambda n: repr(n.value),
    s.Name: lambda n: n.name,
    s.Attribute: lambda n: f"{spell(n.base)}.{n.name}",
    s.Index: lambda n: f"{spell(n.base)}[{', '.join(map(spell, n.indices))}]",
    s.Call: lambda n: f"{n.name}({', '.join([*map(spell, n.args), *(f'{k}={spell(v)}' for k, v in n.keywords)])})",
    s.Comprehension: lambda n: spell(n.body) + "".join(map(spell_loop, n.loops)),
    s.Sum: lambda n: "".join(SIGNS[sign] + spell(term) for sign, term in n.terms).removeprefix("+"),
    s.Product: lambda n: "".join(op + spell(factor) for op, factor in n.factors)[1:],
    s.Power: lambda n: f"{spell(n.base)}**{spell(n.exponent)}",
    s.Compare: lambda n: spell(n.first) + "".join(op + spell(value) for op, value in n.rest),
    s.Logic: lambda n: f" {n.op} ".join(map(spell, n.values)),
    s.Not: lambda n: f"not {spell(n.value)}",
    s.Conditional: lambda n: f"{spell(n.then)} if {spell(n.test)} else {spell(n.otherwise)}",
}
FORMS = [
    *(f"@ {op} @" for op in ["+", "-", "*", "/", "**", "<", "<=", "==", "!=", ">", "and", "or"]),
    *["-@", "not @", "(@)", "@ if @ else @", "f(@, @)", "lag(@, before=@)", "x[@, @].y"],
    *["sum(@ for b in @)", "max(@ for a in A if @ for b in a.B if @ if @)"],
]


def random_text(rng, depth):
    if not depth:
        return rng.choice(["a", "b.c", "2.0", "1e-3", "x['St. Louis']"])
    return re.sub("@", lambda _: random_text(rng, rng.randrange(depth)), rng.choice(FORMS))


def test_agrees_with_python_on_random_formulas():
    rng, valid = random.Random(0), 0
    for _ in range(1500):
        text = random_text(rng, 5)
        try:
            wanted = ast.dump(ast.parse(text, mode="eval"))
        except SyntaxError:
            with pytest.raises(FormulaError):
                parse(text)
        else:
            assert ast.dump(ast.parse(spell(parse(text)), mode="eval")) == wanted, text
            valid += 1
    assert 1000 < valid < 1500


def test_any_text_gives_a_tree_or_a_formula_error():
    rng, trees = random.Random(1), 0
    pieces = [*"()[],.=<>+-*/^'\"%²⁻≤−“” \n\0é½\\e_109x", "if", " else ", " for ", " in ", "not ", "max(", "1e999"]
    for _ in range(6000):
        text = "".join(rng.choices(pieces, k=rng.randint(0, 7)))
        try:
            trees += isinstance(parse(text), s.Node)
        except FormulaError as error:
            assert 1 <= error.column <= len(text) + 1
    assert trees > 50


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("-x^2", "-(x**2)"),
        ("2^-x^2 * 3", "(2**(-(x**2))) * 3"),
        ("a × b − c ÷ d ≤ e · f", "a * b - c / d <= e * f"),
        ("a\xa0–\u202fb ≥ 1 ≠ c\u200b", "a - b >= 1 != c"),
        ("3*x² + y³ + z⁻¹", "3*x**2 + y**3 + z**-1"),
        ("buyer[“St. Louis”].a + buyer[‘b’].a", "buyer['St. Louis'].a + buyer['b'].a"),
        ("1e6 + 1_000 + .5 + 5. + 010 + 1E−2", "1000000 + 1000 + 0.5 + 5 + 10 + 0.01"),
        ("Zu\u0308rich.größe", "Zürich.größe"),
        ("sum([x for x in y])", "sum(x for x in y)"),
        ("max(0,1) + min(a,b,)\n + +c", "max(0, 1) + min(a, b) + c"),
    ],
)
def test_other_spellings(text, plain):
    assert parse(text) == parse(plain)


@pytest.mark.parametrize("name", ["lambda", "yield", "from", "class", "λ", "需求", "मांग", "_x1", "inflow", "e5"])
def test_plain_names(name):
    assert parse(f"{name}.{name}") == s.Attribute(s.Name(name), name)


@pytest.mark.parametrize(
    ("text", "column", "advice"),
    [
        ("x + y = 3", 7, "write `==`"),
        ("x =< 3", 3, "write `<=`"),
        ("2x", 2, "write `*`"),
        ("2(x + 1)", 2, "write `*`"),
        ("b.price(x + 1)", 8, "to multiply"),
        ("3 * (x + (y)", 5, "never closed"),
        ("max(x, ", 4, "never closed"),
        ("x + y)", 6, "closes no bracket"),
        ("(x]", 3, "is closed by"),
        ("x <= 1,000", 7, "no commas"),
        ("max(0, x - 1,500)", 13, "no commas"),
        ("min(x,1,000)", 8, "no commas"),
        ("80% * x", 3, "0.8"),
        ("x +", 4, "must follow"),
        (" ", 1, "empty"),
        ("a if b", 3, "no `else`"),
        ("a AND b", 3, "small letters"),
        ("x['a]", 3, "never closed"),
        ("x for x in y", 3, "sum(...)"),
        ("sum(x for a, b in y)", 12, "one `for`"),
        ("max([a])", 5, "no lists"),
        ("max([a, b])", 5, "no lists"),
        ("lag(x, before=1, before=2)", 18, "twice"),
        ("1e999", 1, "too large"),
        ("().__class__", 2, "must follow"),
        ("lambda: 1", 7, "no meaning"),
    ],
)
def test_mistakes(text, column, advice):
    with pytest.raises(FormulaError, match=re.escape(advice)) as caught:
        parse(text)
    assert caught.value.column == column
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_long_sums_stay_flat():
    tree = parse(" + ".join(f"{i} * x{i}" for i in range(10_000)))
    assert len(s.children(tree)) == 10_000


@pytest.mark.parametrize(
    "text",
    ["(" * 5000 + "x" + ")" * 5000, "-" * 5000 + "x", "x" + "^x" * 5000, "x" + ".a" * 5000, "f(" * 5000, "not " * 5000],
    ids=lambda text: text[:4],
)
def test_deep_nesting_is_refused(text):
    with pytest.raises(FormulaError, match="nested"):
        parse(text)


def test_an_endless_formula_is_refused():
    with pytest.raises(FormulaError, match="longer"):
        parse("x+" * limits.FORMULA_LENGTH + "x")
