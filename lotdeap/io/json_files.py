"""Problems and plans as JSON."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from lotdeap import __version__
from lotdeap.evolution.result import Result
from lotdeap.model.checks import Place, is_list, number_fault, path_in
from lotdeap.model.documents import plain_number
from lotdeap.model.plan import Plan
from lotdeap.model.problem import Problem, located_problem
from lotdeap.runtime.errors import InputError, Mistakes, quoted, require, unknown

PLAN_FORMAT = "lotdeap-plan/1"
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


def read_lots(path: Path, text: str, problem: Problem) -> Plan:
    document = parse(path, text)
    production = document.get("production") if isinstance(document, dict) else None
    if not isinstance(production, Mapping):
        raise InputError(f"{path}: this is no plan: it lacks the object 'production'")
    version = document.get("format", PLAN_FORMAT)
    require(
        version == PLAN_FORMAT, f"{path}: format: expected {PLAN_FORMAT!r}, not {quoted(version)}"
    )
    mistakes, lots = Mistakes(), np.zeros(problem.shape)
    index = {name: item for item, name in enumerate(problem.items)}
    for name, row in production.items():
        place = f"{path}: production.{name[:60]}"
        if name not in index:
            mistakes.add(place, unknown("item", name, index))
        elif not is_list(row) or len(row) != lots.shape[1]:
            mistakes.add(place, f"expected a list of {lots.shape[1]} lots, one for each period")
        else:
            for t, lot in enumerate(row):
                if fault := number_fault(lot):
                    mistakes.add(f"{place}[{t}]", fault)
                else:
                    lots[index[name], t] = lot
    for name in index.keys() - production.keys():
        mistakes.add(f"{path}: production", f"the item {quoted(name)} is missing")
    mistakes.raise_any()
    return Plan(problem, lots)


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


def plan_document(plan: Plan, result: Result | None) -> dict[str, Any]:
    run = ("status", "gap", "algorithm", "seed", "generations", "seconds", "interrupted")
    rows = zip(plan.problem.items, plan.production.tolist(), strict=True)
    return {
        "format": PLAN_FORMAT,
        "problem": plan.problem.name,
        "feasible": plan.feasible,
        "cost": plan.cost,
        "lower_bound": result.lower_bound if result else None,
        **{key: getattr(result, key) for key in run if result},
        "version": __version__,
        "costs": plan.costs,
        "violations": [violation._asdict() for violation in plan.violations],
        "periods": list(plan.problem.periods),
        "production": {name: [plain_number(lot) for lot in lots] for name, lots in rows},
    }
