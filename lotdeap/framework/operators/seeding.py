"""Individuals to start from."""

import numpy as np

from lotdeap.core.completion import routed
from lotdeap.core.netting import least_lots
from lotdeap.core.plan import Plan, better
from lotdeap.core.randomness import array_generator, generator
from lotdeap.framework.encodings.encoding import Encoding
from lotdeap.framework.encodings.individual import Individual
from lotdeap.framework.run import job_for
from lotdeap.solver.annealing.schedule.loading import plan_from_setups
from lotdeap.solver.annealing.schedule.state import new_schedule
from lotdeap.solver.construction.cutting import cut_to_fit
from lotdeap.solver.construction.single_item import lots_by_rule
from lotdeap.solver.exact.relaxation.ascent import relaxation
from lotdeap.solver.first_plans import first_plan, plain_feasible_plan, plan_like

BY_RULE, REPLACED = 0.5, 0.5


def seed_rule(rule: str = "silver-meal", noise: float = 0.5, *, encoding: Encoding) -> Individual:
    """The plan of a `rule`: "silver-meal", "wagner-whitin", "least-unit-cost" or "lot-for-lot".

    `noise` varies the setup costs that the rule sees, so that seeds differ. With 0 it is exact.
    Under the rules of version 2 it chooses the setups, and the lots follow the rules. The toolbox
    passes its `encoding` in.
    """
    problem = encoding.problem
    factor = np.exp(
        array_generator().normal(0, noise, problem.shape) + generator().uniform(-5, 1) * noise
    )
    lots = lots_by_rule(problem, rule, factor)
    if not problem.used_rules:
        return encoding.encode(Plan(problem, lots))
    plan = plan_from_setups(
        problem, new_schedule(problem), routed(problem, lots, is_final=False) > 0
    )
    return encoding.encode(better(plan, plan_like(problem, lots)) if plan.totals.shortage else plan)


def seed_lagrangian(noise: float = 0.1, *, encoding: Encoding) -> Individual:
    """The Lagrangian relaxation's plan, with a share `noise` of its doubtful setups added.

    It may overload resources: a memetic step or the `best_lots` decoder evens it out. The toolbox
    passes its `encoding` in.
    """
    problem, job = encoding.problem, job_for(encoding.problem)
    relaxed, need = relaxation(problem, job.deadline, job.tuning.ascent), least_lots(problem)
    job.incumbent.prove(relaxed.bound)
    is_added = array_generator().random(relaxed.lots.shape) < noise * relaxed.setup_share
    setups = (relaxed.lots > 0) | is_added
    if not problem.plant.is_basic:
        return encoding.encode(plan_from_setups(problem, new_schedule(problem), setups))
    serving = np.maximum.accumulate(np.where(setups, np.arange(need.shape[1]), 0), axis=1)
    lots = np.zeros(need.shape)
    np.add.at(lots, (np.arange(len(need))[:, None], serving), need)
    return encoding.encode(Plan(problem, lots))


def seed_quick(*, encoding: Encoding) -> Individual:
    """The best of a few quick plans. It also offers the run the Lagrangian bound.

    Where there is provably no plan, it is the one found that needs the least extra capacity. The
    toolbox passes its `encoding` in.
    """
    return encoding.encode(first_plan(encoding.problem, job_for(encoding.problem)))


def seed_mixed(*, encoding: Encoding) -> Individual:
    """A random individual or a noisy Silver-Meal seed, with equal chance.

    A plain feasible plan stands in for half of the seeds that are infeasible. Its copies survive
    crossovers with each other, which a single one would not.
    """
    if generator().random() >= BY_RULE:
        return encoding.individual()
    seed = seed_rule(encoding=encoding)
    if generator().random() >= REPLACED or encoding.decode(seed).feasible:
        return seed
    plain = plain_feasible_plan(encoding.problem)
    return encoding.encode(plain) if plain else seed


def seed_random(*, encoding: Encoding) -> Individual:
    """A random individual. Under the rules of version 2 its lots are cut to fit, where they may."""
    individual = encoding.individual()
    if not encoding.problem.used_rules:
        return individual
    plan = encoding.decode(individual)
    return encoding.encode(better(plan, cut_to_fit(plan)))
