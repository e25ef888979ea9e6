"""YAML 1.2's unquoted values. A number keeps its written text, since `007` or `1.10` may be a name."""

import math
import re
import unicodedata
from typing import TypeAlias

Scalar: TypeAlias = str | int | float | bool | None


class WrittenInt(int):
    text: str


class WrittenFloat(float):
    text: str


_WORDS: dict[str, Scalar] = {
    **dict.fromkeys(["", "~", "null", "Null", "NULL"]),
    **dict.fromkeys(["true", "True", "TRUE"], True),
    **dict.fromkeys(["false", "False", "FALSE"], False),
    **dict.fromkeys([".nan", ".NaN", ".NAN"], math.nan),
    **{sign + word: float(sign + "inf") for sign in ("", "+", "-") for word in (".inf", ".Inf", ".INF")},
}
_NUMBER = re.compile(r"[-+]?(?:(?P<whole>[0-9]{1,300})|(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)")


def resolve(text: str) -> Scalar:
    """What an unquoted value means. Numbers are decimal, so `010` is ten; one too large for a float stays text."""
    match = _NUMBER.fullmatch(text)
    if not match:
        return _WORDS.get(text, text)
    value = int(text) if match["whole"] else float(text)
    if repr(value) == text:
        return value
    written = WrittenInt(value) if match["whole"] else WrittenFloat(value)
    written.text = text
    return written if math.isfinite(written) else text


def written(value: object) -> str:
    """A value as it was, or would be, written."""
    if isinstance(value, WrittenInt | WrittenFloat):
        return value.text
    if isinstance(value, float) and not math.isfinite(value):
        return str(value).replace("inf", ".inf").replace("nan", ".nan")
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def as_name(value: object) -> str:
    """The name that a value spells: `007` stays `007`, and an accented letter has one form however it was typed."""
    return unicodedata.normalize("NFC", written(value))
