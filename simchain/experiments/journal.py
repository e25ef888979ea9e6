"""The finished trials of an experiment, in a file that grows by a line for each."""

import json
from collections.abc import Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path

from simchain.errors import InputError
from simchain.experiments.trials import Figures
from simchain.files import write_text


class StaleJournal(InputError):
    """The journal is of another scenario, or of other settings."""


class Journal:
    """Figures by trial key. The first line holds `identity`, and a line that a kill cut short is passed over."""

    def __init__(self, path: str | PathLike[str] | None, identity: Mapping[str, str]) -> None:
        self._path, self._header = Path(path) if path else None, json.dumps({"simchain_journal": dict(identity)})
        self.finished: dict[str, Figures] = {}
        try:
            if self._path and self._path.exists():
                self._read(self._path.read_bytes(), identity)
        except OSError as error:
            raise InputError(f"{path}: it cannot be read ({error.strerror}).") from None

    def add(self, finished: Mapping[str, Figures]) -> None:
        self.finished |= finished
        if not self._path:
            return
        if not self._path.exists():
            write_text(self._path, self._header)
        try:
            with self._path.open("a", encoding="utf-8") as file:
                file.write("".join(f"\n{json.dumps(item)}" for item in finished.items()))
        except OSError as error:
            raise InputError(f"{self._path}: cannot be written: {error.strerror}.") from None

    def _read(self, data: bytes, identity: Mapping[str, str]) -> None:
        header, *lines = data.split(b"\n")
        try:
            saved = json.loads(header)["simchain_journal"]
            changed = [name for name, value in identity.items() if saved.get(name) != value]
        except (ValueError, LookupError, TypeError, AttributeError):
            raise InputError(f"{self._path}: it is not a journal of simchain's. Choose another place.") from None
        if changed:
            raise StaleJournal(
                f"{self._path}: its results are for another {' and '.join(changed)}, and cannot be mixed with new "
                "ones. Choose another place, or start again by deleting it (--force does so)."
            )
        for line in lines:
            with suppress(ValueError, TypeError):
                key, figures = json.loads(line)
                self.finished[key] = figures
