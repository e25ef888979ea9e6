"""What only a real process shows: signals, pipes and imports."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import simchain

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it sends signals")


def stopped(line, ready, how):
    """Start a command, and signal all its processes, as a terminal would, once `ready()`."""
    command = [sys.executable, "-m", "simchain", *line.split()]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            while not ready():
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.01)
            os.killpg(process.pid, how)
            out, err = process.communicate(timeout=60)
        finally:
            process.kill()
    assert "Traceback" not in err
    return process.returncode, out


def timeless(run):
    return [played | {"seconds": 0} for played in run["rounds"]], run["summary"], run["status"], run["next_state"]


def test_a_run_goes_on_after_ctrl_c_as_if_unbroken(cli):
    saved = Path("results/run.json")
    status, out = stopped("run newsvendor --rounds 900000 --seed 5 --out results --json", saved.exists, signal.SIGINT)
    kept = json.loads(saved.read_text())
    assert (status, kept["status"], json.loads(out)) == (130, "interrupted", kept)
    rounds = len(kept["rounds"]) + 5
    assert cli(f"run newsvendor --rounds {rounds} --seed 5 --out results --resume").status == 0
    assert timeless(json.loads(saved.read_text())) == timeless(simchain.run("newsvendor", rounds, 5).to_dict())


@pytest.mark.parametrize(("how", "workers", "status"), [(signal.SIGINT, 2, 130), (signal.SIGKILL, 1, -9)])
def test_the_same_sweep_goes_on_where_it_was_stopped(cli, how, workers, status):
    def started():
        return any(path.read_bytes().count(b"\n") > 1 for path in Path("cache").glob("*/*.journal"))

    line = "sweep vmi --vary b22.penalty=0:4:0.1 --json"
    assert stopped(f"{line} --workers {workers}", started, how) == (status, "")
    done = cli(line)
    assert "Going on" in done.err
    assert json.loads(done.out) == simchain.sweep("vmi", {"b22.penalty": "0:4:0.1"}).to_dict()
    assert not started()


def test_a_closed_pipe_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([sys.executable, "-m", "simchain", "--help"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def test_help_imports_no_library():
    code = "import sys, simchain.cli; simchain.cli.main([]); sys.exit(bool({'numpy', 'rich'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], stdout=subprocess.DEVNULL).returncode == 0
