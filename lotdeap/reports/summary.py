"""A plan in words, with the planner's own names."""

import shutil
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from lotdeap.evolution.budget import SHORTEST_RUN, Budget
from lotdeap.evolution.result import Result
from lotdeap.exact.proofs import capacity_shortfalls, late_items
from lotdeap.heuristics.netting import least_lots
from lotdeap.model.plan import Plan
from lotdeap.model.problem import Problem
from lotdeap.model.violations import route_labels
from lotdeap.runtime.errors import printable

_MOST_ROWS = 25
_MOST_SEQUENCES = 12
_NARROW_GAP, _WIDEST_USEFUL_GAP = 0.03, 0.25
_LATE_OVER_EARLY = 10  # How much dearer a late unit should be than one in stock.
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


def amount(value: float) -> str:
    """A number for people: two decimals at most, unless it is tiny."""
    if 0 < abs(value) < 0.1:
        return f"{value:.3g}"
    return f"{value:z,.2f}".rstrip("0").rstrip(".")


def aligned(rows: Sequence[Sequence[Any]], left: int = 1) -> list[str]:
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if index < left else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    ]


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
    return ", ".join(
        f"{len(names):,} {noun}{'' if len(names) == 1 else 's'}" for noun, names in counts.items()
    )


def _was_hurried(result: Result) -> bool:
    has_room = result.plan.feasible and (result.gap is None or result.gap > _NARROW_GAP)
    usual = Budget(result.plan.problem).usual_seconds
    is_short = usual > SHORTEST_RUN and result.seconds < _HURRIED * usual
    return result.algorithm == "hybrid" and has_room and is_short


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
        if _was_hurried(result):
            usual = f"{Budget(problem).usual_seconds} s"
            facts.append(("more time", f"would clearly help: a problem of this size needs {usual}"))
    return facts


def capped(lines: list[str], most: int) -> list[str]:
    return lines if len(lines) <= most else [*lines[:most], f"... and {len(lines) - most:,} more"]


def _price_of_lateness(problem: Problem) -> str:
    """A round backlog cost at which making any item pays, if that would give the problem a plan."""
    p = problem.plant
    is_export = problem.reading is not None and problem.reading.is_export
    if (p.stock_floor.any() and not is_export) or not p.demand[~(p.may_wait | p.may_lose)].any():
        return ""
    lots = np.maximum(p.demand.sum(axis=1), 1)[p.route_item]
    making = p.unit_cost.max(axis=1) + p.setup_cost.max(axis=1) / lots
    price = max(
        making[p.demand[p.route_item].any(axis=1)].max(), _LATE_OVER_EARLY * p.holding_cost.max()
    )
    return f"{float(f'{2 * price or 1:.1g}'):.12g}"


def diagnosis(plan: Plan, result: Result | None, most: int = _MOST_ROWS) -> list[str]:
    """Why a plan is infeasible, and what would make it work."""
    if plan.feasible:
        return []
    problem, reasons = plan.problem, []
    late = {violation.name: violation for violation in reversed(late_items(problem))}
    soonest = np.minimum.reduceat(problem.plant.lead_time, problem.plant.route_start[:-1])
    lead_times = dict(zip(problem.items, soonest, strict=True))
    for name, violation in reversed(late.items()):
        reasons.append(
            f"{name} cannot arrive in time: {amount(violation.amount)} more are needed in period "
            f"{violation.period}, and its lead time is {lead_times[name]}."
        )
    reasons += [
        f"{problem.resources[k]} is short by {amount(needed - available)} by period "
        f"{problem.periods[t]}: the work due by then takes at least {amount(needed)}, and it has "
        f"{amount(available)} with all overtime."
        for k, t, needed, available in capacity_shortfalls(problem)
    ]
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
    return [*lines, "Violations:", *capped([f"  {violation}" for violation in violations], most)]


def _load_table(plan: Plan) -> list[str]:
    capacity, rows = (
        plan.problem.plant.capacity,
        [["resource", "load", "capacity", "used", "overtime"]],
    )
    for k, name in enumerate(plan.problem.resources):
        load, available = plan.load[k].sum(), capacity[k].sum()
        used, overtime = f"{load / available:.0%}" if available else "-", plan.overtime[k].sum()
        overtime = overtime if overtime > 1e-9 * available else 0.0
        rows.append([name[:40], amount(load), amount(available), used, amount(overtime)])
    return capped(aligned(rows), 2 * _MOST_ROWS + 1) if len(rows) > 1 else []


def _lot_table(plan: Plan) -> list[str]:
    problem = plan.problem
    if len(problem.items) <= _MOST_ROWS:
        named = zip(problem.items, plan.production, strict=True)
        rows = [[name[:40], *(amount(lot) if lot else "." for lot in lots)] for name, lots in named]
        width = max(shutil.get_terminal_size((120, 24)).columns, 60)
        for table in (
            [["lots", *problem.periods], *rows],
            [
                ["lots in", *(row[0] for row in rows)],
                *zip(problem.periods, *(row[1:] for row in rows), strict=True),
            ],
        ):
            if len(table) <= 31 and max(map(len, lines := aligned(table))) <= width:
                return lines
    return [f"The {plan.setups.sum():,} lots do not fit on the screen: use --output plan.xlsx."]


def _unmet_table(plan: Plan) -> list[str]:
    problem, backlog, lost = plan.problem, plan.backlog, plan.lost
    late = np.maximum(np.diff(backlog, prepend=0), 0).sum(axis=1)
    columns = np.column_stack([late, backlog[:, -1], lost.sum(axis=1)])
    rows = [
        [
            problem.items[item][:40],
            problem.periods[(backlog + lost)[item].nonzero()[0][0]],
            *map(amount, columns[item]),
        ]
        for item in np.flatnonzero(columns.any(axis=1))
    ]
    header = ["late or lost", "first in", "late", "owed at the end", "lost"]
    return capped(aligned([header, *rows], 2), _MOST_ROWS) if rows else []


def _route_table(plan: Plan) -> list[str]:
    has_choice = np.array(list(map(bool, plan.problem.routes)))[plan.problem.plant.route_item]
    labels, lots = route_labels(plan.problem), plan.route_lots
    rows = [
        [labels[route][:60], np.count_nonzero(lots[route]), amount(lots[route].sum())]
        for route in np.flatnonzero(has_choice & lots.any(axis=1))
    ]
    return (
        capped(aligned([["made or bought by", "lots", "quantity"], *rows]), _MOST_ROWS)
        if rows
        else []
    )


def _sequence_table(plan: Plan) -> list[str]:
    lines = []
    for line, lists in list(plan.sequences.items())[:_MOST_SEQUENCES]:
        named = zip(plan.problem.periods, lists, strict=True)
        rows = [
            [f"  {period}", textwrap.shorten(" > ".join(items), 100)]
            for period, items in named
            if items
        ]
        lines += [f"setups on {line}", *capped(aligned(rows, 2), _MOST_SEQUENCES)]
    if len(plan.problem.lines) > _MOST_SEQUENCES:
        lines.append(f"... and {len(plan.problem.lines) - _MOST_SEQUENCES:,} more lines")
    return lines


def summary(outcome: Result | Plan, violations: int = _MOST_ROWS) -> str:
    """A short report: cost by kind, load by resource, the lots if they fit, and what is wrong."""
    result, plan = (outcome, outcome.plan) if isinstance(outcome, Result) else (None, outcome)
    facts = [
        (
            "  " + label.removesuffix(" cost") if label.endswith(" cost") else label,
            amount(value) if isinstance(value, float) else value,
        )
        for label, value in headline(plan, result)
    ]
    blocks = (
        aligned(facts, 2),
        diagnosis(plan, result, violations),
        _load_table(plan),
        _lot_table(plan),
        _route_table(plan),
        _sequence_table(plan),
        _unmet_table(plan),
    )
    return "\n\n".join("\n".join(map(printable, block)) for block in blocks if block)
