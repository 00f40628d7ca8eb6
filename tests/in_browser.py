"""The page in headless Chromium, by `make test-page`. Any console error or request fails a test."""

import os
import shutil
from urllib.parse import quote

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from random_plants import random_plant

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
    for view in (
        "changes",
        "actions",
        "items",
        *(f"item/{quote(one, safe='')}" for one in (pump, seal)),
        "resources",
        f"resource/{quote(press, safe='')}",
    ):
        page.goto(f"{page.url.partition('#')[0]}#{view}")
        expect(shown(page)).to_contain_text(NASTY)
        expect(page.locator("img, b")).to_have_count(0)
    expect(shown(page).locator(".xtick text").first).to_have_text(periods[0])
    expect(page.locator(".bartext", has_text=NASTY[:5])).not_to_have_count(0)
    assert page.title() == pump


def test_two_plans_stand_side_by_side(opened):
    new = late_plan()
    order = {"press": [new.sequences["press"][0], [], ["valve"]]}
    old = Plan(new.problem, [[0, 0, 20], [16, 0, 14], [20, 0, 0]], sequences=order)
    page = opened(lotdeap.diff(old, new))
    expect(row_of(page, "backlog")).to_have_text(["2,400", "1,700", "-700"])
    expect(page.locator("#changed-orders td")).to_have_text(["moved", "14", "W3", "14", "W2", "14"])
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


def visit(page, address):
    page.goto(f"{page.url.partition('#')[0]}#{address}")


def numbers_in(cells):
    return [float(text.replace(",", "").replace("·", "0")) for text in cells.all_text_contents()]


def test_orders_are_filtered_sorted_and_saved_as_text(opened):
    made = {"uses": {"saw": {"unit_time": 1}}}
    items = [{"name": "=1+1", "description": "a;@b"} | made, {"name": "b"} | made]
    items.append({"name": "c", "routes": [{"name": "Acme"}]})
    page = opened(
        Plan(Problem(1, items, [{"name": "saw", "capacity": 9999}]), [[900], [1000], [5]])
    )
    expect(row_of(page, "c")).to_have_text(["5", "1", "buy", "Acme"])
    page.get_by_role("searchbox", name="Filter").first.fill("saw")
    page.locator("#releases").get_by_role("button", name="Quantity").click()
    expect(page.locator("#releases tbody th:visible a")).to_have_text(["b", "=1+1"])
    with page.expect_download() as saved:
        page.get_by_role("button", name="Save as CSV").first.click()
    assert saved.value.path().read_text("utf-8-sig").splitlines() == [
        '"Item","Description","Quantity","Due","Make or buy","Where"',
        '"b","",1000,"1","make","saw"',
        """"'=1+1","a;'@b",900,"1","make","saw\"""",
    ]


@pytest.mark.parametrize(("typed", "found"), [("10", "10"), ("creme", "110 Crème"), ("É", "é")])
def test_an_exact_name_wins_and_accents_do_not_matter(opened, typed, found):
    items = [{"name": "110", "description": "Crème"}, {"name": "10"}, {"name": "é"}]
    page = opened(Plan(Problem(1, items), [[0]] * 3))
    page.locator("#search").fill(typed)
    page.keyboard.press("Enter")
    expect(shown(page).locator("h2")).to_have_text(found)


def test_going_back_finds_the_same_place_and_a_wrong_address_says_so(opened):
    page = opened(Plan(Problem(1, [{"name": f"part/{n}"} for n in range(200)]), [[1]] * 200))
    page.get_by_role("button", name="Show all 200 rows").first.click()
    (
        far := page.locator("#releases").get_by_role("link", name="part/150")
    ).scroll_into_view_if_needed()
    expect(page.locator("#releases thead th").first).to_be_in_viewport()
    place = page.evaluate("scrollY")
    far.click()
    expect(shown(page).locator("h2")).to_have_text("part/150")
    page.go_back()
    expect(far).to_be_in_viewport()
    assert page.evaluate("scrollY") == place > 1000
    visit(page, "item/3")
    expect(shown(page)).to_contain_text("This plan has no item “3”")


def test_a_components_lot_leads_to_the_end_demand(opened):
    items = [{"name": "bike", "demand": [0, 4, 6], "components": {"wheel": 2}}]
    items += [
        {"name": "wheel", "components": {"spoke": 10}},
        {"name": "spoke", "initial_stock": 30},
    ]
    page = opened(Plan(Problem(3, items), [[0, 4, 6], [20, 0, 0], [170, 0, 0]]))
    visit(page, "item/spoke")
    expect(shown(page).locator("table", has_text="By way of").locator("tbody td")).to_have_text(
        ["50", "demand", "bike", "2", "wheel in 1 → bike in 2"]
        + ["120", "demand", "bike", "3", "wheel in 1 → bike in 3"]
    )


def test_an_infeasible_plan_releases_nothing_and_tells_overload_apart(opened):
    press = {"name": "press", "capacity": 10, "max_overtime": 8}
    page = opened(
        Plan(Problem(1, [{"name": "a", "uses": {"press": {"unit_time": 1}}}], [press]), [[50]])
    )
    expect(page.get_by_text("Release now", exact=True)).to_have_count(0)
    visit(page, "resource/press")
    expect(row_of(page, "Overtime")).to_have_text(["8"])
    expect(row_of(page, "Overload")).to_have_text(["32"])


def test_the_first_view_has_the_warnings_and_no_folder(opened, tmp_path):
    (folder := tmp_path / "secret").mkdir()
    (folder / "demand.csv").write_text("item,1,2\na,1,2\n")
    (folder / "items.csv").write_text("item,Internal Reference,Wibble\na,a,x\n")
    (folder / "mapping.toml").write_text("[defaults]\nsetup_cost = 1\nholding_cost = 1")
    with pytest.warns(lotdeap.InputWarning):
        page = opened(Plan(lotdeap.read(folder), [[1, 2]]))
    expect(page.locator(".warnings")).to_contain_text("items.csv, cell C1: the column 'Wibble'")
    assert not any(
        part in page.content() for part in ("secret/", tmp_path.name, "planner/importing")
    )


@pytest.mark.parametrize("width", [390, 1300])
@pytest.mark.parametrize("seed", [3, 8])
def test_what_is_drawn_agrees_with_the_plan(opened, seed, width):
    problem = Problem.from_dict({"format": "lotdeap-problem/2"} | random_plant(seed, rate=0.7))
    plan = lotdeap.solve(problem, generations=0, workers=1, without="mip").plan
    page = opened(plan, viewport={"width": width, "height": 800})
    for name, stock in zip(problem.items, plan.stock, strict=True):
        visit(page, f"item/{quote(name)}")
        expect(shown(page).locator("h2")).to_have_text(name)
        plus, minus = (
            sum(
                np.array(numbers_in(row.locator("td")))
                for row in shown(page).locator(f"tr:has({signs})").all()
            )
            for signs in (".first, .plus", ".minus")
        )
        assert plus - minus == pytest.approx(stock, abs=0.05)
        assert numbers_in(row_of(page, "Stock at the end")) == pytest.approx(stock, abs=0.01)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    for name, load in zip(problem.resources, plan.load, strict=True):
        visit(page, f"resource/{quote(name)}")
        expect(shown(page).locator("h2")).to_have_text(name)
        if load.any():
            assert numbers_in(shown(page).locator(".phased tfoot td")) == pytest.approx(
                load, abs=0.05
            )


def test_a_lines_bars_keep_to_their_periods_are_named_and_print_alone(opened):
    items = [{"name": f"a long name {n}", "uses": {"line": {"unit_time": 1}}} for n in range(3)]
    problem = Problem(6, items, [{"name": "line", "capacity": 100, "keeps_setup": True}])
    page = opened(Plan(problem, [[90, 0, 0, 0, 0, 0], [4, 0, 0, 0, 0, 50], [0.1, 0, 0, 0, 0, 0]]))
    visit(page, "resource/line")
    gantt = page.get_by_role("figure", name="in their order")
    expect(gantt.locator(".bartext", has_text="…")).to_have_count(1)
    expect(gantt.locator(".bartext")).to_have_count(4)
    assert (
        max(bar.bounding_box()["height"] for bar in gantt.locator(".bars .point path").all()) < 36
    )
    gantt.evaluate("chart => Plotly.relayout(chart, {'xaxis.range': [89, 95]})")
    expect(gantt.locator(".bartext", has_text="a long name 1")).not_to_have_count(0)
    page.get_by_role("combobox", name="Period").select_option(label="6")
    page.emulate_media(media="print")
    expect(shown(page).locator("tbody th:visible")).to_have_text(["6"])
    assert "line" in page.evaluate(
        "document.documentElement.style.getPropertyValue('--sheet-title')"
    )
