"""Lot-sizing metaheuristics on DEAP. The public names are listed in `lotdeap._api`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lotdeap.core.former import modules as _former_modules

__version__ = "4.0.0"
_former_modules.install()

if TYPE_CHECKING:
    from lotdeap._api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    # The names load on first use, so that `lotdeap --help` does not wait for numba.
    if name == "__all__" or not name.startswith("_"):
        api = import_module("lotdeap._api")
        if name == "__all__" or name in api.__all__:
            return getattr(api, name)
    raise AttributeError(f"module 'lotdeap' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__getattr__("__all__"), "__version__"]
