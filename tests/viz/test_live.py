"""The live page, in a real browser, on a real `simchain view`."""

import shlex

import pytest
from playwright.sync_api import expect

import simchain
from benchmarks.browser import viewing
from simchain.cli import main


@pytest.fixture(scope="module")
def newsvendor():
    with viewing("newsvendor") as address:
        yield address


def enter(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Enter")


def gains(page):
    """Baseline, now and gain, by the first word of the row."""
    rows = [row.split("\t") for row in page.locator("#gains tbody tr").all_inner_texts()]
    numbers = str.maketrans("−", "-", "▲▼,")
    return {name.split()[0]: [float(cell.translate(numbers)) for cell in cells] for name, *cells in rows}


def test_a_contract_term_changes_the_gains(visit, newsvendor, tmp_path):
    page = visit(newsvendor)
    expect(page.locator(".sentence")).to_contain_text("wholesale 7")
    page.keyboard.press("ArrowRight")
    expect(page.locator(".sentence")).to_have_text("retailer chooses quantity 30.")
    enter(page, "returns.price", "3")
    page.locator("#gains").wait_for()
    compared = simchain.compare("newsvendor", {"new": {"returns.price": 3}}, workers=1).to_dict()
    for name, after in compared["variants"][0]["agents"].items():
        wanted = [compared["baseline"]["agents"][name]["objective"], after["objective"], after["gain"]]
        assert gains(page)[name] == pytest.approx(wanted, rel=1e-3)

    page.get_by_role("button", name="Copy command").click()
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    command = shlex.split(page.evaluate("navigator.clipboard.readText()"))
    assert main([*command[1:], "--json"]) == 0 and "returns.price=3" in command
    with page.expect_download() as download:
        page.get_by_role("button", name="Download scenario").click()
    download.value.save_as(tmp_path / "changed.yaml")
    assert simchain.solve(tmp_path / "changed.yaml").total == pytest.approx(gains(page)["chain's"][1], rel=1e-3)

    page.get_by_role("button", name="Reset").click()
    expect(page.locator(".sentence")).to_contain_text("wholesale 7,")
    expect(page.locator(".gain, #changes")).to_have_count(0)
    expect(page.get_by_label("returns.price", exact=True)).to_have_value("0")


def test_playing_an_agent(visit, newsvendor):
    page = visit(newsvendor)
    page.locator(".card", has_text="manufacturer").click()
    enter(page, "Play manufacturer.wholesale", "11")
    expect(page.locator("#notice")).to_contain_text("not made")
    enter(page, "Play manufacturer.wholesale", "5")
    answer = simchain.solve(simchain.load("newsvendor", {"manufacturer.wholesale": 5})).agents["retailer"]
    expect(page.locator(".card", has_text="retailer")).to_contain_text(
        f"quantity {answer['decisions']['quantity']:.4g}"
    )
    expect(page.locator("#status")).to_have_text("Replies proved")
    expect(page.locator("#why .chosen")).to_have_text("played 5")
    expect(page.locator("#notice")).to_be_empty()


def test_switching_contracts_order_and_solver(visit, newsvendor):
    page = visit(newsvendor)
    page.get_by_label("Variant").select_option(label="buyback")
    expect(page.locator("#panel")).to_contain_text("All are at least as well off")
    page.get_by_role("checkbox", name="returns").click()
    expect(page.locator("#panel")).to_contain_text("Not all would agree")
    page.get_by_role("button", name="Reverse").click()
    expect(page.locator(".card b")).to_have_text(["retailer", "manufacturer"])
    page.get_by_label("Solver", exact=True).select_option("kth-best")
    expect(page.locator("#notice")).to_contain_text("kth-best")
    expect(page.get_by_label("Solver", exact=True)).to_have_value("auto")


@pytest.fixture(scope="module")
def season():
    with viewing("vmi", "--set", "rounds=100000") as address:
        yield address


def test_an_infeasible_setting_leaves_the_page_usable(visit, season):
    page = visit(season)
    page.keyboard.press("Shift+ArrowRight")
    expect(page.locator(".eyebrow")).to_contain_text("Round 2")
    enter(page, "vendor.cover", "2")
    expect(page.locator(".sentence")).to_contain_text("vendor.covers_demand")
    expect(page.locator("#status")).to_have_text("Infeasible")
    expect(page.locator(".fact, .links text, .trace")).to_have_count(0)
    page.get_by_label("Undo vendor.cover = 2").click()
    expect(page.locator(".sentence")).to_contain_text("a cost of 605")


def test_a_slow_solve_is_cancelled_or_overtaken(visit, season):
    page = visit(season)
    enter(page, "vendor.holding", "3 + 1 / round")  # so that no round is like the last
    page.locator("#gains").wait_for()
    page.locator("#panel").focus()
    page.keyboard.press("End")
    expect(page.locator("#progress")).to_contain_text("Solving round")
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#notice")).to_contain_text("Cancelled")
    page.keyboard.press("End")
    expect(page.locator("#progress")).to_contain_text("Solving round")
    enter(page, "low_stock_penalty.rate", "3.5")
    expect(page.locator("#changes li")).to_have_count(2)
    expect(page.locator(".eyebrow")).to_have_text("Round 1 · settled")
    changed = simchain.load("vmi", {"vendor.holding": 4, "low_stock_penalty.rate": 3.5})
    assert gains(page)["b22"][1] == pytest.approx(simchain.solve(changed).agents["b22"]["objective"], rel=1e-3)
