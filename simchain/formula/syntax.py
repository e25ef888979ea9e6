"""Parse a formula, a subset of Python's expressions, by precedence climbing. A user's text is never executed."""

import math
import re
from collections.abc import Collection
from functools import lru_cache

from simchain import limits
from simchain.formula.tokens import KEYWORDS, FormulaError, Token, tokenize
from simchain.formula.tree import (
    Attribute,
    Call,
    Compare,
    Comprehension,
    Conditional,
    Index,
    Logic,
    Loop,
    Name,
    Node,
    Not,
    Number,
    Power,
    Product,
    Sum,
    Text,
    children,
)

__all__ = [
    "Attribute", "Call", "Compare", "Comprehension", "Conditional", "FormulaError", "Index", "Logic", "Loop", "Name",
    "Node", "Not", "Number", "Power", "Product", "Sum", "Text", "children", "parse",
]  # fmt: skip

_IF, _OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _SIGN, _POWER = range(1, 10)
_PRECEDENCE = {
    "if": _IF,
    "or": _OR,
    "and": _AND,
    **dict.fromkeys(["<", "<=", ">", ">=", "==", "!="], _COMPARE),
    **dict.fromkeys("+-", _SUM),
    **dict.fromkeys("*/", _PRODUCT),
    "**": _POWER,
}
_CLOSING = {"(": ")", "[": "]"}
_TOO_DEEP = f"the formula is nested more than {limits.FORMULA_NESTING} deep: name some of its parts as terms"
_COMMA_IN_NUMBER = "write numbers with a decimal point and no commas, such as 1000 or 1.5"
_MISPLACED = {
    "=": "`=` is not a comparison: write `==`, `<=` or `>=`",
    ",": "a comma belongs only between the arguments of a function or the indices in `x[a, b]`",
    "for": "`for` belongs inside `sum(...)`, `min(...)` or `max(...)`",
    "else": "`else` has no `if`: write `a if test else b`",
    "in": "`in` belongs only in `for b in buyer`: compare with `==`",
}


@lru_cache(maxsize=4096)
def parse(text: str) -> Node:
    """The tree of a formula. Raises FormulaError, with the cause and the column."""
    if len(text) > limits.FORMULA_LENGTH:
        raise FormulaError(f"the formula is longer than {limits.FORMULA_LENGTH:,} characters", limits.FORMULA_LENGTH)
    parser = _Parser(text)
    if len(parser.tokens) == 1:
        raise FormulaError("the formula is empty", 1)
    tree = parser.expression()
    if parser.token.kind != "end":
        raise parser.unexpected()
    if len(parser.tokens) > limits.FORMULA_NESTING and _height(tree) > limits.FORMULA_NESTING:
        raise FormulaError.at(text, 0, _TOO_DEEP)
    return tree


def _height(tree: Node) -> int:
    height, layer = 0, [tree]
    while layer:
        height, layer = height + 1, [child for node in layer for child in children(node)]
    return height


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.tokens = text, tokenize(text)
        self.position = self.depth = 0
        self.token = self.tokens[0]

    def take(self) -> Token:
        self.position += 1
        taken, self.token = self.token, self.tokens[self.position]
        return taken

    def at(self, signs: Collection[str]) -> bool:
        return self.token.kind == "sign" and self.token.text in signs

    def accept(self, sign: str) -> bool:
        return self.at([sign]) and bool(self.take())

    def precedence(self) -> int:
        return _PRECEDENCE.get(self.token.text, 0) if self.token.kind == "sign" else 0

    def expression(self, least: int = _IF) -> Node:
        """An expression whose operators have at least this precedence."""
        self.depth += 1
        if self.depth > limits.FORMULA_NESTING:
            raise self.error(_TOO_DEEP)
        node = self.operand(least)
        while (level := self.precedence()) >= least:
            node = self.conditional(node) if level == _IF else self.chain(node, level)
        self.depth -= 1
        return node

    def conditional(self, then: Node) -> Node:
        start = self.take()
        test = self.expression(_OR)
        if self.accept("else"):
            return Conditional(test, then, self.expression())
        if self.token.kind == "end" or self.at([")", "]", ",", "for"]):
            raise self.error("`if` has no `else`: write `a if test else b`", start)
        raise self.unexpected()

    def chain(self, first: Node, level: int) -> Node:
        """All the operands that follow at one precedence, as one flat node."""
        rest = []
        while self.precedence() == level:
            rest.append((self.take().text, self.expression(_SIGN if level == _POWER else level + 1)))
        if level == _POWER:
            return Power(first, rest[0][1])
        if level == _PRODUCT:
            return Product((("*", first), *rest))
        if level == _SUM:
            return Sum(((1, first), *((1 if sign == "+" else -1, term) for sign, term in rest)))
        if level == _COMPARE:
            return Compare(first, tuple(rest))
        return Logic(rest[0][0], (first, *(value for _, value in rest)))

    def operand(self, least: int) -> Node:
        if least <= _NOT and self.accept("not"):
            return Not(self.expression(_NOT))
        if self.accept("+"):
            return self.expression(_SIGN)
        if self.accept("-"):
            return Sum(((-1, self.expression(_SIGN)),))
        node = self.atom()
        while self.at([".", "["]):
            opening = self.take()
            if opening.text == "[":
                indices = [self.expression()]
                while self.accept(","):
                    indices.append(self.expression())
                self.close(opening)
                node = Index(node, tuple(indices))
            elif self.token.kind == "name" or self.at(KEYWORDS):
                node = Attribute(node, self.take().text)
            else:
                raise self.error('a name must follow `.`; quote an unusual one, as in `buyer["St. Louis"]`')
        return node

    def atom(self) -> Node:
        token = self.token
        if token.kind == "number":
            if not math.isfinite(value := float(token.text)):
                raise self.error("the number is too large")
            return Number(value, self.take().text)
        if token.kind == "text":
            return Text(self.take().text)
        if token.kind == "name":
            self.take()
            return self.call(token.text) if self.at(["("]) else Name(token.text)
        if not self.at(_CLOSING):
            raise self.missing_value()
        self.take()
        node = self.loops(self.expression())
        if token.text == "[" and not isinstance(node, Comprehension):
            raise self.error("a formula has no lists: group with round brackets, and write `max(a, b)`", token)
        self.close(token)
        return node

    def call(self, name: str) -> Node:
        opening = self.take()
        args: list[Node] = []
        keywords: dict[str, Node] = {}
        commas: list[Token] = []
        while not self.at([")"]) and self.token.kind != "end":
            if self.token.kind == "name" and self.tokens[self.position + 1][:2] == ("sign", "="):
                if self.token.text in keywords:
                    raise self.error(f"`{self.token.text}` is given twice")
                keyword, _ = self.take(), self.take()
                keywords[keyword.text] = self.expression()
            elif keywords:
                raise self.error("an argument without a name cannot follow a named one")
            else:
                args.append(self.loops(self.expression()))
            if not self.at([","]):
                break
            commas.append(self.take())
        self.close(opening)
        if name in ("min", "max"):
            self.refuse_split_numbers(commas)
        return Call(name, tuple(args), tuple(keywords.items()))

    def refuse_split_numbers(self, commas: list[Token]) -> None:
        """`max(0, x - 1,500)` is valid, and not what its writer meant."""
        spaced = any(self.text[comma.start + 1] == " " for comma in commas)
        for comma in commas:
            if self.splits_number(comma) and (spaced or re.match(r"0\d", self.text[comma.start + 1 : comma.start + 3])):
                raise self.error(f"{_COMMA_IN_NUMBER}; between two arguments, put a space after the comma", comma)

    def splits_number(self, comma: Token) -> bool:
        return bool(re.search(r"(?<![\w.])\d+,\d$", self.text[max(comma.start - 20, 0) : comma.start + 2]))

    def loops(self, body: Node) -> Node:
        """The comprehension that starts with `body`, or `body` itself if no `for` follows."""
        loops = []
        while self.accept("for"):
            variable = self.take() if self.token.kind == "name" else None
            if variable is None or not self.accept("in"):
                raise self.error("write a loop as `for b in buyer`, with one `for` to each name")
            source, conditions = self.expression(_OR), []
            while self.accept("if"):
                conditions.append(self.expression(_OR))
            loops.append(Loop(variable.text, source, tuple(conditions)))
        if len(loops) > limits.FORMULA_NESTING:
            raise self.error(_TOO_DEEP)
        return Comprehension(body, tuple(loops)) if loops else body

    def close(self, opening: Token) -> None:
        if self.token.kind == "end":
            raise self.error(f"`{opening.text}` is never closed", opening)
        if not self.accept(_CLOSING[opening.text]):
            raise (
                self.error(f"`{opening.text}` is closed by `{self.token.text}`")
                if self.at([")", "]"])
                else self.unexpected()
            )

    def error(self, cause: str, token: Token | None = None) -> FormulaError:
        return FormulaError.at(self.text, (token or self.token).start, cause)

    def missing_value(self) -> FormulaError:
        if self.at(["if"]):
            return self.error("a value must come before `if`: write `a if test else b`")
        if not self.position:
            return self.error(f"a formula cannot start with `{self.token.text}`")
        found = "the formula ends" if self.token.kind == "end" else f"found `{self.token.text}`"
        return self.error(f"a value must follow `{self.tokens[self.position - 1].text}`, but {found}")

    def unexpected(self) -> FormulaError:
        """The error for a token that cannot follow a complete value."""
        before, word = self.tokens[self.position - 1].text[:40], self.token.text[:40]
        if self.at([","]) and self.splits_number(self.token):
            return self.error(_COMMA_IN_NUMBER)
        if self.at(_MISPLACED):
            return self.error(_MISPLACED[word])
        if self.at([")", "]"]):
            return self.error(f"`{word}` closes no bracket")
        if word.lower() in KEYWORDS - {word}:
            return self.error(f"write `{word.lower()}` in small letters")
        if self.at(["("]) and self.tokens[self.position - 1].kind == "name":
            return self.error(f"write `{before} * (...)` to multiply; a function has a plain name, such as `sqrt(x)`")
        advice = "write `*` to multiply, and quote a name that has spaces or starts with a digit"
        return self.error(f"an operator is missing between `{before}` and `{word}`: {advice}")
