"""Tables as ERP systems export them. Each test gives the one right reading."""

import csv
import datetime
import json
import tempfile
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from random_plants import random_plant
from support import SHARED, examples, seeds

import lotdeap
from lotdeap import InputError, InputWarning, Problem

ITEMS = "item,setup cost,holding cost\na,50,1\nb,60,2\nc,70,3\n"
MAPPINGS = Path(__file__).with_name("mappings")
WEEKS = {"bucket": "week", "from_date": "2027-03-03", "periods": 3}


@pytest.mark.parametrize(
    "lines",
    [
        """Order Reference,Order Date,Status,Delivery Date,Order Lines/Product,Order Lines/Quantity,Order Lines/Delivered
S1,2027-01-05,Sales Order,2027-02-20 14:30:00,[a] Anvil,12,5
,,,,[b] Bolt,4,4
S2,2027-01-06,Cancelled,2027-03-10 09:00:00,[a] Anvil,99,0
,,,,[b] Bolt,99,0
S3,2027-03-03,Sales Order,2027-03-10 09:00:00,[a] Anvil,3,0
S4,2027-03-03,Sales Order,2027-03-23 17:00:00,[b] Bolt,8,0
S5,2027-03-03,Sales Order,2027-03-24 08:00:00,[b] Bolt,40,0""",
        """Beleg;Belegdatum;Material;Auftragsmenge;Offene Menge;Absagegrund;Wunschlieferdatum
1;05.01.2027;a;12,000;7,000;;20.02.2027
2;06.01.2027;a;99,000;99,000;03;10.03.2027
3;03.03.2027;a;3,000;3,500;;10.03.2027
3;03.03.2027;a;0,500-;0,500-;;11.03.2027
4;03.03.2027;b;8,000;8,000;;23.03.2027
5;03.03.2027;b;40,000;40,000;;24.03.2027""",
        """Document No.,No.,Quantity,Outstanding Quantity,Shipment Date,Line Amount
1,a,12,7,2/20/2027,500
3,a,3,3,3/10/2027,90
4,b,8,8,3/23/2027,20
5,b,40,40,3/24/2027,70""",
    ],
    ids=["Odoo", "SAP", "Business Central"],
)
def test_dated_order_lines(read, lines):
    with pytest.warns(InputWarning, match="a quantity of 40 is due from 2027-03-24"):
        items = read({"demand": None, "Open Sales Orders 2027-03-01": lines}, **WEEKS)
    assert (items["a"]["demand"], items["b"]["demand"]) == ([7, 3, 0], [0, 0, 8])


@pytest.mark.parametrize(
    "bom",
    [
        "Level,Item,Qty\n0,a,1\n.1,b,2\n..2,c,3\n.1,c,0.5\n",
        "Level,Part No.,Extended Qty\n1,a,1\n1.1,b,2\n1.1.1,c,6\n1.2,c,0.5\n",
        "Level,Parent,Component,Qty\n1,a,b,2\n2,b,c,3\n1,a,c,0.5\n1,b,c,3\n",
        "Material;Alternative;Basismenge;Komponente;Menge\na;1;10;b;20\na;1;10;c;5\na;2;1;b;7\nb;1;1;c;3\n",
        "Item,Quantity,Is Default,Item Code (Items),Qty (Items)\na,4,0,b,1\na,4,1,b,8\n,,,c,2\nb,2,1,c,6\n",
        "Parent,Version,Status,Component,Quantity per\na,1,Closed,b,9\na,2,Certified,b,2\na,2,Certified,c,0.5\nb,1,Certified,c,3\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*lowest number")
def test_bills_of_materials(read, bom):
    items = read({"BOM": bom})
    assert (items["a"]["components"], items["b"]["components"]) == ({"b": 2, "c": 0.5}, {"c": 3})


@pytest.mark.parametrize(
    ("resources", "routings"),
    [
        (
            "Machine,Hours per day,Working days per week\nsaw,8,5",
            "Item,Machine,Run time (s),Setup (min)\na,saw,1800,90",
        ),
        (
            "Machine,Hours per shift,Shifts,Days per week,Efficiency %\nsaw,5,2,5,80",
            "Item,Machine,Units per hour,Setup time (h)\na,saw,2,1.5",
        ),
        (
            "Machine,Capacity\n,h/week\nsaw,40",
            "Item,Machine,Run time,Setup time\n,,min,min\na,saw,30,90",
        ),
        (
            "Machine,Capacity (h)\nsaw,40",
            "Item,Machine,Run Time,Run Time Unit of Meas. Code,Setup time\na,saw,30,MINUTES,90 min",
        ),
        (
            "Arbeitsplatz,Kapazität (Std)\nsaw,40",
            "Material,Vorgang,Arbeitsplatz,Basismenge,Maschinenzeit (min),Rüstzeit (min)\na,10,saw,100,1000,60\na,20,saw,10,200,30",
        ),
    ],
)
def test_times_are_converted(read, resources, routings):
    found = read({"resources": resources, "routings": routings})
    assert found["saw"]["capacity"] == pytest.approx(40)
    assert found["a"]["uses"]["saw"] == pytest.approx({"unit_time": 0.5, "setup_time": 1.5})


@pytest.mark.parametrize(
    ("columns", "values", "expected"),
    [
        ("Lead time in days", "8", {"lead_time": 2}),
        ("Planlieferzeit", "14", {"lead_time": 2}),
        ("Lead Time Calculation", "3W", {"lead_time": 3}),
        ("Lead time (working days)", "10", {"lead_time": 2}),
        ("Scrap", "5%", {"yield": 0.95}),
        ("Yield (%)", "90", {"yield": 0.9}),
        ("Unit cost,Holding cost (% per year)", "260,20", {"holding_cost": 1}),
        (
            "Mindestlosgröße,Rundungswert,Maximale Losgröße",
            "40,10,0",
            {"min_lot": 40, "lot_multiple": 10, "max_lot": None},
        ),
        ("On hand", "4-", {"demand": [14, 20, 30], "initial_stock": None}),
        ("On order,Due week", "25,2", {"receipts": [0, 25, 0]}),
    ],
)
def test_columns_of_items(read, columns, values, expected):
    item = read({"items": f"item,{columns}\na,{values}\n"})["a"]
    assert {key: item.get(key) for key in expected} == expected


@pytest.mark.parametrize(
    "demand",
    [
        "Week,a,b\nW1,10,1\nW2,20,2\nW3,30,3\nTotal,60,6\n",
        ",W1,W2,W3\na,10,20,30\nb,1,2,3\n",
        "item,description,W1,W2,W3,Total\na,anvil,10,20,30,60\nb,bolt,1,2,3,6\nTotal,,11,22,33,66\n",
        "item,week,qty,uom\na,W1,10,kg\na,W2,20000,g\na,W3,0.03,t\nA Total,,20010.03,\nb,W1,1,pc\nb,W2,2,EA\nb,W3,3,pcs\n",
    ],
)
def test_layouts_of_demand(read, demand):
    items = read({"demand": demand})
    assert (items["a"]["demand"], items["b"]["demand"]) == ([10, 20, 30], [1, 2, 3])


def test_stock_and_open_orders_add_up(read):
    item = read(
        {
            "demand": "item,2027-03-01,2027-03-08,2027-03-15\na,1,2,3\n",
            "Stock Balance": "Item,Warehouse,Balance Qty\na,North,5\na,South,7\n",
            "Purchase Orders": "Item,Qty,Received Qty,Required By\na,10,4,2027-03-12\n",
            "Work Orders": "Item,Qty,Status,End Date\na,3,In Process,2027-02-26\na,9,Completed,2027-03-02\n",
        }
    )["a"]
    assert (item["initial_stock"], item["receipts"]) == (12, [3, 6, 0])


def test_alternative_machines_become_routes(read):
    routings = "item,operation,machine,is alternative,run time\na,10,saw,no,1\na,10,laser,yes,2\na,20,oven,no,3\n"
    item = read({"resources": "machine,capacity\nsaw,9\nlaser,9\noven,9\n", "routings": routings})[
        "a"
    ]
    assert {route["name"]: list(route["uses"]) for route in item["routes"]} == {
        "saw": ["saw", "oven"],
        "laser": ["laser", "oven"],
    }


@pytest.mark.parametrize(
    "tables",
    [
        {"changeovers": "Changeovers 2027\n\nFROM;TO;COST;TIME\na;b;5;1\n\nb;a;7;2\n"},
        {
            "Changeover cost": "from \\ to,a,b\na,-,5\nb,7,-\n",
            "changeover times": ",a,b\na,0,1\nb,2,0\n",
        },
    ],
)
def test_changeovers_as_a_list_or_a_matrix(read, tables):
    line = read(
        {
            "resources": "line,capacity\nsaw,90\n",
            "routings": "item,line,run time\na,saw,1\nb,saw,1\n",
            **tables,
        }
    )["saw"]
    assert line["changeovers"] == [
        {"from": "a", "to": "b", "cost": 5, "time": 1},
        {"from": "b", "to": "a", "cost": 7, "time": 2},
    ]


@pytest.mark.parametrize(
    ("tables", "options", "message"),
    [
        (
            {"demand": "item,qty,due date,ship date\na,1,2027-03-04,2027-03-05\n"},
            WEEKS,
            "second column for due",
        ),
        ({"demand": "item,qty,order date\na,1,2027-03-04\n"}, WEEKS, "no date of delivery"),
        ({"demand": "item,qty,due\na,1,03/04/2027\n"}, WEEKS, "day or the month first"),
        (
            {"demand": "item,qty,due\na,1,2027-03-04\n", "items": "item,lead time\na,14\n"},
            WEEKS,
            "has no unit",
        ),
        (
            {"demand": "item,1,2\na,1,1\n", "items": "item,lead time (days)\na,14\n"},
            {},
            "length of a period",
        ),
        ({"items": "item,transit time\na,3\n"}, {}, "'transit time' may change the plan"),
        ({"extract 7": "item,quantity\na,3\n"}, {}, "may change the plan"),
        (
            {
                "resources": "machine,capacity\nm,9\n",
                "routings": "item,machine,run time (min)\na,m,1\n",
            },
            {},
            "'capacity' has no unit",
        ),
        ({"demand": "item,week,qty,unit\na,1,1,kg\na,2,1,box\n"}, {}, "give it one unit"),
        ({"bom": "parent,version,component,qty\na,1,b,1\na,2,b,2\n"}, {}, "neither is the default"),
        ({"demand": "item,W1\na,1\nb,2\nTotal,4\n"}, {}, "does not add up"),
    ],
)
def test_what_would_be_a_guess_is_asked(read, tables, options, message):
    with pytest.raises(InputError, match=message):
        read(tables, **options)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"resources": "machine,capacity\nm,9\n"}, "nothing uses the capacity of 'm'"),
        ({"items": None}, "no costs"),
    ],
)
def test_a_meaningless_plan_is_not_made(folder, command, tables, message):
    with pytest.warns(InputWarning, match=message):
        lotdeap.read(folder(tables))
    status, _, err = command("solve", folder(tables))
    assert status == 2 and message in err


def test_a_draft_is_answered_once(command, tmp_path):
    Path("erp").mkdir()
    Path("erp/items.csv").write_text("item,setup cost,holding cost,Transit time\na,50,1,9\n")
    Path("erp/ZX_0301.csv").write_text("Art,Site,Wanted,Pcs\na,1,2027-03-15,5\na,2,2027-03-15,9\n")
    status, out, _ = command("inspect", "erp", "--draft", "draft.toml")
    assert status == 2 and "not understood" in out
    assert '"Transit time" = "?"' in (draft := Path("draft.toml").read_text())
    answers = 'is = "demand"\nkeep = { Site = [1] }\ncolumns = { Art = "item", Wanted = "due", Pcs = "quantity" }'
    draft = draft.replace('time" = "?"', 'time" = "lead time (days)"').replace('is = "?"', answers)
    Path("erp/mapping.toml").write_text(draft.replace("ZX_0301", "ZX_*"))
    Path("erp/ZX_0301.csv").rename("erp/ZX_0308.csv")
    weeks = "--bucket", "week", "--from", "2027-03-01", "--periods", 3
    assert "1 row left out, by the mapping's filter" in command("inspect", "erp", *weeks)[1]
    assert command("solve", "erp", *weeks, "--output", "orders.csv")[0] == 0
    order = next(csv.reader(Path("orders.csv").read_text().splitlines()[1:]))
    assert order[:4] == ["a", "2027-03-01", "2027-03-15", "5"]


def test_what_a_cell_shows_counts(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "demand"
    quarters = [datetime.datetime(2027, month, 1) for month in (1, 4, 7, 10)]
    for row in (
        ["item", "setup cost", "scrap", *quarters],
        [10.1, 80, 0.2, 1, 2, 3, 4],
        [10.1, None, 0, 5, 6, 7, 8],
    ):
        sheet.append(row)
    sheet["A3"].number_format, sheet["C2"].number_format = "0.00", "0%"
    sheet.merge_cells("B2:B3")
    sheet.row_dimensions[3].hidden = True
    book.save(tmp_path / "a.xlsx")
    with pytest.warns(InputWarning, match="row 3: hidden rows count"):
        problem = lotdeap.read(tmp_path / "a.xlsx")
    assert (problem.items, problem.shape) == (("10.1", "10.10"), (2, 4))
    assert problem.arrays.setup_cost[:, 0].tolist() == [80, 80]
    assert problem.to_dict()["items"][0]["yield"] == 0.8


@pytest.mark.parametrize("name", ["a.json", "a.xlsx", "folder"])
@settings(max_examples=examples(25))
@given(seed=seeds)
def test_every_rule_round_trips(name, seed):
    problem = Problem.from_dict(random_plant(seed, rate=0.5))
    toolbox = lotdeap.make_toolbox(problem, "keys", seed)
    plan = toolbox.decode(toolbox.individual())
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        lotdeap.write_problem(problem, Path(folder, name))
        assert lotdeap.read(Path(folder, name)).to_dict() == problem.to_dict()
        lotdeap.write_plan(plan, path := Path(folder, "plan" + (Path(name).suffix or ".csv")))
        back = lotdeap.read_plan(path, problem)
    assert (back.cost, back.sequences) == (pytest.approx(plan.cost), plan.sequences)


def test_a_psp_file(tmp_path):
    (tmp_path / "a.psp").write_text(
        "3\r\n2\r\n0 0 1\r\n0 0 1\r\n10\r\n\r\n0 5\r\n7 0\r\n\r\n15\r\n"
    )
    assert lotdeap.solve(lotdeap.read(tmp_path / "a.psp"), "mip").plan.cost == pytest.approx(15)


def shared_exports():
    table = SHARED / "exports" / "cases.csv"
    for case in csv.DictReader(table.read_text().splitlines()) if table.exists() else ():
        yield pytest.param(case, id=case["case"])


@pytest.mark.parametrize("case", list(shared_exports()))
def test_the_shared_exports(case, command):
    folder = SHARED / "exports"
    given = folder / case["input"], *case["arguments"].split()
    if case["may_map"] == "true":
        assert command("convert", *given, "read.json")[0] == 2
        assert len((mapping := MAPPINGS / f"{case['case']}.toml").read_text().splitlines()) <= 15
        given += "--mapping", mapping
    status, *_ = command(
        "solve", *given, "--generations", 0, "--workers", 1, "--output", "plan.json"
    )
    if case["right_cost"] == "refusal":
        assert status == 2
        return
    cost = json.loads(Path("plan.json").read_text())["cost"]
    assert (status, cost) == (0, pytest.approx(float(case["right_cost"]), abs=0.01))
    command("convert", given[0], "read.json", *given[1:])
    ours, truth = lotdeap.read("read.json"), lotdeap.read(folder / case["case"] / "truth.json")
    for name, table in truth.tables.items():
        assert np.allclose(ours.tables[name], table), name


def test_quotes_and_returns_are_no_demand(read):
    lines = "Document Type,No.,Quantity,Shipment Date\nOrder,a,4,2027-03-03\n"
    lines += "Quote,a,99,2027-03-11\nReturn Order,a,9,2027-03-18\n"
    assert read({"demand": lines}, **WEEKS)["a"]["demand"] == [4, 0, 0]


def test_each_time_has_the_unit_beside_it(read):
    routing = "Material,Work center,Base quantity,Setup,Unit,Machine,Unit\na,m,100,30,MIN,2,H\n"
    found = read({"resources": "Work center,Capacity (h)\nm,40\n", "routings": routing})
    assert found["a"]["uses"] == {"m": {"unit_time": 0.02, "setup_time": 0.5}}


def test_stock_outside_the_plant_is_left_out_and_a_doubtful_place_is_named(read):
    stock = "Product,Location,Quantity\na,WH/Stock,10\na,Partners/Customers,55\na,Quarantine,2\n"
    with pytest.warns(InputWarning, match="'Quarantine' counts as usable"):
        assert read({"stock": stock})["a"]["initial_stock"] == 12


def test_rows_of_several_key_figures_are_not_added_up(read):
    with pytest.raises(InputError, match="'Key figure' may change the plan"):
        read({"demand": "item,Key figure,W1,W2\na,Forecast,5,6\na,Stock,2,1\n"})


@pytest.mark.parametrize(
    "bom",
    [
        "parent,component,qty,per\na,b,300,100\n",
        "Explosion level,Item,Component number,Comp. Qty (CUn)\n0,,a,1\n.1,0010,b,3\n",
    ],
)
def test_bases_and_line_numbers_in_a_bill(read, bom):
    assert read({"bom": bom})["a"]["components"] == {"b": 3}


def test_accents_do_not_matter(read):
    lines = "Artículo;Fecha de entrega;Cantidad\na;17/03/2027;12\n"
    assert read({"demand": lines}, **WEEKS)["a"]["demand"] == [0, 0, 12]


@pytest.mark.filterwarnings("ignore::lotdeap.InputWarning")
@pytest.mark.parametrize(
    ("table", "demand"),
    [
        ("Demand in thousands\n\nitem,W1,W2\na,2,3\n", [2000, 3000]),
        ("item,period,quantity ('000)\na,1,2\na,2,3\n", [2000, 3000]),
        ("item,Past due,W1,W2,Later\na,4,2,3,50\n", [6, 3]),
        ("item,year,week,qty\na,2027,1,5\na,2026,53,4\n", [4, 5]),
        ("item,Jahr,Monat,Menge\na,2027,1,5\na,2026,12,4\n", [4, 5]),
    ],
)
def test_what_stands_beside_the_periods_counts(read, table, demand):
    assert read({"demand": table})["a"]["demand"] == demand


@pytest.mark.parametrize(
    ("columns", "cells", "key", "value"),
    [
        ("unit,MOQ (t)", "kg,2", "min_lot", 2000),
        ("Standard price,Price unit", "520,100", "unit_cost", 5.2),
        ("unit cost (cents)", "250", "unit_cost", 2.5),
        ("unit cost (k€)", "2", "unit_cost", 2000),
        ('"unit cost (per 1,000)"', "500", "unit_cost", 0.5),
    ],
)
def test_an_items_values_are_converted(read, columns, cells, key, value):
    assert read({"items": f"item,setup cost,{columns}\na,50,{cells}\n"})["a"][key] == value


def test_days_of_cover_are_no_quantity(read):
    with pytest.raises(InputError, match="is in days"):
        read({"items": "item,setup cost,safety stock (days)\na,50,7\n"})


def test_a_quarters_subtotal_is_left_out_but_not_a_later_quarter(read):
    subtotal = read({"demand": "item,Jan,Feb,Mar,Q1,Apr\na,1,2,3,6,4\n"})
    assert subtotal["a"]["demand"] == [1, 2, 3, 4]
    with pytest.raises(InputError, match="'Q2' is unlike"):
        read({"demand": "item,Jan,Feb,Mar,Q2\na,1,2,3,6\n"})


def test_a_supplier_takes_no_machine_and_the_item_can_still_be_made(read):
    tables = {
        "resources": "resource,capacity\nm,40\n",
        "routings": "item,machine,run time\na,m,1\n",
    }
    make, buy = read({**tables, "suppliers": "item,supplier,price\na,Acme,5\n"})["a"]["routes"]
    assert make["uses"] == {"m": {"unit_time": 1}}
    assert (buy["unit_cost"], buy.get("uses", {})) == (5, {})


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"demand": "item,Pallet,Reorder point,W1,W2\na,48,5,1,3\n"}, "unlike the other periods"),
        ({"demand": "item,period,qty,cancelled\na,1,10,4\n"}, "holds a quantity"),
        ({"stock": "item,qty,blocked\na,5,X\na,7,\n"}, "'blocked' may change the plan"),
        ({"changeover cost": "to/from,a,b\na,-,30\nb,90,-\n"}, "the rows must be 'from'"),
    ],
)
def test_what_could_be_misread_is_asked(read, tables, cause):
    with pytest.raises(InputError, match=cause):
        read(tables)


def test_a_decimal_mark_is_not_taken_from_a_file_with_another_separator(read):
    items, stock = ITEMS.replace(",1\n", ",1.5\n"), "item;on hand\na;1.400\n"
    with pytest.raises(InputError, match="may be 1.4 or 1400"):
        read({"items": items, "stock": stock})
    alike = {"items": items.replace(",", ";").replace(".", ","), "stock": stock}
    assert read(alike)["a"]["initial_stock"] == 1400


def test_a_row_of_dashes_holds_no_data(read):
    assert read({"demand": "item,W1,W2\n,-,-\na,10,20\n"})["a"]["demand"] == [10, 20]


def test_a_code_that_became_a_float_is_matched(read):
    items = read({"items": ITEMS + "0410,5,1\n", "stock": "item,on hand\n410.0,7\n"})
    assert items["0410"]["initial_stock"] == 7
