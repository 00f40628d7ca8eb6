"""A problem with more of some resources, to see what that would save."""

from collections.abc import Sequence

from lotdeap.core.checks import number_fault
from lotdeap.core.errors import InputError, quoted, require, unknown
from lotdeap.core.problem import Problem, with_tables
from lotdeap.planner.importing.reading import keep_reading, reading_of


def with_more_capacity(problem: Problem, settings: Sequence[str]) -> Problem:
    """Each setting is as "press=8" or "press=10%", and holds for every period."""
    capacity, reading = problem.plant.capacity.copy(), reading_of(problem)
    for setting in settings:
        name, _, text = setting.rpartition("=")
        try:
            more = float(text.strip().removesuffix("%"))
        except ValueError:
            raise InputError(
                f"--more takes RESOURCE=AMOUNT, as in press=10%, not {quoted(setting)}"
            ) from None
        require(not number_fault(more), f"--more {name}: {number_fault(more)}")
        require(
            name in problem.resources, f"--more: {unknown('resource', name, problem.resources)}"
        )
        row = capacity[problem.resources.index(name)]
        row += row * more / 100 if "%" in text else more
        if reading is not None:
            reading.convert("--more", f"{quoted(name)} has {text} more capacity in each period")
    widened = with_tables(problem, {"capacity": capacity})
    if reading is not None:
        keep_reading(widened, reading)
    return widened
