import pytest

import lotdeap

ITEMS = "item,setup cost,holding cost\na,50,1\nb,60,2\nc,70,3\n"
DEMAND = "item,W1,W2,W3\na,10,20,30\n"


@pytest.fixture
def folder(tmp_path):
    """Writes tables, beside the usual items and demand. None leaves one of those out."""

    def write_tables(tables):
        (path := tmp_path / "erp").mkdir(exist_ok=True)
        for name, text in {"items": ITEMS, "demand": DEMAND, **tables}.items():
            if text is not None:
                is_named = name.endswith((".csv", ".toml"))
                (path / (name if is_named else f"{name}.csv")).write_text(text, "utf-8")
        return path

    return write_tables


@pytest.fixture
def read(folder):
    """Reads such tables into a document's items and resources, by name."""

    def read_tables(tables, **options):
        document = lotdeap.read(folder(tables), **options).to_dict()
        return {row["name"]: row for row in document["items"] + document["resources"]}

    return read_tables
