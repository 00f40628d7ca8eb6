"""A run's state, and its file: a numpy archive of arrays and one JSON header, with no code."""

import json
import logging
import math
import os
import threading
import zipfile
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from lotdeap.core import clock
from lotdeap.core.atomic import PathLike, check_writable, replacing
from lotdeap.core.completion import no_choices
from lotdeap.core.cost import Choices
from lotdeap.core.errors import InputError, quoted, warn
from lotdeap.core.former.states import island_state
from lotdeap.core.given import as_table
from lotdeap.core.plan import Plan, better, plan_of
from lotdeap.core.problem import Problem
from lotdeap.core.relay import Relay
from lotdeap.framework.evolution.definitions import GLOBAL_TEXT, Definition, differences
from lotdeap.framework.evolution.islands import Island
from lotdeap.framework.evolution.packing import (
    pack_individuals,
    pack_memory,
    unpack_individuals,
    unpack_memory,
)
from lotdeap.framework.gains import Account, Gain
from lotdeap.framework.run import IslandState
from lotdeap.solver.job import Counts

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
    account: Account = field(default_factory=Account)
    cpu_seconds: float = 0.0


class Latest(NamedTuple):
    """A better plan from a generation that has not ended, and the run's seconds by then."""

    plan: Plan
    seconds: float


def _pack_plan(plan: Plan, name: str) -> dict[str, Any]:
    arrays = {name: plan.route_lots}
    if any(part.any() for part in plan.choices):
        arrays |= {f"{name}.{key}": part for key, part in plan.choices._asdict().items()}
    return arrays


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

    def __init__(
        self, path: PathLike, problem: Problem, settings: dict[str, Any], definition: Definition
    ) -> None:
        self.path, self.problem, self.definition = path, problem, definition
        self.settings = json.loads(json.dumps(settings))
        self.latest: Latest | None = None
        self._packed: dict[str, Any] = {}  # The last state, which no later generation can change.
        self._best_packed: Plan | None = None
        self._due, self._has_failed, self._writing = 0.0, False, threading.Lock()
        self._relay = Relay(lambda _: self._write_if_ahead(), _INTERVAL)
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
        changed = differences(header.get("definition", {}), self.definition)
        if changed - {GLOBAL_TEXT}:
            raise self._refuse(
                "the checkpoint's algorithm, costs or constraints had other code or parameters"
            )
        if changed:
            warn(
                str(self.path),
                "a global text or flag that your code reads has changed since it was saved",
            )
        if (latest := self._plan(archive, "latest")) is not None:
            self.latest = Latest(latest, float(archive["latest.seconds"]))
        counts = Counts(**header.get("counts", {}))
        gains = {name: Gain(**gain) for name, gain in header.get("gains", {}).items()}
        return State(
            [_unpack_island(one, str(i), archive) for i, one in enumerate(header["islands"])],
            self._plan(archive, "best"),
            # Release 1.0 could store a false bound, so its bounds are proven anew.
            bound=0.0 if header["format"] == FIRST_FORMAT else header["bound"],
            caveat=header.get("caveat", ""),
            log=header["log"],
            account=Account(counts, gains),
            cpu_seconds=header.get("cpu_seconds", 0.0),
            **{key: header[key] for key in _COUNTERS},
        )

    def _plan(self, archive: Any, name: str) -> Plan | None:
        if name not in archive:
            return None
        shape, choices = self.problem.plant.setup_cost.shape, no_choices(self.problem)
        if f"{name}.setups" in archive:
            choices = Choices(*(archive[f"{name}.{field}"] for field in Choices._fields))
        return plan_of(self.problem, as_table(archive[name], shape, "lots"), choices)

    def hold(self, state: State) -> None:
        """Pack the state for the next write. Raise `InputError` for one that no file can hold."""
        arrays = _pack_plan(state.best, "best") if state.best else {}
        header = {
            "format": FORMAT,
            "problem": self.problem.fingerprint,
            "settings": self.settings,
            "definition": self.definition,
            "islands": [_pack_island(one, str(i), arrays) for i, one in enumerate(state.islands)],
            "counts": vars(state.account.counts),
            "gains": {name: vars(gain) for name, gain in state.account.gains.items()},
            **{
                key: getattr(state, key)
                for key in (*_COUNTERS, "bound", "caveat", "log", "cpu_seconds")
            },
        }
        arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
        with self._writing:
            self._packed = {name: np.array(values) for name, values in arrays.items()}
            self._best_packed = state.best

    def save(self, state: State) -> None:
        began = clock.now()
        self.hold(state)
        self._write()
        self._due = clock.now() + max(_INTERVAL, (clock.now() - began) / _MOST_SHARE)

    def is_due(self) -> bool:
        return clock.now() >= self._due

    def note(self, latest: Latest) -> None:
        """The plan is written within a few seconds, whatever the run does meanwhile."""
        self.latest = latest
        self._relay.put(latest)

    def _plan_ahead(self) -> Latest | None:
        latest, packed = self.latest, self._best_packed
        return latest if latest and better(packed, latest.plan) is not packed else None

    def _write_if_ahead(self) -> None:
        if self._plan_ahead():
            self._write()

    def _write(self) -> None:
        """A failed write only warns: a full disk must not cost the user the run itself."""
        with self._writing:
            arrays = dict(self._packed)
            if latest := self._plan_ahead():
                arrays |= _pack_plan(latest.plan, "latest") | {"latest.seconds": latest.seconds}
            try:
                with replacing(self.path) as file:
                    np.savez(file, **arrays)
                self._has_failed = False
            except InputError as error:
                if not self._has_failed:
                    logging.getLogger("lotdeap").warning("%s", error)
                self._has_failed = True

    def close(self) -> None:
        """The best plan is kept even if an exception ends the run."""
        self._relay.close()
        if self._packed:
            self._write_if_ahead()
