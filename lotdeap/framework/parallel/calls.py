"""One call of a mapped function, with the same result wherever it runs.

A call in this process works on the run's own `memory`. One in another process has a copy, and is
made again at home if an earlier call has changed what it saw.
"""

import pickle
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from lotdeap.core import randomness
from lotdeap.core.errors import InputError
from lotdeap.core.randomness import array_generator, generator
from lotdeap.framework.gains import Account
from lotdeap.framework.parallel.pickling import dumps
from lotdeap.framework.parallel.tasks import Workers
from lotdeap.framework.run import ActiveRun, IslandState, Tally, current, entered
from lotdeap.solver.job import Incumbent

_COUNTS = ("seeds", "children_since_best", "feasibility_mips", "late_mips", "long_annealings")


class Outcome(NamedTuple):
    """A call's value, and what it told the run."""

    value: Any
    state: IslandState  # Without the memory.
    incumbent: Incumbent  # With a plan only if it found a better one.
    memory: bytes | None  # As it left its copy, if it used one.
    account: Account
    drew: bool = False  # Whether it used random numbers.
    processor_seconds: float = 0.0  # In a process of the user's own pool.


def _packed(memory: dict[Any, Any]) -> bytes:
    try:
        return dumps(memory)
    except Exception:
        for key, value in memory.items():
            try:
                dumps(value)
            except Exception as error:
                cause = f"memory[{key!r}] cannot be pickled ({error})"
                raise InputError(f"{cause}, so a call on a worker cannot use the memory") from None
        raise


class Sent:
    """What the calls of one map know of their run."""

    def __init__(self, run: ActiveRun) -> None:
        measured = run.diversity() if run.diversity else None
        self.memory, self.caller = run.state.memory, (run.account.at_work or ["step"])[-1]
        run.account.settle(run.incumbent.best)
        self.copied_memory: bytes | None = None  # Set only in another process.
        self.is_stale = False  # Whether a call there has changed the memory.
        self.run = replace(
            run,
            incumbent=replace(run.incumbent, on_progress=None),
            state=replace(run.state.twin(), memory={}, grid_keys=None, grid_fitness=None),
            encoding=run.encoding if run.reports_only_decoded else None,
            account=Account(),
            on_plan=None,
            start=None,
            diversity=None if measured is None else partial(float, measured),
            workers=Workers(),
            front=None,
        )

    def __getstate__(self) -> dict[str, Any]:
        try:
            run, memory = self.run, _packed(self.memory)
        except InputError as error:
            run, memory = replace(self.run, memory_fault=str(error)), dumps({})
        return {"run": run, "copied_memory": memory, "caller": self.caller}


def plain_call(
    function: Callable[..., Any], arguments: tuple[Any, ...], sent: Sent, deadline: float
) -> Outcome:
    """Call a function with its own copy of the run."""
    run, copied = sent.run, sent.copied_memory
    run = replace(run, incumbent=replace(run.incumbent), state=run.state.twin(), deadline=deadline)
    run.has_used_memory, run.account = False, Account()
    if (on_plan := current().on_plan) is not None:
        run.incumbent.tell_plans(on_plan)
    run.state.memory = sent.memory if copied is None else pickle.loads(copied)
    with entered(run):
        run.account.enter(sent.caller, "", run.incumbent.best)
        value = function(*arguments)
        run.account.leave(run.incumbent.best)
    run.account.gains[sent.caller].calls -= 1
    memory = _packed(run.state.memory) if copied is not None and run.has_used_memory else None
    if copied is not None and memory == _packed(pickle.loads(copied)):
        memory = b""  # It was only read.
    run.state.memory = {}
    is_new = run.incumbent.best is not sent.run.incumbent.best
    found = Incumbent(
        None, run.incumbent.best if is_new else None, run.incumbent.bound, run.incumbent.caveat
    )
    return Outcome(value, run.state, found, memory, run.account.closed())


def seeded_call(
    function: Callable[..., Any],
    arguments: tuple[Any, ...],
    sent: Sent,
    deadline: float,
    seed: tuple[int, int],
) -> Outcome:
    """Call a function with its own seed too."""
    randomness.seed(*seed)
    untouched = _next_draws()  # Seeding twice is quicker than reading the generators' states.
    randomness.seed(*seed)
    return plain_call(function, arguments, sent, deadline)._replace(drew=untouched != _next_draws())


def _next_draws() -> tuple[float, float]:
    return generator().random(), array_generator().random()


def _add_counts(state: IslandState, before: IslandState, after: IslandState) -> None:
    for name in _COUNTS:
        setattr(state, name, getattr(state, name) + getattr(after, name) - getattr(before, name))
    state.records |= {k: one for k, one in after.records.items() if one != before.records.get(k)}
    state.part_sizes |= dict(after.part_sizes.items() - before.part_sizes.items())
    for operator, tally in after.tallies.items():
        total, earlier = state.tallies.setdefault(operator, Tally()), before.tallies.get(operator)
        for name, count in vars(tally).items():
            vars(total)[name] += count - vars(earlier or Tally())[name]


def absorb(run: ActiveRun, sent: Sent, outcome: Outcome, at_home: Callable[[], Outcome]) -> Any:
    """Tell the run what a call has found, and return its value. `at_home` makes the call again."""
    if outcome.memory is not None and sent.is_stale:
        outcome = at_home()
    elif outcome.memory:
        sent.memory.clear()
        sent.memory.update(pickle.loads(outcome.memory))
        sent.is_stale = True
    _add_counts(run.state, sent.run.state, outcome.state)
    before = run.incumbent.best
    if run.in_run:
        if outcome.incumbent.best is not None:
            run.incumbent.offer(outcome.incumbent.best)
        run.incumbent.prove(outcome.incumbent.bound)
        run.incumbent.caveat = outcome.incumbent.caveat or run.incumbent.caveat
    run.account.add_call(outcome.account, before, run.incumbent.best)
    return outcome.value
