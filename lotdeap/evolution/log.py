"""A run's logbook: one row a generation, and more where a long one makes progress."""

from typing import Any

from deap import tools

from lotdeap.evolution.stopping import Status

LogRows = list[dict[str, Any]]
_FULL = 2_000  # LogRows, after which only improvements are logged.
_SECONDS_APART = 0.1


def record(rows: LogRows, status: Status, ends_generation: bool) -> None:
    cost = status.best.cost if status.best and status.best.feasible else None
    row = {"gen": status.generation, "seconds": status.seconds, "best": cost}
    row["bound"] = status.lower_bound
    is_news = not rows or (rows[-1]["best"], rows[-1]["bound"]) != (cost, status.lower_bound)
    if rows and rows[-1]["gen"] == status.generation:
        if is_news and status.seconds - rows[-1]["seconds"] > _SECONDS_APART:
            rows.append(row)
        elif is_news:
            rows[-1] = row
    elif is_news or (ends_generation and len(rows) < _FULL):
        rows.append(row)


def logbook(rows: LogRows, last: Status) -> tools.Logbook:
    book = tools.Logbook()
    book.header = ["gen", "seconds", "best", "bound"]
    book.extend(dict(row) for row in rows)
    if rows and rows[-1]["gen"] != last.generation:
        book.append({**rows[-1], "gen": last.generation, "seconds": last.seconds})
    return book
