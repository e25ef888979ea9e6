from typing import NamedTuple

import pytest

from simchain.cli import main


class Done(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("COLUMNS", "80")


@pytest.fixture
def cli(capsys):
    def call(line, *more):
        return Done(main([*line.split(), *more]), *capsys.readouterr())

    return call
