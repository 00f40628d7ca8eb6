"""Problems and plans as JSON."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from lotdeap import __version__
from lotdeap.core.checks import Place, is_list, number_fault, path_in
from lotdeap.core.documents import plain_number
from lotdeap.core.errors import InputError, Mistakes, quoted, require, unknown
from lotdeap.core.kernels.jit import Array
from lotdeap.core.plan import Plan
from lotdeap.core.problem import Problem, located_problem
from lotdeap.framework.evolution.result import Result

PLAN_FORMATS = ("lotdeap-plan/1", "lotdeap-plan/2")
MAX_NESTING = 50


class _WithDuplicate(dict):
    key = ""


def _find_duplicates(value: Any, place: Place, found: list[tuple[Place, str]]) -> None:
    if isinstance(value, _WithDuplicate):
        found.append((place, value.key))
    if isinstance(value, dict | list) and len(place) < MAX_NESTING:
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            _find_duplicates(inner, (*place, key), found)


def parse(path: Path, text: str) -> Any:
    duplicates: list[_WithDuplicate] = []

    def build(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(built := dict(pairs)) == len(pairs):
            return built
        duplicates.append(_WithDuplicate(built))
        duplicates[-1].key = next(key for key, _ in pairs if built.pop(key, built) is built)
        return duplicates[-1]

    try:
        document = json.loads(text, object_pairs_hook=build)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the file ends too soon; is it cut off?" if cut else error.msg
        raise InputError(f"{path}: line {error.lineno}, column {error.colno}: {cause}") from None
    except RecursionError:
        raise InputError(
            f"{path}: is nested deeper than the limit of {MAX_NESTING} levels"
        ) from None
    except ValueError:
        raise InputError(f"{path}: holds a number with thousands of digits") from None
    if duplicates:
        mistakes, found = Mistakes(), list[tuple[Place, str]]()
        _find_duplicates(document, (), found)
        for place, key in found or [((), duplicates[0].key)]:
            mistakes.add(_locate(path, document, place), f"the key {quoted(key)} stands twice")
        mistakes.raise_any()
    return document


def _locate(path: Path, document: Any, place: Place) -> str:
    return f"{path}: {path_in(document, place)}" if place else str(path)


def read_problem(path: Path, text: str) -> Problem:
    document = parse(path, text)
    is_plan = isinstance(document, dict) and "production" in document and "items" not in document
    require(not is_plan, f"{path}: this is a plan, and a problem is needed here")
    return located_problem(document, lambda place: _locate(path, document, place))


def _check_rows(mistakes: Mistakes, place: str, rows: Any, periods: int) -> None:
    if not isinstance(rows, Mapping):
        mistakes.add(place, f"expected an object, found {quoted(rows)}")
        return
    for name, row in rows.items():
        if not is_list(row) or len(row) != periods:
            mistakes.add(
                f"{place}.{name[:60]}", f"expected a list of {periods} amounts, one for each period"
            )
        else:
            for t, fault in enumerate(map(number_fault, row)):
                if fault:
                    mistakes.add(f"{place}.{name[:60]}[{t}]", fault)


def read_plan(path: Path, text: str, problem: Problem) -> Plan:
    """A plan of version 2 is taken as it stands. In any other, all but the lots is completed."""
    document = parse(path, text)
    production: Any = document.get("production") if isinstance(document, dict) else None
    if not isinstance(production, Mapping):
        raise InputError(f"{path}: this is no plan: it lacks the object 'production'")
    version, known = document.get("format", PLAN_FORMATS[0]), " or ".join(map(repr, PLAN_FORMATS))
    require(version in PLAN_FORMATS, f"{path}: format: expected {known}, not {quoted(version)}")
    mistakes, periods, items = Mistakes(), len(problem.periods), dict.fromkeys(problem.items)
    for key in ("production", "backlog", "lost"):
        _check_rows(mistakes, f"{path}: {key}", document.get(key, {}), periods)
    for name in (name for name in production if name not in items):
        mistakes.add(f"{path}: production.{name[:60]}", unknown("item", name, items))
    for name in (name for name in items if name not in production):
        mistakes.add(f"{path}: production", f"the item {quoted(name)} is missing")
    routes = document.get("routes", {})
    for name, lots in routes.items() if isinstance(routes, Mapping) else ():
        _check_rows(mistakes, f"{path}: routes.{name[:60]}", lots, periods)
    mistakes.raise_any()
    none: Any = {} if version == PLAN_FORMATS[1] else None
    backlog, lost, setups = (document.get(key, none) for key in ("backlog", "lost", "setups"))
    if none is not None and isinstance(setups, Mapping):
        setups = {line: [[]] * periods for line in problem.lines} | dict(setups)
    try:
        return Plan(
            problem, production, routes=routes, backlog=backlog, lost=lost, sequences=setups
        )
    except InputError as error:
        raise InputError(*(f"{path}: {mistake}" for mistake in error.mistakes)) from None


def dump(document: dict[str, Any]) -> bytes:
    """One line for each item or resource: easy to read, and to compare."""

    def flat(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def block(value: Any) -> str:
        if isinstance(value, dict) and value:
            return (
                "{\n" + ",\n".join(f"    {flat(k)}: {flat(v)}" for k, v in value.items()) + "\n  }"
            )
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n" + ",\n".join(f"    {flat(row)}" for row in value) + "\n  ]"
        return flat(value)

    body = ",\n".join(f"  {flat(key)}: {block(value)}" for key, value in document.items())
    return f"{{\n{body}\n}}\n".encode()


def _rows(names: Iterable[str], table: Iterable[Array]) -> dict[str, list[Any]]:
    rows = zip(names, table, strict=True)
    return {name: [plain_number(value) for value in row.tolist()] for name, row in rows}


def plan_format(problem: Problem) -> str:
    return PLAN_FORMATS[0] if problem.version == 1 else PLAN_FORMATS[1]


def plan_document(plan: Plan, result: Result | None) -> dict[str, Any]:
    run = ("status", "gap", "algorithm", "seed", "generations", "seconds", "interrupted")
    items, p = plan.problem.items, plan.problem.plant
    of_rules = {
        "routes": {item: _rows(lots, lots.values()) for item, lots in plan.routes.items()},
        "backlog": {k: row for k, row in _rows(items, plan.backlog).items() if any(row)}
        if p.may_wait.any()
        else {},
        "lost": {k: row for k, row in _rows(items, plan.lost).items() if any(row)}
        if p.may_lose.any()
        else {},
        "setups": plan.sequences,
    }
    return {
        "format": plan_format(plan.problem),
        "problem": plan.problem.name,
        "feasible": plan.feasible,
        "cost": plan.cost,
        "lower_bound": result.lower_bound if result else None,
        **{key: getattr(result, key) for key in run if result},
        **({"caveat": result.caveat} if result and result.caveat else {}),
        **{
            key: getattr(result, key)
            for key in ("changes", "change_cost")
            if result and result.changes is not None
        },
        "version": __version__,
        "costs": plan.costs,
        "violations": [violation._asdict() for violation in plan.violations],
        "periods": list(plan.problem.periods),
        "production": _rows(items, plan.production),
        **(of_rules if plan.problem.version > 1 else {}),
    }
