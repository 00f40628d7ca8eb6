"""Algorithms by name: built in, from a user's file, or from an installed package's entry point.

An algorithm is a function of a problem, and of keyword parameters, that returns a `Search`.
"""

import importlib.util
import inspect
import json
import re
import sys
from collections.abc import Callable
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from lotdeap.core import randomness
from lotdeap.core.errors import InputError, require, unknown
from lotdeap.core.problem import Problem
from lotdeap.framework.algorithms import direct, local_search, single_item, xie_dong
from lotdeap.framework.algorithms.cellular import cellular
from lotdeap.framework.algorithms.gata import gata
from lotdeap.framework.algorithms.hybrid import hybrid
from lotdeap.framework.evolution.search import Search, labelled
from lotdeap.framework.operators.binding import name_of
from lotdeap.solver.parameters import Parameters

Algorithm = Callable[..., Search | list[Search]]
ENTRY_POINTS = "lotdeap.algorithms"
BUILT_IN: dict[str, Algorithm] = {
    "hybrid": hybrid,
    "gac": xie_dong.gac,
    "gao": xie_dong.gao,
    "gata": gata,
    "tssa": local_search.tssa,
    "psa": local_search.psa,
    "cellular": cellular,
    "silver-meal-sa": single_item.silver_meal_sa,
    "backshift-ga": single_item.backshift_ga,
    "wagner-whitin": direct.by_rule("wagner-whitin", "each item's optimal lots"),
    "silver-meal": direct.by_rule("silver-meal", "the least cost per period"),
    "least-unit-cost": direct.by_rule("least-unit-cost", "the least cost per unit"),
    "lot-for-lot": direct.by_rule("lot-for-lot", "just what each period needs"),
    "dixon-silver": direct.dixon_silver,
    "mip": direct.mip,
}
TAKE_EVERY_RULE = ("hybrid", "mip", "gac", "gao", "gata", "tssa", "psa", "cellular")


def algorithm_names() -> list[str]:
    installed = {point.name for point in entry_points(group=ENTRY_POINTS)}
    return [*BUILT_IN, *sorted(installed - BUILT_IN.keys())]


def _from_file(path: Path, name: str) -> Algorithm:
    require(path.is_file(), f"{path}: no such file")
    spec = importlib.util.spec_from_file_location(f"lotdeap_user_{path.stem}", path)
    assert spec is not None and spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)  # For the modules beside it.
    # Out of sys.modules again, its functions travel to workers by value.
    sys.modules[spec.name] = module
    try:
        spec.loader.exec_module(module)
    finally:
        del sys.modules[spec.name]
    functions = [key for key, value in vars(module).items() if inspect.isfunction(value)]
    require(callable(vars(module).get(name)), f"{path}: {unknown('function', name, functions)}")
    return vars(module)[name]


def find_algorithm(name: str) -> Algorithm:
    if name in BUILT_IN:
        return BUILT_IN[name]
    path, _, function = name.rpartition(":")
    if path.endswith(".py"):
        return _from_file(Path(path), function)
    require(not name.endswith(".py"), f"{name}: name the function too, as {name}:my_algorithm")
    if points := list(entry_points(group=ENTRY_POINTS, name=name)):
        return points[0].load()
    raise InputError(unknown("algorithm", name, algorithm_names()))


def parameters_of(algorithm: Algorithm) -> dict[str, inspect.Parameter]:
    try:
        signature = inspect.signature(algorithm, eval_str=True)
    except Exception:  # Annotations may name what exists only for a type checker.
        signature = inspect.signature(algorithm)
    found = dict(list(signature.parameters.items())[1:])
    if algorithm is hybrid:  # Its further keywords are known.
        del found["annealing"]
        found |= inspect.signature(Parameters).parameters
    return found


def _kinds(parameter: inspect.Parameter) -> tuple[type, ...]:
    """The plain types that a parameter takes, as far as its annotation or default tells."""
    declared = getattr(parameter.annotation, "__args__", (parameter.annotation,))
    if parameter.annotation is parameter.empty:
        return ()
    if not all(kind in (int, float, bool, str, type(None)) for kind in declared):
        return ()
    return (*declared, int) if float in declared else declared


def check_parameters(name: str, algorithm: Algorithm, given: dict[str, Any]) -> None:
    known = parameters_of(algorithm)
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in known.values())
    for key, value in given.items():
        require(key in known or takes_any, f"{name}: {unknown('parameter', key, known)}")
        kinds = _kinds(known[key]) if key in known else ()
        plain = value.item() if hasattr(value, "item") and kinds else value
        fits = not kinds or (type(plain) in kinds and plain == plain and plain != float("inf"))
        require(fits, f"{name}: {key} takes {kinds and kinds[0].__name__} values, not {value!r}")


def parse_setting(text: str) -> tuple[str, Any]:
    """A parameter as typed: "name=value", where the value is JSON if it can be, and else text."""
    key, equals, value = text.partition("=")
    require(bool(key and equals), f"expected a parameter as name=value, not {text!r}")
    spelt = value.lower().replace("none", "null")
    try:
        return key.replace("-", "_"), json.loads(
            spelt if spelt in ("true", "false", "null") else re.sub(r"^\.", "0.", value)
        )
    except ValueError:
        return key.replace("-", "_"), value


def algorithm_name(algorithm: str | Algorithm) -> str:
    return algorithm if isinstance(algorithm, str) else name_of(algorithm)


def build_search(
    algorithm: str | Algorithm, problem: Problem, parameters: dict[str, Any], seed: int | None
) -> Search | list[Search]:
    """The algorithm's search. A built-in one is labelled with the parameters that are changed."""
    name = algorithm_name(algorithm)
    build = find_algorithm(algorithm) if isinstance(algorithm, str) else algorithm
    check_parameters(name, build, parameters)
    is_built_in = build is BUILT_IN.get(name)
    with randomness.keeping_apart(is_built_in), randomness.seeded(seed):
        search = build(problem, **parameters)
    found = type(search).__name__
    require(isinstance(search, Search | list), f"{name} must return a Search, not {found}")
    if not is_built_in or not isinstance(search, Search):
        return search
    defaults = {key: parameter.default for key, parameter in parameters_of(build).items()}
    changed = {key: value for key, value in parameters.items() if value != defaults[key]}
    settings = json.dumps(changed, sort_keys=True, default=str) if changed else ""
    return labelled(search, f"{name} {settings}".strip())


def algorithm(name: str, problem: Problem, **parameters: Any) -> Search:
    """The algorithm of this `name` as a `Search` of a `problem`, for `evolve` or as an island.

    The name and the `parameters` are those that `solve` takes.
    """
    require(isinstance(problem, Problem), "algorithm needs a name and a Problem")
    search = build_search(name, problem, parameters, 0)
    if not isinstance(search, Search):
        raise InputError(f"{name} is a list of searches, one for each island: use solve")
    return search
