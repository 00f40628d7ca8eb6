"""Turns functions on plans into DEAP operators for any encoding."""

import functools
import inspect
from typing import Any

from lotdeap.core.errors import InputError
from lotdeap.core.matching import carried_over
from lotdeap.core.plan import Plan, better, plan_of, with_production
from lotdeap.framework.encodings.encoding import Encoding, has_own_fitness, is_no_less_fit, secure
from lotdeap.framework.encodings.individual import Individual, plan_digest
from lotdeap.framework.operators.binding import Operator, name_of
from lotdeap.framework.operators.fronts import priced_loads, weighted_problem
from lotdeap.framework.run import run_of


def _as_plan(function: Operator, like: Plan, result: Any) -> Plan:
    try:
        if not isinstance(result, Plan):
            return with_production(like, result)
        return result if result.problem is like.problem else carried_over(result, like.problem)
    except InputError as error:
        raise InputError(f"the operator {name_of(function)} must return lots: {error}") from None


def _overwrite(individual: Individual, source: Individual) -> None:
    if individual.tobytes() != source.tobytes() or plan_digest(individual) != plan_digest(source):
        individual[:], individual._remembered = source, source._remembered
        del individual.fitness.values


def _like(function: Operator, operator: Operator, plans: int) -> Operator:
    """Give the operator the function's name and options, with individuals in place of plans."""
    Parameter = inspect.Parameter
    given = list(inspect.signature(function).parameters.values())
    names = ["individual"] if plans == 1 else ["first", "second"]
    parameters = [Parameter(name, Parameter.POSITIONAL_OR_KEYWORD) for name in names]
    parameters += [*given[plans:], Parameter("encoding", Parameter.KEYWORD_ONLY)]
    functools.update_wrapper(operator, function)
    signature = inspect.Signature(sorted(parameters, key=lambda parameter: parameter.kind))
    operator.__signature__ = signature  # type: ignore[attr-defined]
    return operator


def plan_mutation(function: Operator) -> Operator:
    """Make a mutation of `function(plan, ...)`, which returns lots or a plan."""

    def mutate(individual: Individual, *args: Any, encoding: Encoding, **options: Any) -> Any:
        plan = encoding.decode(individual)
        changed = _as_plan(function, plan, function(plan, *args, **options))
        _overwrite(individual, encoding.encode(changed))
        return (individual,)

    return _like(function, mutate, 1)


def plan_crossover(function: Operator) -> Operator:
    """Make a crossover of `function(plan, plan, ...)`, which returns two lots or two plans."""

    def mate(
        first: Individual, second: Individual, *args: Any, encoding: Encoding, **kw: Any
    ) -> Any:
        parents = encoding.decode(first), encoding.decode(second)
        children = function(*parents, *args, **kw)
        if not isinstance(children, tuple | list) or len(children) != 2:
            raise InputError(f"the operator {name_of(function)} must return two lots or plans")
        for individual, parent, child in zip((first, second), parents, children, strict=True):
            if child is not parent:
                _overwrite(individual, encoding.encode(_as_plan(function, parent, child)))
        return first, second

    return _like(function, mate, 2)


def plan_improvement(function: Operator) -> Operator:
    """Make a memetic step of `function(plan, ...)`, which returns lots or a plan.

    The individual changes only if it then decodes to a better plan, the user's constraints
    included, and is no less fit by a user's own `evaluate`. So a local search that knows nothing of
    those can never harm them.

    Where several objectives are each the cost or a resource's load, the function gets the plan with
    those loads priced into its costs, and each individual has prices of its own.
    """

    def improve(individual: Individual, *args: Any, encoding: Encoding, **options: Any) -> Any:
        plan = encoding.decode(individual)
        if priced_loads(encoding):
            plan = plan_of(weighted_problem(individual, encoding), plan.route_lots, plan.choices)
            found = _as_plan(function, plan, function(plan, *args, **options))
            if better(plan, found) is not plan:
                child = plan_of(encoding.problem, found.route_lots, found.choices)
                _overwrite(individual, encoding.encode(child))
            return (individual,)
        found = _as_plan(function, plan, function(plan, *args, **options))
        if better(plan, found) is not plan:
            candidate = encoding.encode(found)
            if encoding._holds_lots:  # Even these genes lose a plan whose surplus pays.
                secure(candidate, found, encoding)
            decoded = encoding.decode(candidate)
            run_of(plan.problem).incumbent.offer(found if encoding.remembers_plans else decoded)
            is_better = better(plan, decoded) is not plan
            if is_better and has_own_fitness(encoding):
                is_better = is_no_less_fit(candidate, individual, encoding)
            if is_better:
                _overwrite(individual, candidate)
        return (individual,)

    return _like(function, improve, 1)
