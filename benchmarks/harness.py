"""What every benchmark needs: a clock, a table, and peers in environments of their own."""

import json
import subprocess
import sys
import time
import venv
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

HERE = Path(__file__).parent
Result = TypeVar("Result")


def timed(work: Callable[..., Result], *args: Any, **options: Any) -> tuple[Result, float]:
    """What a call returns, and the seconds that it takes."""
    start = time.perf_counter()
    result = work(*args, **options)
    return result, time.perf_counter() - start


def quickest(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """The least seconds of each call. They take turns, so that a slow spell of the machine falls on all alike."""
    return [min(column) for column in zip(*([timed(work)[1] for work in works] for _ in range(repeats)))]


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, with numbers to three significant digits or the nearest whole."""
    lines = [list(header), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines)]
    lines.insert(1, ["-" * width for width in widths])
    print(f"\n### {title}\n")
    for line in lines:
        print("| " + " | ".join(cell.ljust(width) for cell, width in zip(line, widths)) + " |", flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return "-" if value is None else str(value)


def peer_python(name: str, requirements: Sequence[str]) -> Path:
    """The interpreter of a peer's own environment under benchmarks/.peers/, which is set up on first use."""
    home = HERE / ".peers" / name
    python, stamp = home / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python"), home / "requirements"
    if not stamp.exists() or stamp.read_text() != "\n".join(requirements):
        print(f"Setting up {name} ...", file=sys.stderr)
        venv.create(home, clear=True, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "-q", "--disable-pip-version-check", *requirements], check=True)
        stamp.write_text("\n".join(requirements))
    return python


def ask_peer(python: Path | str, script: str, question: object) -> Any:
    """Run a script of benchmarks/peers/ with JSON on its input. Its last line of output is the JSON answer."""
    done = subprocess.run([python, HERE / "peers" / script], input=json.dumps(question), capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{script} failed:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])
