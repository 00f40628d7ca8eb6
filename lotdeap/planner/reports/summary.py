"""A plan in words, with the planner's own names."""

import shutil
from collections import defaultdict
from typing import Any

import numpy as np

from lotdeap.core.errors import printable
from lotdeap.core.netting import least_lots
from lotdeap.core.plan import Plan
from lotdeap.core.problem import Problem, with_tables
from lotdeap.core.violations import Violation
from lotdeap.core.wording import aligned, amount, counted, listed
from lotdeap.framework.interface import (
    SHORTEST_RUN,
    Budget,
    Result,
    capacity_shortfalls,
    late_items,
    least_arrived,
    links_of,
    overlooked,
    plain_feasible_plan,
    plan_digest,
)
from lotdeap.planner.explaining.capacity import full_periods
from lotdeap.planner.explaining.causes import unmet_demand
from lotdeap.planner.explaining.surplus import Surplus, surplus_of
from lotdeap.planner.importing.reading import reading_of

_MOST_ROWS = 25
_MOST_LOT_ROWS = 8
_NARROW_GAP, _WIDEST_USEFUL_GAP = 0.03, 0.25
_LATE_OVER_EARLY = 10  # How much dearer a late unit should be than one in stock.
_HARDLY_THE_GENES, _HARDLY_BRED = 1.05, 0.05  # A ratio of costs, and a share of the saving.
_HURRIED = 0.4  # Of the time that a run takes by default.
_LIMITING_RULES = {
    "max_backlog": "the limit on backlog (max_backlog)",
    "max_stock": "the limit on stock (max_stock), which opening stock and receipts count towards",
    "unit_space": "the space that stock takes (unit_space)",
    "min_lot": "minimum lots (min_lot)",
    "max_lot": "maximum lots (max_lot)",
    "lot_multiple": "lot multiples (lot_multiple)",
    "yield": "scrap (yield)",
    "families": "the setup times of families",
    "changeovers": "the times of changeovers",
}


def _status(plan: Plan, result: Result | None) -> str:
    if plan.feasible:
        return "feasible, proven optimal" if result and result.status == "optimal" else "feasible"
    if result is None:
        return "INFEASIBLE plan"
    found = (
        "proven: no feasible plan exists" if result.proven_infeasible else "no feasible plan found"
    )
    return f"{found}; the nearest plan is INFEASIBLE"


def size_of(problem: Problem) -> str:
    counts = {"item": problem.items, "period": problem.periods, "resource": problem.resources}
    return ", ".join(counted(len(names), noun) for noun, names in counts.items())


def _was_hurried(result: Result) -> bool:
    has_room = result.plan.feasible and (result.gap is None or result.gap > _NARROW_GAP)
    usual = Budget(result.plan.problem).usual_seconds
    is_short = usual > SHORTEST_RUN and result.seconds < _HURRIED * usual
    return result.algorithm == "hybrid" and has_room and is_short


def _about_genes(result: Result) -> str:
    """A sentence, if a search owes its plan to its memetic steps."""
    breeding = [gain for name, gain in result.gains.items() if name in ("mate", "mutate")]
    if not result.plan.feasible or (alone := result.genes_alone) is None:
        return ""
    advice = "compare with controls to see what they are worth"
    remembers = result.algorithm != "hybrid" and any(map(plan_digest, result.population))
    if remembers and (not alone.feasible or alone.cost > _HARDLY_THE_GENES * abs(result.plan.cost)):
        given = f"a plan of {amount(alone.cost)}" if alone.feasible else "an infeasible plan"
        return f"hardly matter: alone they give {given}; {advice}"
    saved = sum(gain.saved for gain in result.gains.values())
    if (
        breeding
        and saved
        and (share := sum(gain.saved for gain in breeding) / saved) < _HARDLY_BRED
    ):
        return f"hardly matter: crossover and mutation gave {share:.0%} of the saving; {advice}"
    return ""


def headline(plan: Plan, result: Result | None) -> list[tuple[str, Any]]:
    """The facts of a plan, as labels with text or numbers."""
    problem, size = plan.problem, size_of(plan.problem)
    noise = 1e-12 * abs(plan.cost)  # Rounding leaves traces of overtime on a full machine.
    facts: list[tuple[str, Any]] = [
        ("problem", f"{problem.name} ({size})" if problem.name else size),
        ("status", _status(plan, result)),
        ("cost", plan.cost),
        *(
            (f"{kind} cost", cost if abs(cost) > noise else 0.0)
            for kind, cost in plan.costs.items()
        ),
    ]
    if result and result.changes is not None:
        price = (
            f", priced at {amount(result.change_cost)} apart from the cost"
            if result.change_cost
            else ""
        )
        facts.append(("changes", f"{counted(result.changes, 'lot')} opened or closed{price}"))
    if result and result.gap is not None:
        facts += [("lower bound", result.lower_bound), ("gap", f"{result.gap:.3%}")]
        if rules := ", ".join(
            [*problem.constraints, *(one.name for one in problem.item_functions)]
        ):
            facts.append(("bound's basis", f"the problem without {rules}: valid, but weaker"))
    if result and (result.gap or 0) > _WIDEST_USEFUL_GAP:
        facts.append(("this gap", "means little: the bound is too weak to judge the plan by"))
    if result and result.caveat:
        facts.append(("not proven", result.caveat))
    simplest = Plan(problem, least_lots(problem))
    if plan.feasible and simplest.feasible and simplest.cost > 0:
        saving = simplest.cost - plan.cost
        facts.append(
            ("saving", f"{amount(saving)} ({saving / simplest.cost:.1%}) over lot-for-lot")
        )
    if result:
        how = f"{result.algorithm}, seed {result.seed}, {result.generations:,} generations"
        ending = ", interrupted" if result.interrupted else ""
        facts.append(("search", f"{how}, {result.seconds:.1f} s{ending}"))
        if doubt := _about_genes(result):
            facts.append(("the genes", doubt))
        if _was_hurried(result):
            usual = f"{Budget(problem).usual_seconds} s"
            facts.append(("more time", f"would clearly help: a problem of this size needs {usual}"))
    return facts


def capped(lines: list[str], most: int) -> list[str]:
    return lines if len(lines) <= most else [*lines[:most], f"... and {len(lines) - most:,} more"]


def _price_of_lateness(problem: Problem) -> str:
    """A round backlog cost at which making any item pays, if that would give the problem a plan."""
    p = problem.plant
    is_export = (reading := reading_of(problem)) is not None and reading.is_export
    if (p.stock_floor.any() and not is_export) or not p.demand[~(p.may_wait | p.may_lose)].any():
        return ""
    lots = np.maximum(p.demand.sum(axis=1), 1)[p.route_item]
    making = p.unit_cost.max(axis=1) + p.setup_cost.max(axis=1) / lots
    price = max(
        making[p.demand[p.route_item].any(axis=1)].max(), _LATE_OVER_EARLY * p.holding_cost.max()
    )
    return f"{float(f'{2 * price or 1:.1g}'):.12g}"


def _parents_in_need(problem: Problem, shortages: list[Violation]) -> dict[str, str]:
    """For each short component, a sentence on the parents that must have begun by then."""
    sentences, last = {}, len(problem.periods) - 1
    for shortage in shortages:
        item, t = problem.items.index(shortage.name), problem.periods.index(shortage.period or "")
        parents = [
            problem.items[parent]
            for level in links_of(problem)
            for parent, lead in zip(
                *(one[level.component == item] for one in (level.parent, level.soonest)),
                strict=True,
            )
            if least_arrived(problem, True)[parent, min(t + lead, last)]
            > overlooked(problem)[parent]
        ]
        sentences[shortage.name] = f" It is needed for {listed(parents)}." if parents else ""
    return sentences


def _with_parents(plan: Plan, violation: Violation) -> str:
    """A shortage, with the parents whose lots take the item up to its period."""
    problem, p = plan.problem, plan.problem.plant
    if violation.kind != "shortage":
        return f"  {violation}"
    routes = p.part_route[p.component == problem.items.index(violation.name)]
    has_begun = plan.route_lots[routes, : problem.periods.index(violation.period or "") + 1].any(
        axis=1
    )
    parents = [problem.items[item] for item in np.unique(p.route_item[routes[has_begun]])]
    return f"  {violation}, for {listed(parents)}" if parents else f"  {violation}"


def _caps_in_the_way(problem: Problem) -> list[str]:
    """The caps without any one of which a plan is easily had, or else all of them together."""
    p = problem.plant
    is_cap = p.is_cap.copy()
    is_cap[p.space_resource[(p.unit_backlog + p.unit_lost).any(axis=1)]] = True

    def has_plan_without(caps: Any) -> bool:
        allowed = p.max_overtime.copy()
        allowed[caps] = np.inf
        return plain_feasible_plan(with_tables(problem, {"max_overtime": allowed})) is not None

    caps = np.flatnonzero(is_cap & np.isfinite(p.max_overtime).any(axis=1)).tolist()
    if not caps or not has_plan_without(caps):
        return []
    alone = [k for k in caps if len(caps) == 1 or has_plan_without([k])]
    if not alone:
        names = listed([problem.resources[k] for k in caps])
        return [f"The caps {names} stand in the way together: without them there is a plan."]
    return [
        f"The cap {problem.resources[k]} stands in the way: without it there is a plan."
        for k in alone
    ]


def diagnosis(plan: Plan, result: Result | None, most: int = _MOST_ROWS) -> list[str]:
    """Why a plan is infeasible, and what would make it work."""
    if plan.feasible:
        return []
    problem, reasons = plan.problem, list(result.obstacles if result else ())
    late = {violation.name: violation for violation in reversed(late_items(problem))}
    soonest = np.minimum.reduceat(problem.plant.lead_time, problem.plant.route_start[:-1])
    lead_times = dict(zip(problem.items, soonest, strict=True))
    needed_by = _parents_in_need(problem, list(late.values())[-most:])
    for name, violation in reversed(late.items()):
        reasons.append(
            f"{name} cannot arrive in time: {amount(violation.amount)} more are needed in period "
            f"{violation.period}, and its lead time is {lead_times[name]}.{needed_by.get(name, '')}"
        )
    reasons += [
        f"{problem.resources[k]} is short by {amount(needed - available)} by period "
        f"{problem.periods[t]}: the work due by then takes at least {amount(needed)}, and it has "
        f"{amount(available)} with all overtime."
        for k, t, needed, available in capacity_shortfalls(problem)
    ]
    if result and not reasons:
        reasons += _caps_in_the_way(problem)
    violations = plan.violations
    lines = capped(reasons, most)
    if all(violation.kind == "overload" for violation in violations):
        extra = defaultdict(list)
        for violation in violations:
            extra[violation.name].append(violation)
        least = (
            "The least extra capacity found that makes"
            if result
            else "Extra capacity that would make"
        )
        lines.append(f"{least} this plan work:")
        lines += capped(
            [
                f"  {name}: {amount(sum(v.amount for v in all_))} in all"
                for name, all_ in extra.items()
            ],
            most,
        )
    limiting = [words for rule, words in _LIMITING_RULES.items() if rule in problem.used_rules]
    if result and limiting and not reasons:
        lines.append(f"These rules may also be the cause: {'; '.join(limiting)}.")
    if result and result.algorithm not in ("hybrid", "mip") and not result.proven_infeasible:
        lines.append(f"That {result.algorithm} found no feasible plan proves nothing: try hybrid.")
    if result and (price := _price_of_lateness(problem)):
        lines.append(
            f"For a plan that delivers late where it must, add: --default backlog_cost={price}"
        )
    shown = [_with_parents(plan, violation) for violation in violations[:most]]
    return [*lines, "Violations:", *capped(shown + [""] * (len(violations) - most), most)]


def _lot_table(plan: Plan) -> list[str]:
    """The lots of a problem that is small enough to be seen at a glance."""
    if len(plan.problem.items) > _MOST_LOT_ROWS:
        return []
    named = zip(plan.problem.items, plan.production, strict=True)
    rows = [[name[:40], *(amount(lot) if lot else "." for lot in lots)] for name, lots in named]
    lines = aligned([["lots", *plan.problem.periods], *rows])
    return lines if max(map(len, lines)) <= shutil.get_terminal_size((120, 24)).columns else []


def _actions(plan: Plan) -> list[tuple[str, str]]:
    """What to release, what is late, and what is full, each on one line."""
    problem, now = plan.problem, plan.production[:, 0]
    lots = [f"{problem.items[item][:30]} {amount(now[item])}" for item in np.flatnonzero(now)]
    lines = [("release now", f"in {problem.periods[0]}: {listed(lots)}" if lots else "nothing")]
    if (unmet := np.add(*unmet_demand(plan)).sum(axis=1)).any():
        worst = np.argsort(-unmet, kind="stable")[: np.count_nonzero(unmet)]
        items = [f"{problem.items[item][:30]} {amount(unmet[item])}" for item in worst]
        lines.append(("late or lost", f"{listed(items)}; `lotdeap explain` says why"))
    if (full := full_periods(plan).sum(axis=1)).any():
        fullest = np.argsort(-full, kind="stable")[: np.count_nonzero(full)]
        names = [f"{problem.resources[k][:30]} in {counted(full[k], 'period')}" for k in fullest]
        lines.append(("full", listed(names)))
    return lines


def surplus_lines(surplus: list[Surplus]) -> list[str]:
    """The items of each cause together, with what is said of the first."""
    by_cause = defaultdict(list)
    for one in surplus:
        by_cause[one.cause].append(one)
    lines = []
    for first, *others in by_cause.values():
        names = listed([f"{one.item[:30]} {amount(one.quantity)}" for one in (first, *others)])
        lines.append(f"  {names}. {f'For {first.item[:30]}: ' if others else ''}{first.why}")
    return ["Surplus, which serves no need:", *lines] if lines else []


def summary(outcome: Result | Plan, violations: int = _MOST_ROWS) -> str:
    """A short report: the status, the cost by kind, what is wrong, and what needs action.

    `outcome` is a result or a plan. At most so many `violations` are listed.
    """
    result, plan = (outcome, outcome.plan) if isinstance(outcome, Result) else (None, outcome)
    facts = [
        (
            "  " + label.removesuffix(" cost") if label.endswith(" cost") else label,
            amount(value) if isinstance(value, float) else value,
        )
        for label, value in headline(plan, result)
    ]
    lines = aligned(facts + _actions(plan), 2)
    blocks = (
        lines[: len(facts)],
        diagnosis(plan, result, violations),
        _lot_table(plan),
        lines[len(facts) :],
        surplus_lines(surplus_of(plan)),
    )
    return "\n\n".join("\n".join(map(printable, block)) for block in blocks if block)
