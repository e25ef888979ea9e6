import csv
import io
import os

import pandas as pd
import pytest

from simchain.errors import InputError
from simchain.files import csv_text, refuse_overwrite, write_text


def test_an_interrupted_write_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "new" / "run.json"
    write_text(path, "Zürich")

    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_text(path, "later")
    assert path.read_bytes() == "Zürich".encode()
    assert list(path.parent.iterdir()) == [path]


def test_a_place_that_cannot_be_written_is_bad_input(tmp_path):
    write_text(tmp_path / "file", "")
    for path in (tmp_path, tmp_path / "file" / "inside", tmp_path / ("long" * 100)):
        with pytest.raises(InputError, match="cannot be written"):
            write_text(path, "")


def test_overwriting_needs_force(tmp_path):
    paths = [tmp_path / "old", tmp_path / "new"]
    write_text(paths[0], "")
    refuse_overwrite(paths, force=True)
    with pytest.raises(InputError, match=r"old: already exists.*--force") as caught:
        refuse_overwrite(paths, force=False)
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_text_stays_text_and_numbers_stay_numbers(dtype):
    names = pd.Series(["=cmd", "+a", "-a", "@a", "\ta", " =a", "a\r=b", "-5", "a-b", None], dtype=dtype)
    frame = pd.DataFrame({"=name": names, "value": -1.5, "mixed": [-1, "=x"] * 5})
    header, *rows = csv.reader(io.StringIO(csv_text(frame)))
    assert header == ["'=name", "value", "mixed"]
    assert [row[0] for row in rows] == ["'=cmd", "'+a", "'-a", "'@a", "'\ta", "' =a", "a\n=b", "-5", "a-b", ""]
    assert [row[1:] for row in rows[:2]] == [["-1.5", "-1"], ["-1.5", "'=x"]]
    assert frame.iloc[0, 0] == "=cmd"
