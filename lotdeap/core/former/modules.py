"""Lets pickles of earlier releases find the classes and functions that have moved since."""

import pkgutil
import sys
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# By former package: the packages in which its private names are now.
_HOMES = {
    "algorithms": ("framework.algorithms",),
    "cli": ("cli",),
    "comparison": ("framework.comparison",),
    "encodings": ("framework.encodings",),
    "evolution": ("framework",),
    "exact": ("solver.exact",),
    "explaining": ("planner.explaining",),
    "formats": ("files",),
    "heuristics": ("solver.construction", "core"),
    "importing": ("planner.importing",),
    "instances": ("files.instances",),
    "io": ("files", "planner"),
    "model": ("core", "solver.construction"),
    "operators": ("framework.operators",),
    "parallel": ("framework.parallel",),
    "planning": ("planner.replanning",),
    "reports": ("planner.reports",),
    "rules": ("solver.construction",),
    "running": ("framework",),
    "runtime": ("core",),
    "search": ("solver", "framework"),
}


_FORMER_CLI = ("lotdeap.cli.status", "lotdeap.cli.output")


def _find(former: str, name: str) -> Any:
    """A name of a former module: in a module that is still called so, or else wherever it is."""
    package, ending = former.split(".")[1], former[former.rindex(".") :]
    if not name.startswith("__") and former.count(".") > 1:
        homes = [import_module(f"lotdeap.{home}") for home in _HOMES[package]]
        walks = (pkgutil.walk_packages(home.__path__, f"{home.__name__}.") for home in homes)
        modules = [found.name for walk in walks for found in walk]
        alike = [module for module in modules if module.endswith(ending)]
        for module in (*alike, "lotdeap._api", *modules):
            if name in vars(import_module(module)):
                return getattr(sys.modules[module], name)
    raise AttributeError(f"module {former!r} has no attribute {name!r}")


class _Finder:
    """Python asks it last, so it never hides a module that exists."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        package, *inner = name.split(".")
        is_former = inner and inner[0] in _HOMES and (inner[0] != "cli" or name in _FORMER_CLI)
        if package == "lotdeap" and is_former:
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, _: ModuleSpec) -> None:
        """An ordinary module will do."""

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_find, module.__name__)


def install() -> None:
    sys.meta_path.append(_Finder())
