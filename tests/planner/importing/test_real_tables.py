"""What real exports lack or hold: costs, open orders, calendars, bills, and twofold words."""

import itertools
import json
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from support import SHARED, examples, seeds

import lotdeap
from lotdeap import InputError, InputWarning
from lotdeap.planner.importing.mapping.profiles import profiles

pytestmark = pytest.mark.filterwarnings("ignore::lotdeap.InputWarning")
WEEKS = {"bucket": "week", "from_date": "2027-03-01", "periods": 3}
DATED = {"demand": "item,2027-03-01,2027-03-08,2027-03-15\na,10,20,30\n"}
SAW = {
    "resources": "machine,capacity (h)\nsaw,40\n",
    "routings": "item,machine,run time (h)\na,saw,1\n",
}
MAPPINGS = Path(__file__).with_name("mappings")
needs_shared = pytest.mark.skipif(not SHARED.exists(), reason="needs the shared files")


@pytest.mark.parametrize(
    ("periods", "share"),
    [("W1,W2", 1 / 52), ("2027-01,2027-02", 1 / 12), ("2027-03-01,2027-03-02", 1 / 365)],
)
def test_a_default_in_per_cent_is_for_a_year(read, periods, share):
    tables = {
        "items": "item,unit cost,holding cost\na,200,\nb,200,0\n",
        "demand": f"item,{periods}\na,1,2\n",
        "mapping.toml": "[defaults]\nsetup_cost = 5\nholding_cost = 9",
    }
    items = read(tables, defaults={"holding_cost": "26%"})
    assert (items["a"]["holding_cost"], items["a"]["setup_cost"]) == (pytest.approx(52 * share), 5)
    assert "holding_cost" not in items["b"]


def test_defaults_go_to_json_too(command):
    items = [{"name": "a", "demand": 4}, {"name": "b", "backlog_cost": 0}]
    Path("a.json").write_text(
        json.dumps({"format": "lotdeap-problem/2", "periods": 2, "items": items})
    )
    assert command("convert", "a.json", "b.json", "--default", "backlog_cost=3")[0] == 0
    assert lotdeap.read("b.json").plant.backlog_cost[:, 0].tolist() == [3, 0]


@pytest.mark.parametrize(
    ("default", "cause"),
    [
        ("setup=3", "did you mean 'setup_cost'"),
        ("setup_cost", "KEY=VALUE"),
        ("setup_cost=-1", "negative"),
        ("setup_cost=1,200", "needs a number"),
        ("lead_time=5%", "cannot be in per cent"),
        ("backlog_cost=5%", "needs unit costs"),
    ],
)
def test_a_bad_default_is_refused(command, folder, default, cause):
    status, _, err = command("solve", folder({}), "--default", default)
    assert status == 2 and cause in err


def test_unit_costs_alone_are_no_costs_and_the_line_shown_works(command, folder):
    path = folder({"items": "item,standard cost\na,104\n"})
    status, _, err = command("solve", path)
    line = re.search("--default.*", err)[0].split()
    assert (status, command("solve", path, *line, "--generations", 0, "--workers", 1)[0]) == (2, 0)


def test_safety_stock_is_regained_when_parts_and_capacity_allow(read):
    items = "item,setup cost,on hand,safety stock,lead time\na,5,70,100,0\nb,5,0,0,2\n"
    with pytest.warns(InputWarning, match="'a' cannot hold the safety stock"):
        found = read({"items": items, "bom": "parent,component,qty\na,b,1\n"})
    assert found["a"]["safety_stock"] == [60, 40, 100]
    assert read({"items": items.replace("70", "45"), "bom": "parent,component,qty\n", **SAW})["a"][
        "safety_stock"
    ] == [35, 15, 100]  # Two weeks give 80 of the 85 that the second would need.
    assert read({"items": items.replace("70", "55")})["a"]["safety_stock"] == [45, 100, 100]


def test_our_own_formats_keep_a_hard_safety_stock(tmp_path):
    item = {"name": "a", "safety_stock": 5, "lead_time": 1, "setup_cost": 1}
    lotdeap.write_problem(lotdeap.Problem(2, [item]), tmp_path / "ours")
    assert lotdeap.read(tmp_path / "ours").to_dict()["items"][0]["safety_stock"] == 5


@settings(max_examples=examples(25))
@given(seed=seeds)
def test_any_short_plant_has_a_plan_with_the_option_that_is_named(seed, tmp_path_factory):
    rng, path, names = np.random.default_rng(seed), tmp_path_factory.mktemp("erp"), "abcde"
    tables = {
        "items": ["item,setup cost,holding cost,on hand,safety stock,lead time,lot multiple"]
        + [f"{n},50,1,{','.join(map(str, rng.integers(0, [40, 50, 3, 9])))}" for n in names],
        "demand": ["item,W1,W2,W3,W4,W5"]
        + [f"{n},{','.join(map(str, rng.integers(0, 20, 5)))}" for n in names[:3]],
        "bom": ["parent,component,qty"]
        + [f"{a},{b},2" for a, b in itertools.combinations(names, 2) if rng.random() < 0.4],
    }
    for name, lines in tables.items():
        (path / f"{name}.csv").write_text("\n".join(lines))
    result = lotdeap.solve(lotdeap.read(path), "mip", workers=1)
    if not result.plan.feasible:
        price = re.search(r"--default backlog_cost=(\S+)", lotdeap.summary(result))[1]
        problem = lotdeap.read(path, defaults={"backlog_cost": price})
        assert lotdeap.solve(problem, "mip", workers=1).plan.feasible


def test_only_unstarted_orders_take_components_and_hours(read):
    orders = """Order,Item,Start date,Due date,Quantity,Status
1,a,2027-02-20,2027-03-02,9,In Process
2,a,2027-03-09,2027-03-16,50,Released
3,a,2027-02-25,2027-03-03,5,Not Started"""
    stock = "item,on hand,Reserved Qty for Production\nb,200,110\n"
    tables = {"Work orders": orders, "bom": "parent,component,qty\na,b,2\n", "stock": stock}
    found = read(DATED | SAW | tables)
    assert (found["a"]["receipts"], found["b"]["demand"]) == ([14, 0, 50], [10, 100, 0])
    assert (found["b"]["initial_stock"], found["saw"]["capacity"]) == (200, [35, 0, 30])


def test_heads_give_their_lines_a_status_and_a_date(read):
    tables = {
        "demand": None,
        "Sales orders": "No.,Status,Delivery date\n1,Open,2027-03-09\n2,Cancelled,2027-03-02\n",
        "Sales order lines": "Order,Item,Qty,Due date\n1,a,4,\n1,a,5,2027-03-16\n2,a,99,\n",
    }
    assert read(tables, **WEEKS)["a"]["demand"] == [0, 4, 5]
    continued = {"Sales order lines": "Order,Item,Qty\n1,a,4\n,a,5\n2,a,99\n,a,99\n"}
    assert read(tables | continued, **WEEKS)["a"]["demand"] == [0, 9, 0]
    with pytest.raises(InputError, match="cell A5: the order '3' has no head"):
        read(tables | {"Sales order lines": tables["Sales order lines"] + "3,a,1,\n"}, **WEEKS)


def test_a_folder_of_workbooks_is_read_without_the_plan_in_it(command):
    Path("erp").mkdir()
    for name, rows in {
        "items": [["item", "setup cost"], ["a", 5]],
        "demand": [["item", "W1"], ["a", 3]],
    }.items():
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(f"erp/{name}.xlsx")
    solve = "solve", "erp", "--algorithm", "lot-for-lot", "--output"
    assert [command(*solve, f"erp/{name}.xlsx")[0] for name in ("plan", "plan", "items")] == [
        0,
        0,
        2,
    ]


@pytest.mark.parametrize(
    ("tables", "capacity"),
    [
        (
            {
                "resources": "resource,machines,calendar,efficiency (%)\nsaw,2,two,50\n",
                "shifts": "calendar,days,from,to,break (min)\ntwo,Mon-Fri,06:00,14:00,30\n"
                'two,"Mon, Tue",22:00,06:00,0\none,Sat,06:00,14:00,0\n',
                "holidays": "date,hours\n2027-03-08,\n2027-03-17,4\n2027-03-20,\n",
            },
            [53.5, 38, 50],
        ),
        (
            {
                "resources": "resource,hours per day,working days per week\nsaw,8,6\n",
                "holidays": "from,to\n05.03.2027,08.03.2027\n",
            },
            [32, 40, 48],
        ),
        ({"capacity": "resource,date,hours\nsaw,2027-03-10,3\n"}, [40, 35, 40]),
        ({"capacity": "resource,date,hours\nsaw,2027-03-08,32\n"}, [40, 32, 40]),
    ],
)
def test_calendars(read, tables, capacity):
    assert read(DATED | SAW | tables, **WEEKS)["saw"]["capacity"] == capacity


@pytest.mark.parametrize(("working_days", "days"), [(1, 3), (2, 4), (5, 7), (6, 10)])
def test_working_days_may_span_a_weekend(read, working_days, days):
    items = f"item,setup cost,lead time (working days)\na,1,{working_days}\n"
    assert read(DATED | {"items": items}, bucket="day")["a"]["lead_time"] == days


def test_week_53_is_no_gap_in_a_year_without_one(read):
    assert read({"demand": "item,2027-W52,2028-W01\na,1,2\n"})["a"]["demand"] == [1, 2]
    with pytest.raises(InputError, match="gap"):
        read({"demand": "item,2026-W52,2027-W01\na,1,2\n"})


@pytest.mark.parametrize(
    "bom",
    [
        "parent,component,qty,valid from,valid to\na,b,1,,03/07/2027\na,c,2,03/08/2027,12/31/9999\n",
        "parent,component,qty,period\na,b,1,2027-03-01\na,c,2,2027-03-08\na,c,2,2027-03-15\n",
    ],
)
def test_each_lot_takes_the_bill_of_its_period(folder, bom):
    items = "item,setup cost,holding cost\na,1,9\nb,1,1\nc,1,1\n"
    problem = lotdeap.read(folder(DATED | {"bom": bom, "items": items}))
    for algorithm in ("mip", "hybrid"):
        plan = lotdeap.solve(problem, algorithm, generations=1, workers=1).plan
        assert plan.production == pytest.approx(np.array([[10, 20, 30], [10, 0, 0], [0, 40, 60]]))


@pytest.mark.parametrize(
    "tables",
    [
        {"bom": "parent,component,qty,BoM Type\na,b,2,Manufacture this product\nb,c,3,Kit\n"},
        {"bom": "parent,component,qty,Line type\na,b,2,Phantom\nb,c,3,Item\n"},
        {"bom": "parent,component,qty\na,b,2\n", "kits": "parent,component,qty\nb,c,3\n"},
        {
            "bom": "parent,component,qty\na,b,2\nb,c,3\n",
            "items": "item,setup cost,phantom\na,1,no\nb,1,yes\nc,1,\n",
        },
    ],
)
def test_a_phantom_passes_to_its_parts(read, tables):
    items = read(tables | {"demand": "item,W1,W2\na,1,1\nb,1,2\n"})
    assert (items["a"]["components"], items["c"]["demand"], "b" in items) == (
        {"c": 6},
        [3, 6],
        False,
    )


@pytest.mark.parametrize(
    "columns",
    [
        {"Item": "a", "Quantity": 100, "Item Code (Items)": "b", "Qty (Items)": 250},
        {"Product": "a", "Quantity": 100, "BoM Lines/Component": "b", "BoM Lines/Quantity": 250},
    ],
)
def test_a_bill_is_right_in_any_order_of_its_columns(read, columns):
    for order in itertools.permutations(columns.items()):
        bom = "\n".join(",".join(map(str, row)) for row in zip(*order, strict=True))
        assert read({"bom": bom})["a"]["components"] == {"b": 2.5}


def test_what_recurs_for_each_period_is_not_added_up(read):
    stock = "item,period,on hand\na,W2,9\nb,W2,9\na,W1,5\nb,W1,6\n"
    found = read({"stock": stock, "bom": "parent,component,qty,week\na,b,2,W1\na,b,2,W2\n"})
    assert (found["a"]["initial_stock"], found["a"]["components"]) == (5, {"b": 2})


@pytest.mark.parametrize(
    ("tables", "lack"),
    [
        ({"bom": "parent,component,qty,Item category\na,b,1,Co-product\n"}, "by-products"),
        ({"bom": "parent,component,qty\na,b,-1\n"}, "by-products"),
        ({"byproducts": "bom,product,qty\na,b,1\n"}, "by-products"),
        ({"stock": "item,qty,Best before\na,1,2027-03-09\n"}, "expiry"),
        ({"items": "item,setup cost,Shelf life type A\na,1,30\n"}, "expiry"),
    ],
)
def test_what_the_model_lacks_stops_the_reading_by_name(read, tables, lack):
    with pytest.raises(InputError, match=f"the model has no {lack}"):
        read(tables)
    assert not read(tables | {"mapping.toml": f'ignore = ["{lack}"]'})["a"].get("components")


def test_a_column_of_types_is_not_passed_over(read):
    lines = "item,period,qty,Order type\na,W1,4,Rush\na,W2,9,Return\na,W2,1,Standard\n"
    with pytest.warns(InputWarning, match="'Order type' is ignored: rows of 'Rush'"):
        assert read({"demand": lines})["a"]["demand"] == [4, 1]


TWOFOLD = DATED | {
    "items": "item,Maximum Inventory,rowguid,Lead time (days)\na,25,x7,0\n",
    "Work centers": "Work center,Capacity\nsaw,2\n",
    "routings": "item,work center,Operation Time\na,saw,30\n",
    "Open orders": "item,due,qty,delivered,status\na,2027-03-02,5,1,Delivered\na,2027-03-09,7,0,Planned\n",
}


def test_all_questions_come_in_one_round_and_stand_in_the_draft(command, folder):
    status, out, err = command("inspect", path := folder(TWOFOLD), "--draft", "draft.toml")
    assert status == 2 and "these 8 questions" in err and "(it holds '25')" in err
    assert "route" not in re.search("'rowguid' is ignored.*", out)[0]
    draft, answers = (
        Path("draft.toml").read_text(),
        {
            "setup_cost": 9,
            "holding_cost": 1,
            "is": "receipts",
            '"Delivered"': "open",
            '"Planned"': "closed",
            '"Maximum Inventory"': "ignore",
            '"rowguid"': "ignore",
            '"Capacity"': "capacity (hours per period)",
            '"Operation Time"': "unit time (minutes)",
        },
    )
    assert "# the column 'Operation Time' has no unit" in draft
    for key, answer in answers.items():
        draft = draft.replace(f'{key} = "?"', f"{key} = {json.dumps(answer)}")
    Path("answers.toml").write_text(draft)
    (item,) = lotdeap.read(path, mapping="answers.toml").to_dict()["items"]
    assert (item["receipts"], item["uses"]) == ([4, 0, 0], {"saw": {"unit_time": 0.5}})


def test_a_draft_keeps_what_the_mapping_said(command, folder):
    said = """ignore = ["expiry"]\n[defaults]\nlead_time = 0\n[statuses.demand]\nX = "open"
[queries]\nstock = '''\nSELECT "a" AS item, 1 AS qty\nFROM bins'''\n[tables.demand]\ndrop = { item = ["b"] }"""
    command("inspect", folder({"mapping.toml": said, "bins": "a\nb\n"}), "--draft", "draft.toml")
    old, new = tomllib.loads(said), tomllib.loads(Path("draft.toml").read_text())
    assert new["tables"]["demand"]["drop"] == old.pop("tables")["demand"]["drop"]
    assert old == {key: new[key] for key in old}


def test_a_profile_is_found_named_and_can_be_copied(command, folder, read):
    tables = SAW | {"routings": "Item,Workstation,Operation Time\na,saw,30\n"}
    assert "the profile 'erpnext' is used" in command("inspect", path := folder(tables))[1]
    assert read(tables)["a"]["uses"] == {"saw": {"unit_time": 0.5}}
    assert command("inspect", path, "--profile", "none")[0] == 2
    copy = Path(shutil.copy(profiles()["erpnext"].source, "mine.toml"))
    copy.write_text(copy.read_text().replace("(minutes", "(hours"))
    assert read(tables, mapping=copy)["a"]["uses"] == {"saw": {"unit_time": 30}}


def test_a_locked_order_of_odoo_is_open_by_its_quantity(read):
    lines = "item,due,qty,delivered,status\na,2027-03-02,5,1,done\n"
    assert read({"demand": lines}, profile="odoo", **WEEKS)["a"]["demand"] == [4, 0, 0]
    with pytest.raises(InputError, match="only locked"):
        read({"demand": "item,due,qty,status\na,2027-03-02,5,done\n"}, profile="odoo", **WEEKS)


@pytest.mark.parametrize(
    ("code", "value"),
    [
        ("0.0%", 0.005),
        ("#,##0.0 %", 0.005),
        ("0%_);[Red](0%)", 0.005),
        ('0.0"%"', 0.5),
        ("0.0\\%", 0.5),
    ],
)
def test_a_per_cent_in_any_format(tmp_path, code, value):
    book = openpyxl.Workbook()
    book.active.append(["item", "setup cost", "scrap", "W1"])
    book.active.append(["a", 1, value, 3])
    book.active["C2"].number_format = code
    book.save(tmp_path / "a.xlsx")
    assert lotdeap.read(tmp_path / "a.xlsx").plant.yields == pytest.approx([0.995])


@needs_shared
def test_adventure_works():
    weeks = {"bucket": "week", "from_date": "2014-08-11", "periods": 12}
    problem = lotdeap.read(
        SHARED / "real/adventure-works", mapping=MAPPINGS / "adventure-works.toml", **weeks
    )
    p = problem.plant
    assert (len(problem.items), p.initial_stock.sum(), p.receipts.sum()) == (504, 335_974, 1_554)
    assert len(p.component) == 2_383
    assert lotdeap.solve(problem, generations=0, workers=1).plan.feasible


@needs_shared
def test_the_tablet_plant():
    ours = lotdeap.read(SHARED / "real/tablets/SET3.xlsx", mapping=MAPPINGS / "tablets.toml")
    truth = lotdeap.read(SHARED / "instances/plants/tablets-3.json")
    order = [ours.items.index(name) for name in truth.items]
    assert ours.plant.demand.sum() == 416_400
    for key in ("demand", "holding_cost", "backlog_cost"):
        assert getattr(ours.plant, key)[order] == pytest.approx(getattr(truth.plant, key), rel=1e-4)


@needs_shared
def test_odoos_import_format():
    problem = lotdeap.read(
        SHARED / "real/odoo-bikes", bucket="day", from_date="2027-01-04", periods=9
    )
    lines = (SHARED / "real/odoo-bikes/mrp.bom.line.csv").read_text().strip().splitlines()[1:]
    assert problem.plant.component_quantity.sum() == sum(float(one.split(",")[-1]) for one in lines)


@pytest.mark.parametrize(
    "path", sorted(SHARED.glob("real/frepple/*.xlsx")), ids=lambda one: one.stem
)
def test_frepple_gives_a_plan_in_the_second_round(path, command):
    given = path, "--bucket", "week", "--generations", 0, "--workers", 1
    status, _, err = command("solve", *given)
    lacks = json.dumps(re.findall(r'ignore = \["(.*?)"', err))
    costs = "[defaults]\nsetup_cost = 50\nholding_cost = 1\nbacklog_cost = 20"
    Path("answers.toml").write_text(f"ignore = {lacks}\n{costs}")
    assert (status, command("solve", *given, "--mapping", "answers.toml")[0]) == (2, 0)


def test_each_mapping_for_real_data_is_short():
    assert max(len(path.read_text().splitlines()) for path in MAPPINGS.iterdir()) <= 25


def test_a_calendar_that_no_resource_has_is_named(read):
    tables = {
        "resources": "resource,calendar\nsaw,days\n",
        "shifts": "calendar,weekdays,hours\ndays,Mon-Fri,8\ndays.,Sat,4\n",
    }
    with pytest.warns(lotdeap.InputWarning, match="no resource has the calendar 'days.'"):
        assert read(DATED | SAW | tables, **WEEKS)["saw"]["capacity"] == 40


@pytest.mark.parametrize("order", ["3", ""])
def test_a_line_without_a_head_is_blamed_at_its_own_cell(read, order):
    tables = {
        "demand": None,
        "Sales orders": "No.,Status,Delivery date\n1,Open,2027-03-09\n",
        "Sales order lines": f"Order,Item,Qty\n{order},a,5\n1,a,4\n",
    }
    with pytest.raises(InputError) as refusal:
        read(tables, **WEEKS)
    assert ["lines.csv, cell A2" in mistake for mistake in refusal.value.mistakes] == [True]


@pytest.mark.parametrize("soft", [{}, {"backlog_cost": 9}, {"lost_sales_cost": 9}])
def test_an_order_waits_for_its_parts_and_holds_up_the_next(read, soft):
    tables = {
        "items": "item,setup cost,holding cost,lead time (weeks)\na,5,1,0\nb,5,1,0\nc,5,1,2\n",
        "demand": "item,due,quantity\na,2027-03-15,20\nc,2027-03-15,1\n",
        "bom": "parent,component,quantity\na,b,1\nb,c,1\n",
        "production orders": "item,quantity,start,due,status\nb,20,2027-03-01,2027-03-08,not started\n"
        "a,20,2027-03-08,2027-03-08,not started\n",
    }
    with pytest.warns(InputWarning, match="order for 'a' must wait for 'b'"):
        items = read(tables, **WEEKS | {"periods": 4}, defaults=soft)
    assert (items["b"]["receipts"], items["a"]["receipts"]) == ([0, 0, 0, 20], [0, 0, 20, 0])
    taker = items["c (issued to open orders)" if soft else "c"]
    assert taker["demand"][2] >= 20 and not soft.keys() & (taker.keys() | items["b"].keys())


def test_an_exports_descriptions_are_kept():
    problem = lotdeap.read(Path(lotdeap.__file__).parents[1] / "problems/export", bucket="week")
    assert problem.descriptions["0410"] == "Garden chair"


@pytest.mark.parametrize("table", ["ZORD", '"ZORD_*"'])
@pytest.mark.parametrize("date", ["2027-03-01", "20270308_0615", "08.03.2027"])
def test_a_query_follows_a_file_whose_name_holds_the_date(read, table, date):
    query = f"[queries]\ndemand = 'SELECT art AS item, 1 AS period, n AS quantity FROM {table}'"
    assert (
        read({"demand": None, f"ZORD_{date}.csv": "art,n\na,7\n", "mapping.toml": query})["a"][
            "demand"
        ]
        == 7
    )
