"""Lets pickles of earlier releases find the classes and functions that have moved since."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# By former module: where its names are now. A public name is found wherever it is.
_HOMES = {
    "algorithms.solving": "planning.solving",
    "evolution.mapping": "parallel.mapping",
    "io.files": "importing.files",
    "io.gantt": "reports.gantt",
    "io.plots": "reports.plots",
    "io.report": "reports.summary",
    "model.example": "instances.example",
    "model.generators": "instances.generators",
    "model.plant_rules": "model.former_pickles",
    "model.rolling": "planning.rolling",
    "model.shifts": "heuristics.shifts",
    "rules.dixon_silver": "heuristics.dixon_silver",
    "rules.mrp": "heuristics.mrp",
    "running.view": "evolution.run_view",
}
_FORMER_PACKAGES = ("io", "rules", "running")


class _Finder:
    """Python asks it last, so it never hides a module that exists."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        package, _dot, former = name.partition(".")
        if package == "lotdeap" and (former in _HOMES or former in _FORMER_PACKAGES):
            return ModuleSpec(name, self, is_package=former in _FORMER_PACKAGES)  # type: ignore[arg-type]
        return None

    def create_module(self, _: ModuleSpec) -> None:
        """An ordinary module will do."""

    def exec_module(self, module: ModuleType) -> None:
        if home := _HOMES.get(module.__name__.removeprefix("lotdeap.")):
            for source in ("_api", home):
                names = vars(import_module(f"lotdeap.{source}"))
                vars(module).update({k: v for k, v in names.items() if not k.startswith("__")})


def install() -> None:
    sys.meta_path.append(_Finder())
