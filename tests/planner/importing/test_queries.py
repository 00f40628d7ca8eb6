"""A mapping's queries: what they see, and what they cannot do."""

import datetime
import warnings

import openpyxl
import pytest

import lotdeap
from lotdeap import InputError, InputWarning
from lotdeap.planner.importing.queries import database

WEEKS = {"bucket": "week", "from_date": "2027-03-01", "periods": 3}


def mapping(more="", **queries):
    lines = [f"{name} = '''{query} '''" for name, query in queries.items()]
    return {"mapping.toml": "\n".join(['format = "lotdeap-mapping/2"', more, "[queries]", *lines])}


def test_a_join_with_typed_cells(read):
    tables = {
        "items": "item,setup cost\n007,5\n7,5\n",
        "demand": None,
        "order lines": "order_no;part;wanted;qty;shipped\n1;007;02.03.2027;1.200,5;\n"
        "1;7;16.03.2027;9;4\n2;7;03.03.2027;50;0\n",
        "order_heads": "Orders of March\norder_no,state,note\n1,open,\n2,void,\n",
    }
    query = """SELECT l.part AS item, l.wanted AS due, l.qty - coalesce(l.shipped, 0) AS quantity
        FROM "order lines" l JOIN order_heads h USING (order_no)
        WHERE h.state = 'open' AND l.wanted >= '2027-03-02'"""
    with warnings.catch_warnings(action="error"):
        items = read(tables | mapping(demand=query), **WEEKS)
    assert (items["007"]["demand"], items["7"]["demand"]) == ([1200.5, 0, 0], [0, 0, 5])


def test_a_workbooks_cells_keep_their_types(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["code", "day", "share", "takes"])
    book.active.append([7, datetime.datetime(2027, 3, 9), 0.5, datetime.timedelta(hours=30)])
    book.active["A2"].number_format = "000"
    book.save(tmp_path / "a.xlsx")
    query = "SELECT code AS item, day AS due, share * hours(takes) AS quantity FROM Sheet"
    (tmp_path / "a.mapping.toml").write_text(mapping(demand=query)["mapping.toml"])
    problem = lotdeap.read(
        tmp_path / "a.xlsx", defaults={"setup_cost": 1, "holding_cost": 1}, **WEEKS
    )
    assert (problem.items, problem.arrays.demand.tolist()) == (("007",), [[0, 15, 0]])


def test_a_table_that_is_only_joined_is_still_loaded(read):
    query = "SELECT d.* FROM demand d JOIN wanted USING (item)"
    tables = {"demand": "item,W1\na,1\nb,2\n", "wanted": "item\nb\n"}
    items = read(tables | mapping(demand=query))
    assert ("demand" in items["a"], items["b"]["demand"]) == (False, 2)


def test_a_queried_table_is_read_by_itself_only_if_it_is_listed(read):
    stock = mapping("[tables.items]", stock='SELECT item, "setup cost" AS quantity FROM items')
    assert read(stock)["b"] == {
        "name": "b",
        "setup_cost": 60,
        "holding_cost": 2,
        "initial_stock": 60,
    }
    with pytest.warns(InputWarning, match="no costs"):
        read(mapping(stock='SELECT item, "setup cost" AS quantity FROM items'))


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("DROP TABLE items", "one SELECT"),
        ("ATTACH 'other.db' AS other", "one SELECT"),
        ("VACUUM INTO 'other.db'", "one SELECT"),
        ("PRAGMA database_list", "one SELECT"),
        ("WITH x AS (SELECT 1) DELETE FROM items", "one SELECT"),
        ("SELECT 1; SELECT 2", "one SELECT"),
        ("SELECT * FROM sqlite_master", "one SELECT"),
        ("SELECT * FROM pragma_database_list", "one SELECT"),
        ("SELECT load_extension('x')", "one SELECT"),
        ("SELECT zeroblob(1000000000)", "too big"),
        ("SELECT x'00' AS item", "binary"),
        ('SELECT "itme" FROM items', "unknown column 'itme'; did you mean 'item'"),
        ("SELECT * FROM itmes", "unknown table 'itmes'; did you mean 'items'"),
        ("SELECT FROM items", "syntax error"),
        ("SELECT item, 'many' AS quantity FROM demand", "row 1, column 'quantity'"),
    ],
)
def test_an_error_names_the_query_and_the_cause(read, query, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=f"query 'stock'.*{cause}"):
        read(mapping("[tables.demand]\n[tables.items]", stock=query))
    assert not (tmp_path / "other.db").exists()


@pytest.mark.parametrize(
    ("limit", "value", "select", "cause"),
    [
        ("MAX_SECONDS", 0.05, "max(n)", "longer than the limit"),
        ("MAX_ROWS", 100, "n", "limit of 100 rows"),
        ("MAX_MEMORY", 2**24, "hex(randomblob(9000))", "MiB"),
    ],
)
def test_an_endless_query_is_stopped(read, monkeypatch, limit, value, select, cause):
    monkeypatch.setattr(database, limit, value)
    endless = f"WITH x(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM x) SELECT {select} FROM x"
    with pytest.raises(InputError, match=cause):
        read(mapping(stock=endless))


def test_a_lost_fraction_is_pointed_out(read):
    query = 'SELECT item, "setup cost" / 40 AS quantity FROM items'
    with pytest.warns(InputWarning, match="drops a fraction"):
        assert read(mapping("[tables.items]", stock=query))["a"]["initial_stock"] == 1


def test_a_twofold_date_is_asked_only_if_a_query_reads_it(read):
    tables = {"bins": "item,qty,counted\na,4,03/04/2027\n"}
    assert read(tables | mapping(stock="SELECT item, qty FROM bins"))["a"]["initial_stock"] == 4
    with pytest.raises(InputError, match="cell C2.*day or the month first"):
        read(tables | mapping(stock="SELECT item, qty FROM bins WHERE counted > '2027'"))


def test_version_1_has_no_queries(read):
    with pytest.raises(InputError, match="needs format = 'lotdeap-mapping/2'"):
        read({"mapping.toml": 'format = "lotdeap-mapping/1"\n[defaults]\nsetup_cost = 1'})


def test_text_among_numbers_is_not_added_up_in_silence(read):
    tables = {"counts": "part,plant,depot\na,n/a,4\nb,3,2\nc,1,1\n"}
    query = mapping(stock="SELECT part AS item, plant + depot AS quantity FROM counts")
    with pytest.warns(InputWarning, match="cell B2: 'n/a' stands among numbers"):
        read(tables | query)


def test_a_mapping_is_found_in_any_case(folder):
    path = folder(mapping(stock="SELECT 'a' AS item, 7 AS quantity"))
    (path / "mapping.toml").rename(path / "Mapping.TOML")
    assert lotdeap.read(path).arrays.initial_stock[0] == 7
