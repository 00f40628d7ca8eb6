import csv
import datetime
import io
import json
import random
import tempfile
import warnings
import zipfile
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, SHARED, examples, needs_shared, random_document, seeds

import lotdeap
from lotdeap import InputError, InputWarning, Problem

FORMATS = ("a.json", "a.xlsx", "folder")
AWKWARD = [
    "=1+1",
    "007",
    "1E5",
    "12-3",
    " a ",
    "'",
    "'=x",
    "@x",
    "a\r\nb",
    "\x1b[31m",
    "_x0041_",
    "Größe",
    "Total",
    "item",
    "-",
    "a;b,c",
]
names = st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=6).filter(str.strip)


def folder_of(tmp_path, encoding="utf-8", **tables):
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_bytes(text.encode(encoding))
    return tmp_path


def workbook_of(tmp_path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


@pytest.mark.parametrize("name", FORMATS)
@given(seed=seeds, words=st.lists(names, min_size=14, max_size=14, unique=True))
def test_every_format_round_trips(name, seed, words):
    text = json.dumps(random_document(seed))
    for old, new in zip(["I0", "I1", "I2", "I3", "I4", "R0", "R1"], words, strict=False):
        text = text.replace(f'"{old}"', json.dumps(new + "\U000f0000"))
    document = json.loads(text.replace("\\udb80\\udc00", ""))
    document.update(
        name=words[7],
        periods=words[8 : 8 + document["periods"]] if seed % 2 else document["periods"],
    )
    document["items"][0]["setup_cost"] = 0.1 + 0.2
    problem = Problem.from_dict(document)
    plan = lotdeap.solve(problem, "silver-meal").plan
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        lotdeap.write_problem(problem, Path(folder, name))
        assert lotdeap.read(Path(folder, name)).to_dict() == problem.to_dict()
        path = Path(folder, "plan" + (Path(name).suffix or ".csv"))
        lotdeap.write_plan(plan, path)
        assert (lotdeap.read_plan(path, problem).production == plan.production).all()


@pytest.mark.filterwarnings("ignore::lotdeap.InputWarning")
@pytest.mark.parametrize("name", [*FORMATS, "trigeiro"])
@settings(max_examples=examples(150))
@given(seed=seeds)
def test_a_mangled_file_gives_our_error_or_a_problem(name, seed):
    rng = random.Random(seed)

    def mangled(data):
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(data) + 1)
            junk = rng.choice(
                [
                    b"",
                    b'"',
                    b",",
                    b"\n",
                    b"-",
                    b"1e999",
                    b"[",
                    b"{}",
                    b"null",
                    b"\xff",
                    b"\0",
                    b"x",
                    b"9" * 30,
                    b"1/2",
                ]
            )
            data = data[:at] + junk + data[at + rng.choice([0, 1, 5, 10**6]) :]
        return data

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        if name == "trigeiro":
            path.write_text("2 2\n1\n50\n1 1 2. 30.\n1 2 3. 40.\n5 6\n7 8\n")
        else:
            lotdeap.write_problem(lotdeap.example(), path)
        if path.is_dir() and seed % 2:
            (path / "periods.csv").unlink()
        victim = rng.choice(sorted(path.iterdir())) if path.is_dir() else path
        if name == "a.xlsx" and seed % 4:
            with (
                zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old,
                zipfile.ZipFile(path, "w") as new,
            ):
                part = rng.choice(old.namelist())
                for member in old.namelist():
                    new.writestr(
                        member, mangled(old.read(member)) if member == part else old.read(member)
                    )
        else:
            victim.write_bytes(mangled(victim.read_bytes()))
        try:
            assert isinstance(lotdeap.read(path), Problem)
        except InputError as error:
            assert str(path) in str(error)


@pytest.mark.filterwarnings("ignore::lotdeap.InputWarning")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("delimiter", [";", "\t"])
def test_files_as_people_save_them(tmp_path, encoding, delimiter):
    tables = {
        "Products": "Master data, 2027\r\n\r\n;SKU; Holding Cost (EUR);On hand\r\n"
        ";Größe;0,5;1.200\r\n;;;\r\n;007;1 234,5;\r\n",
        "Sales Orders": "QTY;Part No.;Date\n5;007;15.03.2027\n"
        "2;Größe;08.03.2027\n1,5;007;15.03.2027\n",
    }
    problem = lotdeap.read(
        folder_of(tmp_path, encoding, **{k: v.replace(";", delimiter) for k, v in tables.items()})
    )
    assert (problem.items, problem.periods) == (("Größe", "007"), ("08.03.2027", "15.03.2027"))
    assert problem.arrays.demand.tolist() == [[2, 0], [0, 6.5]]
    assert problem.arrays.holding_cost[:, 0].tolist() == [0.5, 1234.5]
    assert problem.arrays.initial_stock.tolist() == [1200, 0]


@pytest.mark.parametrize(
    "labels",
    [
        ["W9", "W10", "W11"],
        ["Nov", "Dec", "Jan"],
        ["2026-W53", "2027-W01", "2027-W02"],
        ["2027-01-31", "2027-02-28", "2027-03-31"],
        ["Dec-26", "Jan-27", "Feb-27"],
        ["9", "10", "11"],
        ["46454", "46461", "46468"],
    ],
)
@pytest.mark.filterwarnings("ignore::lotdeap.InputWarning")
def test_long_tables_are_put_in_time_order(tmp_path, labels):
    lines = "".join(f"a,{labels[t]},{t}\n" for t in (2, 0, 1))
    problem = lotdeap.read(folder_of(tmp_path, demand=f"item,period,quantity\n{lines}"))
    assert (list(problem.periods), problem.arrays.demand.tolist()) == (labels, [[0, 1, 2]])


@pytest.mark.parametrize(
    ("demand", "message"),
    [
        ('item,1,2\na,"1,234",5\n', "cell B2: '1,234' may be 1.234 or 1234"),
        ("item;1;2\na;1.234;5\n", "cell B2: '1.234' may be"),
        (
            "item,date,qty\na,03/04,1\na,04/03,1\n",
            "cell B2: '03/04' may have the day or the month first",
        ),
        ("item,2027-03-01,2027-03-08,2027-03-22\na,1,2,3\n", "cell D1: there is a gap"),
        ("item,1,2\na,1,2\nTotal,1,3\n", "cell A3: 'Total' looks like a row of totals"),
        ("item,1,2\na,1,2\n,1,2\n", "cell A3: the item is missing"),
        ("item,1,2,Sum\na,1,2,4\n", "cell D1: 'Sum' looks like a column of totals"),
        ("item,1,2\na,1,5,2\n", "cell D2: '2' has no heading"),
        ("item,1,2\na,-1,x\n", r"(?s)cell B2: -1.0 is negative.*cell C2: expected a number"),
        ('item,1,2\n"a,1,2\n', "never closed"),
        ("item,period,qty\na,1,1\na,999999999,1\n", "limit"),
    ],
)
def test_what_is_ambiguous_is_named(tmp_path, demand, message):
    with pytest.raises(InputError, match=message):
        lotdeap.read(folder_of(tmp_path, demand=demand))


def test_an_extra_column_gets_a_warning(tmp_path):
    with pytest.warns(
        InputWarning, match="cell B1: the column 'setpu cost' is ignored; did you mean 'setup cost'"
    ):
        lotdeap.read(folder_of(tmp_path, items="item,setpu cost\na,5\n", demand="item,1\na,1\n"))


def test_workbooks_with_dates_text_numbers_and_a_stray_cell(tmp_path):
    monday = datetime.datetime(2027, 3, 1)
    path = workbook_of(
        tmp_path, Demand=[["Plan"], ["Item", monday, monday + datetime.timedelta(7)], [7, "1.5", 2]]
    )
    book = openpyxl.load_workbook(path)
    book["Demand"]["A3"].number_format, book["Demand"]["A1048576"] = "000", "x"
    book.save(path)
    with pytest.warns(InputWarning, match="A1048576"):
        problem = lotdeap.read(path)
    assert problem == Problem(["2027-03-01", "2027-03-08"], [{"name": "007", "demand": [1.5, 2]}])


def test_a_formula_needs_its_saved_value(tmp_path):
    path = workbook_of(tmp_path, demand=[["item", 1], ["a", "=2+3"]])
    with pytest.raises(InputError, match="sheet 'demand', cell B2: a formula with no saved value"):
        lotdeap.read(path)
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old, zipfile.ZipFile(path, "w") as new:
        for member in old.namelist():
            new.writestr(
                member,
                old.read(member).replace(b"<v />", b"<v>5</v>").replace(b"<v></v>", b"<v>5</v>"),
            )
    assert lotdeap.read(path).arrays.demand.tolist() == [[5]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            '{"periods": 1, "items": [{"name": "a", "demand": 1, "demand": 2}]}',
            r"items\[0\] \('a'\): the key 'demand' stands twice",
        ),
        ('{"periods": 1, "items": [', "cut off"),
        ('{"format": "lotdeap-problem/9", "periods": 1, "items": []}', "this release reads"),
        ("[" * 100_000, "nested"),
        (" ", "empty"),
        ("2 2\n1\n50\n1 1 2. 30.\n", "line 5: the file ends before"),
        ("99999999 52\n", "limits"),
    ],
    ids=range(7),
)
def test_bad_files_name_the_place_and_cause(tmp_path, text, message):
    (tmp_path / "bad").write_text(text)
    with pytest.raises(InputError, match=f"bad: .*{message}"):
        lotdeap.read(tmp_path / "bad")


def test_a_workbook_that_unpacks_too_large_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("lotdeap.files.text.MAX_BYTES", 50_000)
    path = workbook_of(tmp_path, demand=[["item", 1]] + [["a", 1]] * 2000)
    with pytest.raises(InputError, match="unpacked"):
        lotdeap.read(path)


def test_names_never_become_formulas(tmp_path):
    plan = lotdeap.solve(
        Problem(["+1"], [{"name": "=1+1", "demand": 1}], name="=A1"), "lot-for-lot"
    ).plan
    for name in ("plan.xlsx", "plan.csv"):
        lotdeap.write_plan(plan, tmp_path / name)
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["summary", "orders", "stock", "load"]
    assert (book["orders"]["A2"].value, book["orders"].freeze_panes) == ("=1+1", "B2")
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    assert list(csv.reader((tmp_path / "plan.csv").read_text().splitlines()))[1][:2] == [
        "'=1+1",
        "'+1",
    ]


def test_the_stored_plant_is_the_example():
    assert (
        lotdeap.read(ROOT / "problems" / "pumps")
        == lotdeap.read(ROOT / "problems" / "pumps.json")
        == lotdeap.example()
    )


@needs_shared
def test_trigeiros_files_equal_their_json():
    files = sorted((SHARED / "instances" / "trigeiro").iterdir())
    assert len(files) == 24
    for file in files:
        twin = lotdeap.read(SHARED / "instances" / "json" / f"{file.stem}.json")
        assert lotdeap.read(file).to_dict() | {"name": ""} == twin.to_dict() | {"name": ""}


def test_names_that_look_alike_match(tmp_path):
    tables = {"items": "item\nrosé wine\n", "demand": "item,1\nrose\u0301\xa0wine,4\n"}
    assert lotdeap.read(folder_of(tmp_path, **tables)).arrays.demand.tolist() == [[4]]


def test_a_row_of_totals_under_our_own_table_is_named(tmp_path):
    lotdeap.write_problem(lotdeap.example(), tmp_path)
    with open(tmp_path / "items.csv", "a") as file:
        file.write("Total,1681\n")
    with pytest.raises(InputError, match="cell A8: 'Total' looks like a row of totals"):
        lotdeap.read(tmp_path)
