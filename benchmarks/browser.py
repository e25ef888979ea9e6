"""A real browser and a real `simchain view`, for the viewer's benchmark, its tests and its screenshot."""

import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

NO_BROWSER = "no Chromium was found. Put one on PATH, or name it in SIMCHAIN_CHROMIUM."


def find_chromium() -> str | None:
    named = os.environ.get("SIMCHAIN_CHROMIUM")
    names = [named] if named else ["chromium", "chromium-browser", "google-chrome", "chrome"]
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium() -> Iterator[Any]:
    """Headless, and driven by Playwright."""
    from playwright.sync_api import sync_playwright

    if not (path := find_chromium()):
        raise RuntimeError(NO_BROWSER)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@contextmanager
def viewing(*arguments: object) -> Iterator[str]:
    """The address of `simchain view` with these arguments. It is stopped as a user would, and must then end cleanly."""
    command = [sys.executable, "-m", "simchain", "view", *map(str, arguments), "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        assert server.stderr
        try:
            first = server.stderr.readline()
            if not (address := re.search(r"http://\S+", first)):
                raise RuntimeError(first + server.stderr.read())
            yield address[0]
            server.send_signal(signal.SIGINT)
            if (rest := server.communicate(timeout=20)[1]) or server.returncode:
                raise RuntimeError(f"simchain view ended with status {server.returncode}:\n{rest}")
        finally:
            server.kill()
