"""How time and memory grow with the items. Each case runs in a process of its own.

python scenarios/benchmarks/growth.py
"""

import datetime
import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import lotdeap

LINES_A_HEAD = 5
JOIN = """format = "lotdeap-mapping/2"
[queries]
demand = "select Item as item, Wanted as due, Rest as quantity from Lines join Heads on Key = Head"
"""


def megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def solve(kind: str, items: int) -> str:
    lotdeap.solve(lotdeap.generate(kind, 30, 52), time_limit=0.3, workers=1)  # Loads the kernels.
    before = megabytes()
    result = lotdeap.solve(lotdeap.generate(kind, items, 52), time_limit=5, workers=1)
    first = next((row["seconds"] for row in result.logbook if row["best"]), float("nan"))
    return (
        f"{kind}, {items} x 52: first feasible plan at {first:.3f} s, ended at "
        f"{result.seconds:.2f} s "
        f"with a proven gap of {result.gap or 0:.4%}; {megabytes() - before:.0f} MB more, "
        f"{megabytes():.0f} MB in all"
    )


def read(name: str, items: int) -> str:
    with tempfile.TemporaryDirectory() as folder:
        lotdeap.write_problem(lotdeap.generate("multi-level", items, 52), Path(folder, name))
        began = time.perf_counter()
        lotdeap.read(Path(folder, name))
        return f"reading {name}, {items} x 52: {time.perf_counter() - began:.2f} s"


def read_export(lines_for_each: int, items: int) -> str:
    first_day, count = datetime.date(2027, 1, 4), lines_for_each * items
    days = [first_day + datetime.timedelta(day) for day in range(364)]
    orders = (f"{n},A{n % items},{days[n * 31 % 364]},{1 + n % 90},Open\n" for n in range(count))
    masters = (f"A{item},100,0.5\n" for item in range(items))
    with tempfile.TemporaryDirectory() as folder:
        header = "Order,Item,Delivery date,Open quantity,Status\n"
        Path(folder, "Sales orders.csv").write_text(header + "".join(orders))
        Path(folder, "Items.csv").write_text("Item,Setup cost,Holding cost\n" + "".join(masters))
        read_folder, began = lotdeap.read, time.perf_counter()
        read_folder(folder, bucket="week", from_date=first_day)
        return f"reading {count} order lines, {items} items: {time.perf_counter() - began:.2f} s"


def read_joined(lines_for_each: int, items: int) -> str:
    """The same demand as one table, and as lines that a query joins to their heads."""
    first_day, count = datetime.date(2027, 1, 4), lines_for_each * items
    days = [first_day + datetime.timedelta(n * 31 % 364) for n in range(count // LINES_A_HEAD)]
    lines = [(n // LINES_A_HEAD, f"A{n % items}", 1 + n % 90) for n in range(count)]
    flat = {"Demand": [("Item", "Due", "Quantity"), *((i, days[h], q) for h, i, q in lines)]}
    joined = {
        "Heads": [("Key", "Wanted"), *enumerate(days)],
        "Lines": [("Head", "Item", "Rest"), *lines],
    }
    masters = [("Item", "Setup cost", "Holding cost"), *((f"A{n}", 100, 1) for n in range(items))]
    seconds, problems = [], []
    for tables in (flat, joined):
        with tempfile.TemporaryDirectory() as folder:
            for name, rows in (tables | {"Items": masters}).items():
                text = "".join(",".join(map(str, row)) + "\n" for row in rows)
                Path(folder, f"{name}.csv").write_text(text)
            if tables is joined:
                Path(folder, "mapping.toml").write_text(JOIN)
            began = time.perf_counter()
            problems.append(lotdeap.read(folder, bucket="week", from_date=first_day))
            seconds.append(time.perf_counter() - began)
    assert (problems[0].arrays.demand == problems[1].arrays.demand).all()
    return f"joining {count} lines: {seconds[1]:.2f} s, or {seconds[1] / seconds[0]:.2f} times"


def write_page(kind: str, items: int) -> str:
    plan = lotdeap.solve(lotdeap.generate(kind, items, 52), time_limit=10, workers=1).plan
    with tempfile.TemporaryDirectory() as folder:
        path, began = Path(folder, "plan.html"), time.perf_counter()
        lotdeap.write_plan(plan, path)
        seconds, size = time.perf_counter() - began, path.stat().st_size / 1e6
    return f"the page of {kind}, {items} x 52: {size:.1f} MB in {seconds:.1f} s"


if __name__ == "__main__":
    cases = [
        (solve, "setup-times", 1_000),
        (solve, "multi-level", 1_000),
        (solve, "every-rule", 200),
        (read, "a.json", 1_000),
        (read, "a.xlsx", 1_000),
        (read, "csv", 1_000),
        (read_export, 20, 1_000),
        (read_joined, 20, 1_000),
        (write_page, "erp", 200),
        (write_page, "every-rule", 200),
    ]
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        for function, case, items in cases:
            for size in (items, 10 * items):
                print(pool.submit(function, case, size).result(), flush=True)
