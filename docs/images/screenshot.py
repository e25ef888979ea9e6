"""Make viewer.png, the README's picture. Run `python -m docs.images.screenshot` at the top of the checkout."""

import tempfile
from pathlib import Path

import simchain
import simchain_viz
from benchmarks.browser import chromium


def main() -> None:
    run = simchain.run("electronics")
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        page = browser.new_page(viewport={"width": 1440, "height": 840}, device_scale_factor=1.5)
        page.goto(simchain_viz.save_run(run, folder)[0].as_uri())
        page.locator(".card", has_text="manufacturer").click()
        for _ in range(run.scenario.events[0].first):
            page.keyboard.press("Shift+ArrowRight")
        page.keyboard.press("ArrowLeft")  # back to the end of the outage's first round
        page.locator("#why .chosen").wait_for()
        page.mouse.move(0, 0)
        page.evaluate("document.activeElement.blur()")
        page.screenshot(path=Path(__file__).with_name("viewer.png"))


if __name__ == "__main__":
    main()
