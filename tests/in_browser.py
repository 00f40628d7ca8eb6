"""The page in headless Chromium, by `make test-page`. Any console error or request fails a test."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import lotdeap
from lotdeap import Plan, Problem

NASTY = "</script><img src=x onerror=alert(1)> <b>&amp;%{x}"


@pytest.fixture(scope="module")
def browser():
    program = os.environ.get("CHROMIUM") or shutil.which("chromium")
    assert program, "install Debian's chromium, or name a browser in CHROMIUM"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def opened(browser, tmp_path):
    """Writes a plan or a report, and opens it."""
    faults, path = [], tmp_path / "page.html"

    def open_page(shown, **options):
        is_report = isinstance(shown, lotdeap.Explanation | lotdeap.Difference)
        (lotdeap.write_report if is_report else lotdeap.write_plan)(shown, path)
        page = browser.new_context(offline=True, **options).new_page()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog.message))
        page.on("request", lambda one: one.url == path.as_uri() or faults.append(one.url))
        page.goto(path.as_uri())
        return page

    yield open_page
    for context in browser.contexts:
        context.close()
    assert not faults


def late_plan(pump="pump", seal="seal", press="press", periods=("W1", "W2", "W3")):
    """The pumps wait for their seals, and the valves for the press."""
    waits = {"backlog_cost": 50, "holding_cost": 1}
    made = {"uses": {press: {"unit_time": 1, "setup_time": 2}}}
    items = [
        {"name": pump, "demand": [0, 20, 0], "components": {seal: 1}} | waits,
        {"name": "valve", "demand": [30, 0, 0]} | waits | made,
        {"name": seal, "lead_time": 2} | made,
    ]
    line = {"name": press, "capacity": 40, "keeps_setup": True}
    problem = Problem(list(periods), items, [line], name=pump)
    return Plan(problem, [[0, 0, 20], [16, 14, 0], [20, 0, 0]])


def shown(page):
    return page.locator("section:visible")


def row_of(page, label):
    row = shown(page).locator("tr", has=page.get_by_role("rowheader", name=label, exact=True))
    return row.first.locator("td")


def test_a_late_order_leads_to_its_cause(opened):
    page = opened(late_plan())
    expect(page.locator("#releases tbody th")).to_have_count(2)
    late = page.locator("#unmet tr", has_text="lead time")
    expect(late).to_contain_text("It needs seal, which takes 2 periods to arrive")
    late.get_by_role("link", name="seal").click()
    expect(shown(page).locator("h2")).to_have_text("seal")
    expect(row_of(page, "Parents' needs")).to_have_text(["·", "·", "20"])
    expect(row_of(page, "Lots to start")).to_have_text(["20", "·", "·"])
    expect(shown(page).locator(".chart .legend")).to_contain_text("Stock")
    shown(page).get_by_role("link", name="pump").first.click()
    expect(row_of(page, "Owed at the end")).to_have_text(["·", "20", "·"])
    page.get_by_role("link", name="Actions").click()
    page.locator("#unmet tr", has_text="capacity").get_by_role("link", name="press").click()
    expect(row_of(page, "Used")).to_have_text(["100% full", "35%", "0%"])
    expect(row_of(page, "seal")).to_have_text(["22", "·", "·"])
    page.go_back()
    expect(shown(page).locator("h2")).to_have_text("What needs action")


def test_a_line_has_a_gantt_chart_that_zooms(opened):
    page = opened(late_plan())
    page.locator("#full").get_by_role("link", name="press").click()
    gantt = page.get_by_role("figure", name="in their order")
    expect(gantt.locator(".bartext")).to_have_count(3)
    expect(gantt.locator(".legend")).to_contain_text("Changeover")
    span = "chart => chart.layout.xaxis.range[1] - chart.layout.xaxis.range[0]"
    before = gantt.evaluate(span)
    gantt.get_by_role("button", name="Zoom in").press("Enter")
    assert gantt.evaluate(span) < before


def test_an_item_is_found_by_keyboard(opened):
    page = opened(late_plan())
    page.keyboard.press("/")
    page.keyboard.type("VAL")
    expect(shown(page).locator("tbody th")).to_have_text(["valve"])
    page.keyboard.press("Enter")
    expect(shown(page).locator("h2")).to_have_text("valve")
    expect(shown(page).locator("h2")).to_be_focused()


def test_names_stay_text_in_every_view(opened):
    pump, seal, press, *periods = (f"{NASTY} {n}" for n in range(6))
    plan = late_plan(pump, seal, press, periods)
    page = opened(lotdeap.diff(Plan(plan.problem, plan.production / 2), plan))
    for view in ("changes", "actions", "items", "item/0", "item/2", "resources", "resource/0"):
        page.goto(f"{page.url.partition('#')[0]}#{view}")
        expect(shown(page)).to_contain_text(NASTY)
        expect(page.locator("img, b")).to_have_count(0)
    expect(page.locator(".xtick text").first).to_have_text(periods[0])
    expect(page.locator(".bartext", has_text=seal)).to_have_count(1)
    assert page.title() == pump


def test_two_plans_stand_side_by_side(opened):
    new = late_plan()
    page = opened(lotdeap.diff(Plan(new.problem, [[0, 0, 20], [16, 0, 14], [20, 0, 0]]), new))
    expect(row_of(page, "backlog")).to_have_text(["2,400", "1,700", "-700"])
    expect(page.locator("#changed-orders td")).to_have_text(["moved", "W3", "14", "W2", "14"])
    page.locator("#changed-orders").get_by_role("link", name="valve").click()
    expect(row_of(page, "Old plan: lots to start")).to_have_text(["16", "·", "14"])


def test_an_infeasible_plan_says_so_in_every_view(opened):
    plan = Plan(late_plan().problem, [[0, 20, 0], [90, 0, 0], [0, 0, 0]])
    page = opened(lotdeap.explain(plan, "seal"))
    expect(shown(page).locator("h2")).to_have_text("seal")
    expect(page.get_by_role("alert")).to_contain_text("INFEASIBLE")
    page.get_by_role("alert").get_by_role("link").click()
    expect(page.locator("#diagnosis")).to_contain_text("press is overloaded")


def test_long_tables_unfold_and_print_whole(opened):
    items = [{"name": f"part {n}", "demand": 1} for n in range(30)]
    page = opened(Plan(Problem(25, items), [[1] * 25] * 30))
    rows = page.locator("#releases tbody tr:visible")
    expect(rows).to_have_count(10)
    page.emulate_media(media="print")
    expect(rows).to_have_count(30)
    page.emulate_media(media="screen")
    page.get_by_role("button", name="Show all 30 rows").click()
    page.get_by_role("link", name="part 29").click()
    expect(shown(page).locator("h2")).to_have_text("part 29")
    page.emulate_media(media="print")
    page.evaluate("window.dispatchEvent(new Event('beforeprint'))")
    expect(shown(page).locator(".phased:visible thead th.number")).to_have_count(25)
    expect(shown(page).locator(".phased:visible")).to_have_count(3)


def test_actions_and_the_input_show_without_scripts(opened, tmp_path):
    lotdeap.write_problem(late_plan().problem, tmp_path / "plant.xlsx")
    plan = Plan(lotdeap.read(tmp_path / "plant.xlsx"), late_plan().production)
    page = opened(plan, java_script_enabled=False)
    expect(page.locator("#unmet")).to_be_visible()
    expect(page.locator("[data-view=input]")).to_contain_text("Table 'items'")
