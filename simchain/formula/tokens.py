"""Split a formula into tokens, reading the signs that word processors paste as the plain ones."""

import re
import unicodedata
from typing import Literal, NamedTuple

from simchain.errors import InputError


class FormulaError(InputError):
    """A formula that cannot be read. `column` counts from 1. The caller adds the file and the line."""

    def __init__(self, cause: str, column: int, near: str = "") -> None:
        super().__init__(f"{cause} (column {column}{f' of `{near}`' if near else ''})")
        self.args = (cause, column, near)
        self.cause, self.column = cause, column

    @classmethod
    def at(cls, text: str, position: int, cause: str) -> "FormulaError":
        start, end = max(position - 40, 0), position + 40
        near = " ".join("".join(c if c.isprintable() else " " for c in text[start:end]).split())
        return cls(cause, position + 1, "..." * (start > 0) + near + "..." * (end < len(text)))


class Token(NamedTuple):
    kind: Literal["number", "name", "text", "sign", "end"]
    text: str
    start: int


KEYWORDS = frozenset(["and", "or", "not", "if", "else", "for", "in"])

_PLAIN = {
    **dict.fromkeys("≤⩽≦", "<="),
    **dict.fromkeys("≥⩾≧", ">="),
    **dict.fromkeys("×·⋅∙∗", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("−–—‐‑‒", "-"),
    "≠": "!=",
    "^": "**",
}
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWERED = str.maketrans(_RAISED + "⁻", "0123456789-")
_DIGITS = "[0-9]+(?:_[0-9]+)*"
_TOKEN = re.compile(
    rf"""(?P<space>[\s\u200b\u2060\ufeff]+)
    |(?P<number>(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+−]?[0-9]+)?)
    |(?P<raised>⁻?[{_RAISED}]+)
    |(?P<name>[^\W\d{_RAISED}¼-¾⅐-⅞](?:[^\W{_RAISED}¼-¾⅐-⅞]|[\u0300-\u036f\u0900-\u0dff\u0e31-\u0e4e])*)
    |(?P<text>"[^"]*"|'[^']*'|[“„][^“”]*[“”]|[‘‚][^‘’]*[‘’])
    |(?P<mistake>=<|=>|<>|//|===)
    |(?P<sign>\*\*|[<>=!]=|[-+*/<>=()\[\],.{"".join(map(re.escape, _PLAIN))}])
    |(?P<other>.)""",
    re.VERBOSE | re.DOTALL,
)
_ADVICE = {
    "=<": "write `<=`",
    "=>": "write `>=`",
    "<>": "write `!=`",
    "===": "write `==`",
    "//": "write `floor(a / b)`",
    "%": "write a share as a number (0.8 for 80%), and a remainder as `a - b * floor(a / b)`",
    "&": "write `and`",
    "|": "write `or`, or `abs(x)` for an absolute value",
    "!": "write `not`",
    "?": "write `a if test else b`",
    "√": "write `sqrt(x)`",
    ";": "separate arguments with commas, and give each formula its own entry",
    **dict.fromkeys("{}", "group with round brackets"),
    **dict.fromkeys("$€£¥", "write amounts as plain numbers"),
}


def tokenize(text: str) -> list[Token]:
    """The tokens, the last of which is the end. Raises FormulaError for a character that has no meaning."""
    tokens = []
    for match in _TOKEN.finditer(text):
        kind, word, start = match.lastgroup, match.group(), match.start()
        if kind == "name":
            tokens.append(Token("sign" if word in KEYWORDS else "name", unicodedata.normalize("NFC", word), start))
        elif kind == "sign":
            tokens.append(Token("sign", _PLAIN.get(word, word), start))
        elif kind == "number":
            tokens.append(Token("number", word.replace("−", "-"), start))
        elif kind == "text":
            tokens.append(Token("text", unicodedata.normalize("NFC", word[1:-1]), start))
        elif kind == "raised":
            tokens += [token._replace(start=start) for token in tokenize("**" + word.translate(_LOWERED))[:-1]]
        elif kind != "space":
            raise FormulaError.at(text, start, _stray(word))
    return [*tokens, Token("end", "", len(text))]


def _stray(word: str) -> str:
    if word in "\"'“”„‘’‚":
        return "a quotation mark is never closed"
    shown = f"`{word}`" if word.isprintable() else f"the character U+{ord(word):04X}"
    return f"{shown} has no meaning in a formula" + (f": {_ADVICE[word]}" if word in _ADVICE else "")
