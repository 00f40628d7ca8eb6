"""What every encoding has in common."""

import functools
import secrets
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextvars import ContextVar
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lotdeap.core.completion import no_choices
from lotdeap.core.cost import NOISE, Ledger, Penalty, fitness_of_lots, new_ledger
from lotdeap.core.errors import InputError
from lotdeap.core.kernels.jit import Array, pinned
from lotdeap.core.matching import carried_over
from lotdeap.core.plan import Plan, rank
from lotdeap.core.problem import Problem
from lotdeap.framework.encodings.individual import (
    Individual,
    recalled_plan,
    remember_plan,
    standing_memory,
)
from lotdeap.solver.construction.penalties import default_penalty, fitness_of, without_offset

_MINIMISE = (None, (-1.0,))
_is_judging = ContextVar("lotdeap is judging", default=False)


def _recalling(decode: Callable[..., Plan]) -> Callable[..., Plan]:
    @functools.wraps(decode)
    def recall_or_decode(self: "Encoding", individual: Any, *args: Any, **options: Any) -> Plan:
        is_ours = self.remembers_plans and getattr(individual, "encoding", None) == self.name
        recalled = recalled_plan(individual, self.problem) if is_ours else None
        return recalled or decode(self, individual, *args, **options)

    return recall_or_decode


class Encoding(ABC):
    """A genome for a `problem`. A subclass writes `random_genes`, `to_lots` and `to_genes`.

    Where the genes cannot hold a plan, the individual remembers it until they change. Set
    `remembers_plans` to False to have only the plans that the decoder can build.
    """

    name = "custom"
    remembers_plans = True
    _holds_lots = False  # Then `encode` need not check what the genes lose.
    weights: tuple[float, ...] | None = None  # As declared on `make_toolbox`.
    objectives: tuple[Callable[[Plan], float], ...] = ()  # Those that `own_evaluate` goes by.
    own_evaluate: Callable[[Individual], Any] | None = None  # What the toolbox has in its place.

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "decode" in vars(cls):
            cls.decode = _recalling(cls.decode)  # type: ignore[method-assign]

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._penalty: Penalty = default_penalty(problem)
        _ = self._fitness_mark  # Before any copy is made.

    @cached_property
    def _fitness_mark(self) -> str:
        """Marks the fitnesses that hold for its problem and objective. Copies of it share this."""
        return secrets.token_hex(8)

    @abstractmethod
    def random_genes(self) -> ArrayLike:
        """A new genome, drawn with `random` or `numpy.random`."""

    @abstractmethod
    def to_lots(self, genes: Array) -> ArrayLike:
        """The lots, items by periods, of any flat genome. It must leave `genes` unchanged."""

    @abstractmethod
    def to_genes(self, plan: Plan) -> ArrayLike:
        """The genome that comes nearest to a plan."""

    def individual(self) -> Individual:
        """A random individual."""
        return weighted(Individual(self.random_genes(), self.name), self)

    def encode(self, plan: Plan | ArrayLike) -> Individual:
        """An individual that decodes to this plan or table of lots, or to a better one."""
        if not isinstance(plan, Plan):
            plan = Plan(self.problem, plan)
        elif plan.problem is not self.problem:
            plan = carried_over(plan, self.problem)
        individual = weighted(Individual(self.to_genes(plan), self.name), self)
        if not self._holds_lots:
            secure(individual, plan, self)
        return individual

    @_recalling
    def decode(self, individual: Individual) -> Plan:
        """The plan of an individual."""
        return Plan(self.problem, self.to_lots(self._genes_of(individual)))

    def evaluate(self, individual: Individual) -> tuple[float]:
        """The cost of a feasible plan. Any other gets a penalised value above all such costs."""
        return (fitness_of(self.decode(individual), self._penalty),)

    def objective(self, individual: Individual) -> float:
        """Cost plus penalty, as the papers rank individuals: feasible ones do not come first."""
        value = -individual.fitness.wvalues[0]
        return value if has_own_fitness(self) else without_offset(value, self.problem)

    def _genes_of(self, individual: Any) -> Array:
        if not isinstance(individual, Individual):
            if isinstance(individual, tuple) and isinstance(individual[0], Individual):
                raise InputError("expected an individual, found an operator's tuple: unpack it")
            return np.array(individual, float).ravel()
        if individual.encoding != self.name:
            raise InputError(f"a {individual.encoding!r} individual is no {self.name!r} individual")
        return np.frombuffer(individual)


def secure(individual: Individual, plan: Plan, encoding: Encoding) -> None:
    """Have the individual remember the plan, unless it decodes to one that is as good."""
    if encoding.remembers_plans:
        *decoded_faults, decoded_cost = rank(encoding.decode(individual))
        if rank(plan) < (*decoded_faults, decoded_cost - NOISE * abs(decoded_cost)):
            remember_plan(individual, plan)


def weighted(individual: Individual, encoding: Encoding) -> Individual:
    """The individual, with the weights that its toolbox declares."""
    if encoding.weights is not None:
        individual.fitness.declare(encoding.weights)
    return individual


def has_own_fitness(encoding: Encoding) -> bool:
    """Whether individuals are judged by anything but the model's cost."""
    is_overridden = not type(encoding).evaluate.__module__.startswith("lotdeap.")
    return is_overridden or encoding.own_evaluate is not None or encoding.weights not in _MINIMISE


class per_thread:
    """A `cached_property` for workspaces, of which each thread needs its own."""

    def __init__(self, build: Callable[[Any], Any]) -> None:
        self.build = build

    def __get__(self, owner: Any, _: Any = None) -> Any:
        if owner is None:
            return self
        try:
            return owner._workspaces.__dict__[self]
        except KeyError:
            return owner._workspaces.__dict__.setdefault(self, self.build(owner))


class CompiledEncoding(Encoding):
    """An encoding whose decoder is a kernel, so that it is evaluated without building a `Plan`."""

    shape: tuple[int, int]

    @abstractmethod
    def _decoder(self) -> Callable[[Array, Array], None]:
        """A function that fills lots from genes of this encoding's `shape`, both plain arrays."""

    @cached_property
    def _workspaces(self) -> threading.local:
        return threading.local()

    @per_thread
    def _decode_into(self) -> Callable[[Array, Array], None]:
        return self._decoder()

    @per_thread
    def _fitness(self) -> Callable[[Array], float]:
        """A function from genes of this encoding's `shape` to their fitness."""
        decode, (lots, ledger, _) = self._decode_into, self._scratch
        arguments = self.problem.plant, lots, no_choices(self.problem), ledger, self._penalty
        fitness = pinned(fitness_of_lots, *arguments)

        def evaluate(genes: Array) -> float:
            decode(genes, lots)
            return fitness(*arguments)

        return evaluate

    def _bound(self, decoder: Any, workspace: Any) -> Callable[[Array, Array], None]:
        p, lots = self.problem.arrays, self._scratch[0]
        return partial(pinned(decoder, p, workspace, lots, lots), p, workspace)

    @per_thread
    def _scratch(self) -> tuple[Array, Ledger, Array]:
        """Lots, a ledger that decoders may borrow, and one row."""
        lots = np.empty(self.problem.shape)
        return lots, new_ledger(self.problem.plant), np.empty(lots.shape[1])

    def _shaped(self, genes: Array) -> Array:
        try:
            return genes.reshape(self.shape)
        except ValueError:
            wanted = f"{self.shape[0] * self.shape[1]} genes"
            raise InputError(
                f"a {self.name!r} genome has {wanted} here, not {genes.size}"
            ) from None

    def to_lots(self, genes: Array) -> Array:
        lots = np.empty(self.problem.shape)
        self._decode_into(self._shaped(np.array(genes, float, order="C")), lots)
        return lots

    def evaluate(self, individual: Individual) -> tuple[float]:
        shape = self.shape
        is_ours = type(individual) is Individual and individual.encoding == self.name
        remembers = is_ours and individual._remembered and standing_memory(individual)
        if remembers or self.problem.constraints or self.problem.item_functions:
            return super().evaluate(individual)
        if is_ours and len(individual) == shape[0] * shape[1]:
            return (self._fitness(np.ndarray(shape, float, individual)),)
        return (self._fitness(self._shaped(self._genes_of(individual))),)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_workspaces"}


def merit(individual: Individual, encoding: Encoding) -> tuple[float, ...]:
    """The individual's weighted fitness: the higher, the fitter."""
    evaluate: Any = encoding.own_evaluate
    if evaluate is None or _is_judging.get():  # A user's `evaluate` may itself call operators.
        evaluate = encoding.evaluate
    token = _is_judging.set(True)
    try:
        values = evaluate(individual)
    finally:
        _is_judging.reset(token)
    weights = encoding.weights or (-1.0,) * len(values)
    return tuple(weight * value for weight, value in zip(weights, values, strict=False))


def is_no_less_fit(first: Individual, second: Individual, encoding: Encoding) -> bool:
    """Whether the first is at least as fit as the second in every objective."""
    pairs = zip(merit(first, encoding), merit(second, encoding), strict=True)
    return all(ours >= theirs for ours, theirs in pairs)
