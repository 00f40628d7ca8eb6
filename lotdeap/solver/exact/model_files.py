"""The MIP in a file for other solvers, and their solutions."""

import itertools
import math
import re
import tempfile
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path

import numpy as np

from lotdeap.core.atomic import PathLike, replacing
from lotdeap.core.errors import InputError, quoted, require, unknown
from lotdeap.core.kernels.jit import Array
from lotdeap.core.problem import Problem
from lotdeap.core.sparse import owners
from lotdeap.solver.exact import highs
from lotdeap.solver.exact.formulation import Formulation
from lotdeap.solver.exact.program import Block, Program

_LONGEST_PART = 40  # Of a name. Solvers take up to 255 characters.


def _word(text: str) -> str:
    """Text as it can stand in both formats."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")[:_LONGEST_PART] or "x"


def _names(blocks: Sequence[Block], periods: Sequence[str]) -> list[str]:
    names, seen = [], Counter[str]()
    for kind, named, shape in blocks:
        axes = [[str(n) for n in range(1, length + 1)] for length in shape]
        if shape and shape[-1] == len(periods):
            axes[-1] = [*map(_word, periods)]
        if named is not None and len(shape) > 1 and shape[0] == len(named):
            axes[0] = [*map(_word, named)]
        head = _word(kind) if re.match("[a-df-zA-DF-Z]", _word(kind)) else f"line_{_word(kind)}"
        for parts in itertools.product([head], *axes):
            seen[name := "_".join(parts)] += 1
            names.append(name if seen[name] == 1 else f"{name}.{seen[name]}")
    return names


def names_of(problem: Problem, model: Formulation, own_rows: int) -> tuple[list[str], list[str]]:
    """Of the columns and of the rows, such as lot_pump_3 and capacity_press_3."""
    columns, program = _names(model.column_blocks, problem.periods), model.program
    for column in np.flatnonzero((program.integer > 0) & (program.unit != 1)):
        columns[column] = columns[column].replace("lot", "lot_multiples", 1)
    rows = _names(model.row_blocks, problem.periods)
    return columns, rows + [f"own_row_{number}" for number in range(1, own_rows + 1)]


def _written_units(program: Program) -> Array:
    """What one of each column stands for in the file. Only a count of multiples is not 1."""
    return np.where(program.integer, program.unit, 1)


def write_model(path: PathLike, program: Program, columns: list[str], rows: list[str]) -> None:
    suffix = Path(path).suffix.lower()
    require(suffix in (".mps", ".lp"), f"{path}: a model's file ends in .mps or .lp")
    factor = program.unit / _written_units(program)
    row_of = owners(np.append(program.row_start, len(program.value)))
    unscaled = program._replace(
        cost=program.cost / factor,
        lower=program.lower * factor,
        upper=program.upper * factor,
        row_lower=program.row_lower * program.row_unit,
        row_upper=program.row_upper * program.row_unit,
        value=program.value * program.row_unit[row_of] / factor[program.column],
    )
    with tempfile.TemporaryDirectory() as folder, replacing(path) as file:
        highs.write(unscaled, columns, rows, written := Path(folder, f"model{suffix}"))
        file.write(written.read_bytes())


def read_values(values: Mapping[str, float], program: Program, names: list[str]) -> Array:
    """All columns in the problem's own units. Solvers leave out those that are 0."""
    require(isinstance(values, Mapping), "expected the columns' values by their names")
    index, solution = {name: column for column, name in enumerate(names)}, np.zeros(len(names))
    for name, value in values.items():
        if name not in index:
            raise InputError(unknown("column", name, index))
        require(isinstance(value, Real) and math.isfinite(value), f"{name} is {quoted(value)}")
        solution[index[name]] = value
    return solution * _written_units(program)
