"""A run's state, and its file: a numpy archive of arrays and one JSON header, with no code."""

import json
import math
import os
import zipfile
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lotdeap.encodings.individual import Individual
from lotdeap.evolution.islands import Island
from lotdeap.model.plan import Plan
from lotdeap.model.problem import Problem
from lotdeap.runtime import clock
from lotdeap.runtime.atomic import PathLike, check_writable, replacing
from lotdeap.runtime.errors import InputError, quoted, require

FORMAT = "lotdeap-checkpoint/1"
_INTERVAL = 2.0
_MOST_SHARE = 0.015  # Of the run's time. A large state is saved less often.
_COUNTERS = ("generation", "run", "run_began", "run_improved", "run_record", "improved", "seconds")


@dataclass
class State:
    """All that a run needs to go on. A "run" here is the part since the last restart."""

    islands: list[Island]
    best: Plan | None = None
    bound: float = 0.0
    generation: int = -1
    improved: int = 0  # The generation of `best`.
    seconds: float = 0.0
    run: int = 0
    run_began: int = 0
    run_improved: int = 0
    run_record: float = math.inf
    log: list[dict[str, Any]] = field(default_factory=list)


def _pack_island(island: Island, name: str, arrays: dict[str, Any]) -> dict[str, Any]:
    population, numbers = island.population, {}
    arrays[f"{name}.genes"] = np.frombuffer(b"".join(population))
    for key, value in island.memory.items():
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            arrays[f"{name}.memory.{key}"] = value
        else:
            require(np.isscalar(value), f"memory[{key!r}] must be a number or an array of numbers")
            numbers[key] = np.asarray(value).item()
    individuals = [
        [len(one), one.encoding, [*map(float, one.fitness.values)]] for one in population
    ]
    return {"individuals": individuals, "memory": numbers}


def _unpack_island(header: dict[str, Any], name: str, archive: Any) -> Island:
    genes, prefix = archive[f"{name}.genes"], f"{name}.memory."
    memory = {key.removeprefix(prefix): archive[key] for key in archive if key.startswith(prefix)}
    island, start = Island([], {**header["memory"], **memory}), 0
    for length, encoding, fitness in header["individuals"]:
        island.population.append(Individual(genes[start : start + length], encoding))
        island.population[-1].fitness.values = fitness
        start += length
    return island


class Checkpoint:
    """One run's file. `settings` are what must match for the run to go on from it."""

    def __init__(self, path: PathLike, problem: Problem, settings: dict[str, Any]) -> None:
        self.path, self.problem = path, problem
        self.settings = json.loads(json.dumps(settings))
        self._due = 0.0
        check_writable(path)

    def _refuse(self, cause: str) -> InputError:
        return InputError(
            f"{self.path}: {cause}. The file is untouched; to start anew, name another"
        )

    def load(self) -> State | None:
        if not os.path.exists(self.path):
            return None
        try:
            with open(self.path, "rb") as file:
                members = zipfile.ZipFile(file).infolist()
                if any(member.compress_type != zipfile.ZIP_STORED for member in members):
                    raise ValueError("compressed")
                file.seek(0)
                return self._unpack(np.load(file, allow_pickle=False))
        except InputError:
            raise
        except Exception as error:  # A damaged archive fails in many ways.
            raise self._refuse("this is no lotdeap checkpoint, or a damaged one") from error

    def _unpack(self, archive: Any) -> State:
        header = json.loads(archive["header"].tobytes())
        if header["format"] != FORMAT:
            raise self._refuse(f"this release reads {FORMAT!r}, not {quoted(header['format'])}")
        if header["problem"] != self.problem._fingerprint:
            raise self._refuse("the checkpoint belongs to another problem")
        for key, stored in header["settings"].items():
            if stored != (wanted := self.settings.get(key)):
                raise self._refuse(f"the checkpoint has {key} {stored}, and this run {wanted}")
        return State(
            [_unpack_island(one, str(i), archive) for i, one in enumerate(header["islands"])],
            Plan(self.problem, archive["best"]) if header["has_best"] else None,
            bound=header["bound"],
            log=header["log"],
            **{key: header[key] for key in _COUNTERS},
        )

    def save(self, state: State) -> None:
        began = clock.now()
        arrays: dict[str, Any] = {"best": state.best.production} if state.best else {}
        header = {
            "format": FORMAT,
            "problem": self.problem._fingerprint,
            "settings": self.settings,
            "islands": [_pack_island(one, str(i), arrays) for i, one in enumerate(state.islands)],
            "has_best": state.best is not None,
            **{key: getattr(state, key) for key in (*_COUNTERS, "bound", "log")},
        }
        with replacing(self.path) as file:
            np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
        self._due = clock.now() + max(_INTERVAL, (clock.now() - began) / _MOST_SHARE)

    def is_due(self) -> bool:
        return clock.now() >= self._due
