"""No column or row is passed over, a number keeps its basis, and the counts agree."""

import tempfile
import warnings
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import examples

import lotdeap
from lotdeap import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("ignore::lotdeap.InputWarning")
WEEKS = {"bucket": "week", "from_date": "2027-03-01", "periods": 3}
GOOD = {
    "Items": ["Item,Unit,Setup cost,Holding cost", "jam,kg,50,1", "sugar,kg,20,1", "jar,pc,20,1"],
    "Sales orders": ["Order,Item,Delivery date,Quantity,Unit", "1,jam,2027-03-09,40,kg"],
    "Purchase orders": ["Order,Item,Delivery date,Quantity,Unit", "7,sugar,2027-03-02,5,kg"],
    "Stock": ["Item,Quantity,Unit", "sugar,3,kg"],
    "BOM": ["Parent,Component,Quantity,Unit", "jam,sugar,0.5,kg"],
    "Suppliers": ["Item,Supplier,Price,Min qty,Unit", "sugar,North,2,25,kg"],
    "Machines": ["Machine,Capacity (hours per week)", "pot,40", "pan,40"],
    "Routings": ["Item,Machine,Run time (h)", "jam,pot,0.1"],
}
WITH_UNITS = ["Sales orders", "Purchase orders", "Stock", "BOM", "Suppliers"]


def outcome(tables):
    """The problem's document or None, and all that was said."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        for name, lines in tables.items():
            Path(folder, f"{name}.csv").write_text("\n".join(lines))
        try:
            return lotdeap.read(folder, **WEEKS).to_dict(), " ".join(
                str(one.message) for one in heard
            )
        except InputError as error:
            return None, str(error)


PLAIN, NOTHING = outcome(GOOD)


def test_the_good_export_is_read_without_a_word():
    assert len(PLAIN["items"]) == 3 and not NOTHING


@settings(max_examples=examples(120))
@given(
    st.sampled_from(list(GOOD)),
    st.sampled_from(
        ["{}", "{} id", "{} name", "Order Lines/{}", "{} No.", "Total {}", "{} (Items)"]
    ),
    st.sampled_from(["Zeta", "Rush", "Fixed", "Max level", "Frozen qty", "Offset", "Factor"]),
    st.sampled_from(["7", "Yes", "north", "2027-03-04", "0.5"]),
)
def test_an_added_column_is_named(table, form, word, cell):
    header, *rows = GOOD[table]
    heading = form.format(word)
    _, said = outcome(GOOD | {table: [f"{header},{heading}", *(f"{row},{cell}" for row in rows)]})
    assert heading in said and f"{table}.csv" in said


@pytest.mark.parametrize("table", WITH_UNITS)
@pytest.mark.parametrize(
    ("unit", "more", "size"),
    [
        ("g", {}, 0.001),
        ("t", {}, 1000),
        ("500 g", {}, 0.5),
        ("sack", {"Conversion factor": 25}, 25),
        ("box", {"Pack size": 4}, 4),
        ("sack", {}, None),
    ],
)
def test_another_unit_gives_the_same_problem_or_names_its_cell(table, unit, more, size):
    cells = (
        dict(zip(*(line.split(",") for line in GOOD[table]), strict=True)) | {"Unit": unit} | more
    )
    for key in cells.keys() & {"Quantity", "Min qty", "Price"} if size else ():
        cells[key] = float(cells[key]) * size if key == "Price" else float(cells[key]) / size
    found, said = outcome(GOOD | {table: [",".join(cells), ",".join(map(str, cells.values()))]})
    assert (found, said) == (PLAIN, "") if size else f"{table}.csv, cell" in said and found is None


@pytest.mark.parametrize(
    ("table", "row"),
    [
        ("Sales orders", "2,jam,2027-03-09,-5,kg"),
        ("Sales orders", "2,jam,2028-01-01,5,kg"),
        ("Sales orders", "2,jam,2027-03-09,,kg"),
        ("Purchase orders", "8,jar,2027-03-09,5,pc"),
        ("Stock", "jar,9,pc"),
        ("Stock", "lid,9,pc"),
        ("BOM", "jam,jar,2,pc"),
        ("BOM", "sugar,jar,2,pc"),
        ("Routings", "jam,pan,2"),
        ("Routings", "sugar,pan,2"),
        ("Suppliers", "jam,South,9,1,kg"),
    ],
)
def test_an_added_row_changes_the_problem_or_is_named(table, row):
    found, said = outcome(GOOD | {table: [*GOOD[table], row]})
    assert found not in (None, PLAIN) or f"{table}.csv" in said


def test_inspect_counts_the_rows_that_came_out(folder, command):
    tables = {
        "bom": "parent,component,quantity\na,b,1\nb,c,2\n",
        "suppliers": "item,supplier,price\nb,North,3\n",
    }
    out = command("inspect", folder(tables))[1]
    assert "2 rows: 1 used, 1 left out" in out and "the bill of 'b' is left out" in out


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ({"items": None, "stock": "item,quantity\nA1,5\n"}, "no other table knows 'A1'"),
        ({"demand": "item,period,quantity\na,1,5\na,1,-2\n"}, "row 3: the quantity -2 is negative"),
        ({"demand": "item,Last 30 avg,W1 qty,W2 qty\na,3,1,2\n"}, "'Last 30 avg' is ignored"),
        (
            {"bom": "parent,component,quantity,type\na,b,1,kit\n", "stock": "item,quantity\na,5\n"},
            "kit_stock",
        ),
        (
            {
                "x": "art,n,Rush\na,1,3\n",
                "mapping.toml": "[queries]\nstock = 'SELECT art AS item, n AS quantity FROM (SELECT * FROM x)'",
            },
            "no query reads 'Rush'",
        ),
        (
            {
                "x": "art,n\na,5 kg\n",
                "mapping.toml": "[queries]\nstock = 'SELECT art AS item, 2 * n AS quantity FROM x'",
            },
            "'5 kg' is text",
        ),
    ],
)
def test_a_doubt_is_named(read, tables, said):
    with pytest.warns(InputWarning, match=said):
        read(tables)


def test_two_currencies_need_a_rate(read):
    tables = {"suppliers": "item,supplier,price,currency\na,North,10,EUR\na,South,10,USD\n"}
    with pytest.raises(InputError, match="worth of one USD in EUR"):
        read(tables)
    routes = read(tables | {"mapping.toml": "[currencies]\nUSD = 0.9"})["a"]["routes"]
    assert [route["unit_cost"] for route in routes] == [10, 9]


@pytest.mark.parametrize(
    ("forecast", "demand"),
    [
        ("item,start date,end date,quantity\na,2027-02-22,2027-03-14,210\n", [70, 70, 0]),
        (
            "item,from date,to date,quantity\na,2027-03-01,2027-03-15,14\na,2027-03-15,2027-03-29,28\n",
            [7, 7, 14],
        ),
        ("item,2027-02,2027-03,2027-04\na,28,62,30\n", 14),
        ("item,week,quantity\na,2027-02-22,9\na,2027-03-01,5\na,2027-03-08,6\n", [5, 6, 0]),
    ],
)
def test_a_forecast_is_spread_over_its_days_and_expires(read, forecast, demand):
    assert read({"demand": None, "forecast": forecast}, **WEEKS)["a"]["demand"] == pytest.approx(
        demand
    )


@pytest.mark.parametrize(("rule", "demand"), [("consumed", [10, 25, 10]), ("added", [14, 35, 10])])
def test_orders_consume_a_forecast_if_the_mapping_says_so(read, rule, demand):
    tables = {"demand": None, "forecast": "item,2027-03-01,2027-03-08,2027-03-15\na,10,10,10\n"}
    tables["sales orders"] = "item,due,quantity\na,2027-02-02,4\na,2027-03-09,25\n"
    assert (
        read(tables | {"mapping.toml": f'forecasts = "{rule}"'}, **WEEKS)["a"]["demand"] == demand
    )


FREPPLE = {
    "items": None,
    "demand": "name,item,due,quantity\no,desk,2027-03-16,10\n",
    "item": "name,owner\ndesk,\nwood,\noak,wood\nash,wood\n",
    "operation": "name,type,item,location,duration,duration per unit\nbuild,time_per,desk,shop,,00:30:00\n",
    "operation material": "operation,item,quantity\nbuild,oak,-2\n",
    "item supplier": "item,supplier,lead time,size minimum\nwood,mill,14,1\n",
    "resource": "name,type,maximum\nsaw,default,1\n",
    "operation resource": "operation,resource,quantity\nbuild,saw,1\n",
}


@pytest.mark.parametrize(("in_days", "weeks"), [("true", 2), ("false", 1)])
def test_frepples_durations_follow_its_parameter_and_reach_a_groups_members(read, in_days, weeks):
    found = read(
        FREPPLE | {"parameter": f"name,value\nexcel_duration_in_days,{in_days}\n"}, **WEEKS
    )
    assert [found[name]["routes"][0]["lead_time"] for name in ("oak", "ash")] == [weeks] * 2


def test_frepples_groups_have_their_members_hours_where_both_calendars_work(read):
    tables = {
        "resource": "name,maximum,owner,location,available\nsaw,1,,,\n1.10,2,saw,shop,early\n1.20,1,saw,shop,early\n",
        "location": "name,available\nshop,late\n",
        "calendar bucket": "calendar,value,start time,end time\nearly,1,06:00:00,14:00:00\nlate,1,12:00:00,20:00:00\n",
    }
    assert read(FREPPLE | tables, **WEEKS)["saw"]["capacity"] == 3 * 7 * 2


def test_frepples_routes_and_materials_hold_only_while_they_are_valid(read):
    operations = (
        "name,type,item,location,duration,effective start,effective end\nbuild,,desk,shop,,,\n"
    )
    tables = {
        "operation": operations + "old,,desk,shop,,,2020-01-01\nnew,,desk,shop,,2027-03-08,\n",
        "operation material": "operation,item,quantity,effective end\nbuild,oak,-2,\nbuild,ash,-1,2027-03-01\nold,ash,-1,\nnew,ash,-3,\n",
    }
    build, new = read(FREPPLE | tables, **WEEKS)["desk"]["routes"]
    assert (build["components"], new["components"]) == ({"oak": 2}, {"ash": 3})
    assert new["uses"]["bills out of date"]["unit_time"] == [1, 0, 0]


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        (
            {
                "operation material": "operation,item,quantity,name\nbuild,oak,-2,x\nbuild,ash,-2,x\n"
            },
            "alternative materials",
        ),
        (
            {"operation material": "operation,item,quantity,quantity fixed\nbuild,oak,-2,-1\n"},
            "lacks what the column 'quantity fixed'",
        ),
        (
            {"item supplier": "item,supplier,lead time,size minimum\noak,mill,3 weeks,1\n"},
            "expected a duration, found '3 weeks'",
        ),
    ],
)
def test_what_frepple_means_otherwise_stops_the_reading(read, tables, said):
    with pytest.raises(InputError, match=said):
        read(FREPPLE | tables, **WEEKS)


def test_odoos_variants_units_and_lead_times(read):
    tables = {
        "items": None,
        "demand": "item,due,quantity\nRED,2027-03-16,5\n",
        "product.product": "id,name,default_code,product_tmpl_id/id,uom_id/id\nx.r,Cup,RED,x.cup,\nx.b,Cup,BLUE,x.cup,\nx.c,Clay,,x.clay,uom.product_uom_kgm\n",
        "mrp.bom": "id,product_tmpl_id/id,product_qty,produce_delay\nx.1,x.cup,2,10\n",
        "mrp.bom.line": "bom_id/id,product_id/id,product_qty,product_uom_id/id\nx.1,x.c,500,uom.product_uom_gram\n",
    }
    found = read(tables, **WEEKS)
    assert [(found[one]["components"], found[one]["lead_time"]) for one in ("RED", "BLUE")] == [
        ({"Clay": 0.25}, 2)
    ] * 2


def test_odoos_exports_with_kits_and_subcontractors(read):
    tables = {
        "mrp.bom": "product_tmpl_id/name,product_qty,type,bom_line_ids/product_id/name,bom_line_ids/product_qty\na,1,subcontract,b,2\nb,1,Kit,c,3\n",
        "stock.quant": "id,product_id/name,quantity\n__export__.1,b,4\n__export__.2,c,12\n",
        "vendors": "product,vendor,price\na,North,4\n",
    }
    found = read(tables)
    assert found["a"]["routes"][0]["components"] == {"c": 6} and "b" not in found


def test_erpnexts_operations_are_for_the_bills_quantity_of_its_default_version(read):
    header = "ID,Item,Is Default,Quantity,Item Code (Items),Qty (Items),Stock Qty (Items),Workstation (Operations),Operation Time (Operations),Fixed Time (Operations)"
    tables = {
        "BOM": f"{header}\nB1,a,1,10,b,2,24,saw,60,0\n,,,,,,,oven,30,1\nB2,a,0,1,c,1,1,saw,600,0\n",
        "Workstation": "Workstation,Capacity (hours per week)\nsaw,40\noven,40\n",
    }
    found = read(tables)["a"]
    assert found["components"] == {"b": 2.4}
    assert found["uses"] == {"saw": {"unit_time": pytest.approx(0.1)}, "oven": {"setup_time": 0.5}}


def test_saps_procurement_type_chooses_the_lead_time(read):
    found = read({"items": "MATNR,BESKZ,DZEIT,PLIFZ,BSTMA\na,E,10,21,5\nb,F,10,21,5\n"})
    assert [found[one]["lead_time"] for one in "ab"] == [2, 3] and "max_lot" not in found["a"]
