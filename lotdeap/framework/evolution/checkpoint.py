"""A run's state, and its file: a numpy archive of arrays and one JSON header, with no code."""

import json
import logging
import math
import os
import zipfile
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lotdeap.core import clock
from lotdeap.core.atomic import PathLike, check_writable, replacing
from lotdeap.core.completion import no_choices
from lotdeap.core.cost import Choices
from lotdeap.core.errors import InputError, quoted
from lotdeap.core.former.states import island_state
from lotdeap.core.given import as_table
from lotdeap.core.plan import Plan, plan_of
from lotdeap.core.problem import Problem
from lotdeap.framework.evolution.islands import Island
from lotdeap.framework.evolution.packing import (
    pack_individuals,
    pack_memory,
    unpack_individuals,
    unpack_memory,
)
from lotdeap.framework.run import IslandState

FORMATS = ("lotdeap-checkpoint/1", "lotdeap-checkpoint/2", "lotdeap-checkpoint/3")
FIRST_FORMAT, FORMAT = FORMATS[0], FORMATS[-1]
_INTERVAL = 2.0
_MOST_SHARE = 0.015  # Of the run's time. A large state is saved less often.
_COUNTERS = ("generation", "run", "run_began", "run_improved", "run_record", "improved", "seconds")


@dataclass
class State:
    """All that a run needs to go on. A "run" here is the part since the last restart."""

    islands: list[Island]
    best: Plan | None = None
    bound: float = 0.0
    caveat: str = ""
    generation: int = -1
    improved: int = 0  # The generation of `best`.
    seconds: float = 0.0
    run: int = 0
    run_began: int = 0
    run_improved: int = 0
    run_record: float = math.inf
    log: list[dict[str, Any]] = field(default_factory=list)


def _pack_island(island: Island, name: str, arrays: dict[str, Any]) -> dict[str, Any]:
    everyone, state = [*island.population, *island.front], dict(vars(island.state))
    arrays[f"{name}.genes"] = np.frombuffer(b"".join(everyone))
    state["tallies"] = {operator: vars(tally) for operator, tally in state["tallies"].items()}
    state["records"] = {step: list(record) for step, record in state["records"].items()}
    return {
        "individuals": pack_individuals(everyone),
        "front": len(island.front),
        "memory": pack_memory(state.pop("memory"), f"{name}.memory", arrays),
        "state": pack_memory(state, f"{name}.state", arrays),
    }


def _unpack_island(header: dict[str, Any], name: str, archive: Any) -> Island:
    if "state" in header:
        fields = unpack_memory(header["state"], archive)
        fields["memory"] = unpack_memory(header["memory"], archive)
    else:
        prefix = f"{name}.memory."
        arrays = {
            key.removeprefix(prefix): archive[key] for key in archive if key.startswith(prefix)
        }
        fields = island_state(header["memory"] | arrays)
    everyone = unpack_individuals(header["individuals"], archive[f"{name}.genes"])
    size = len(everyone) - header.get("front", 0)
    return Island(everyone[:size], IslandState.of(fields), everyone[size:])


def _is_first_hybrid(header: dict[str, Any], algorithm: Any) -> bool:
    """Whether release 1.0 ran `evolve(hybrid(...))`, which it knew only by a hash of its parts."""
    is_hashed = header["settings"]["algorithm"].startswith("custom-")
    has_seeded = "seeds" in header["islands"][0]["memory"]
    return header["format"] == FIRST_FORMAT and is_hashed and has_seeded and algorithm == "hybrid"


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
        if header["format"] not in FORMATS:
            raise self._refuse(f"this release reads {FORMAT!r}, not {quoted(header['format'])}")
        if header["problem"] != self.problem.fingerprint:
            raise self._refuse("the checkpoint belongs to another problem")
        for key, stored in header["settings"].items():
            wanted = self.settings.get(key)
            if stored != wanted and not (key == "algorithm" and _is_first_hybrid(header, wanted)):
                raise self._refuse(f"the checkpoint has {key} {stored}, and this run {wanted}")
        return State(
            [_unpack_island(one, str(i), archive) for i, one in enumerate(header["islands"])],
            self._best(header, archive),
            # Release 1.0 could store a false bound, so its bounds are proven anew.
            bound=0.0 if header["format"] == FIRST_FORMAT else header["bound"],
            caveat=header.get("caveat", ""),
            log=header["log"],
            **{key: header[key] for key in _COUNTERS},
        )

    def _best(self, header: dict[str, Any], archive: Any) -> Plan | None:
        if not header["has_best"]:
            return None
        shape = self.problem.plant.setup_cost.shape
        choices = no_choices(self.problem)
        if "best.setups" in archive:
            choices = Choices(*(archive[f"best.{field}"] for field in Choices._fields))
        return plan_of(self.problem, as_table(archive["best"], shape, "lots"), choices)

    def save(self, state: State) -> None:
        """Raise `InputError` for a state that no file can hold. A failed write only warns."""
        began = clock.now()
        arrays: dict[str, Any] = {"best": state.best.route_lots} if state.best else {}
        if state.best and any(part.any() for part in state.best.choices):
            arrays |= {f"best.{key}": part for key, part in state.best.choices._asdict().items()}
        header = {
            "format": FORMAT,
            "problem": self.problem.fingerprint,
            "settings": self.settings,
            "islands": [_pack_island(one, str(i), arrays) for i, one in enumerate(state.islands)],
            "has_best": state.best is not None,
            **{key: getattr(state, key) for key in (*_COUNTERS, "bound", "caveat", "log")},
        }
        arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
        try:
            with replacing(self.path) as file:
                np.savez(file, **arrays)
        except InputError as error:  # A full disk must not cost the user the run itself.
            logging.getLogger("lotdeap").warning("%s", error)
        self._due = clock.now() + max(_INTERVAL, (clock.now() - began) / _MOST_SHARE)

    def is_due(self) -> bool:
        return clock.now() >= self._due
