"""From a path to bytes, and from bytes to text."""

import codecs
import re
import stat
from pathlib import Path

from simchain.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# What other code pages look like when read as Windows-1252: unassigned bytes, words of accented letters alone,
# and signs or accented capitals inside words.
_SIGN = "[¡-©«¬®-±³µ¶¸¹»-¿ƒ†‡ˆ‰‹›˜‚„¯¨]"
_GARBLED = re.compile(
    rf"\ufffd|[^\x00-\x7f]{{4}}|\b[À-ÖØ-öø-ÿ]{{3}}\b|[a-zà-ÿ][À-ÖØ-ÞŠŒŽŸ]|Ÿ|[A-Z][ŠŒŽ][a-z]|[ÂÃ][^\x00-\x7fÀ-ÿ]"
    rf"|[A-Za-zÀ-ÿ](?:{_SIGN}|[×÷”“…•™])[A-Za-zÀ-ÿ]|[£¥¯ƒ][a-z]{{3}}|{_SIGN}[À-ÿ]"
)


def read_bytes(path: Path, limit: int) -> bytes:
    """A regular file's contents. Raises InputError if there is none, or if it is over `limit` bytes."""
    try:
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):
            raise InputError(f"{path}: is {'a folder, not a file' if stat.S_ISDIR(mode) else 'not a regular file'}.")
        with path.open("rb") as file:
            data = file.read(min(path.stat().st_size, limit) + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}.") from None
    if len(data) > limit:
        raise InputError(f"{path}: the file is larger than the limit of {limit / 1e6:g} MB.")
    return data


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[str, bool]:
    """The text with `\\n` ending its lines, and whether Windows-1252 had to be assumed: if so, see `garbled`."""
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    codec = marked or encoding or _wide(data[:400])
    assumed = False
    try:
        text = data.decode(codec or "utf-8")
    except LookupError:
        raise InputError(f"{name}: '{encoding}' is not a known encoding. Examples: utf-8, cp1250, shift_jis.") from None
    except ValueError as error:
        if codec:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"{name}, line {line}: this is not valid {codec}. Save the file as UTF-8.") from None
        text, assumed = data.decode("cp1252", errors="replace"), True
    if "\0" in text:
        raise InputError(f"{name}: this is not a text file.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), assumed


def garbled(text: str) -> bool:
    """Whether text that was read as Windows-1252 shows signs of another code page."""
    return not text.isascii() and _GARBLED.search(text) is not None


def _wide(start: bytes) -> str | None:
    """UTF-16 or UTF-32 without a byte-order mark, told by where its zero bytes fall."""
    zeros = [start[offset::4].count(0) > len(start) / 10 for offset in range(4)]
    if zeros[1] and zeros[2]:
        return "utf-32-be" if zeros[0] else "utf-32-le"
    return "utf-16-le" if zeros[1] else "utf-16-be" if zeros[0] else None
