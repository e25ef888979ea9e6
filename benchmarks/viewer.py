"""The viewer in headless Chromium: a step of a replay, and a live change. Each time ends when the frame is drawn."""

import importlib.util
import tempfile
from statistics import median
from typing import Any

import simchain
import simchain_viz
from benchmarks.browser import NO_BROWSER, chromium, find_chromium, viewing
from benchmarks.harness import table, timed
from benchmarks.linear_games import chain

_DRAWN = "await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));"
STEP = f"""async () => {{
    const start = performance.now();
    document.querySelector("[aria-label='Next level']").click();
    {_DRAWN}
    return performance.now() - start;
}}"""
CHANGE = f"""async ([path, text]) => {{
    const box = [...document.querySelectorAll("input")].find((input) => input.ariaLabel === path);
    box.value = text;
    box.dispatchEvent(new Event("input"));
    const start = performance.now();
    box.dispatchEvent(new KeyboardEvent("keydown", {{ key: "Enter" }}));
    while (document.getElementById("changes")?.textContent.includes(`= ${{text}}×`) !== true) {{ {_DRAWN} }}
    {_DRAWN}
    return performance.now() - start;
}}"""
WINDOW = {"width": 1920, "height": 1080}


def steps(browser: Any, result: Any, count: int) -> list[Any]:
    with tempfile.TemporaryDirectory() as folder:
        (file, *_), seconds = timed(simchain_viz.save_run, result, folder)
        page = browser.new_page(viewport=WINDOW)
        page.goto(file.as_uri())
        page.locator(".card").first.wait_for()
        devtools = page.context.new_cdp_session(page)
        devtools.send("Performance.enable", {"timeDomain": "threadTicks"})
        before = _busy(devtools)
        times = [page.evaluate(STEP) for _ in range(count)]
        busy, size = (_busy(devtools) - before) / count, file.stat().st_size / 1e3
        page.close()
    return [len(result.structure()["agents"]), len(result), median(times), max(times), busy, seconds, size]


def _busy(devtools: Any) -> float:
    """The milliseconds of processor time that the page's own thread has had, which other work does not inflate."""
    metrics = devtools.send("Performance.getMetrics")["metrics"]
    return 1000 * next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")


def changes(browser: Any, path: str, count: int) -> list[Any]:
    with viewing("vmi") as address:
        page = browser.new_page(viewport=WINDOW)
        page.goto(address)
        page.locator("#curves .chosen").wait_for()
        times = [page.evaluate(CHANGE, [path, f"{1.05 + index / 10:.2f}"]) for index in range(count)]
        page.close()
    return [path, len(times), median(times), max(times)]


def run(full: bool) -> None:
    if not find_chromium() or not importlib.util.find_spec("playwright"):
        cause = "Playwright, from the extra `dev`, is not installed." if find_chromium() else NO_BROWSER
        print(f"\nThe viewer was not measured: {cause}")
        return
    runs = {
        "pricing_rounds": simchain.run("pricing_rounds"),
        "electronics": simchain.run("electronics", rounds=None if full else 12),
        "random chain": simchain.run(chain(30, 169, 0), rounds=12),
        "beer_game": simchain.run("beer_game", rounds=5000 if full else 1000),
    }
    with chromium() as browser:
        rows = [[name, *steps(browser, result, min(40, 3 * len(result) - 1))] for name, result in runs.items()]
        header = ["run", "agents", "rounds", "median ms", "longest ms", "CPU ms", "save_run s", "page kB"]
        table("A step of a replay", header, rows)
        rows = [changes(browser, path, 20) for path in ("vendor.holding", "low_stock_penalty.rate")]
        table("A live change on vmi", ["setting", "changes", "median ms", "longest ms"], rows)
