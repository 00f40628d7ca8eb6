"""An explanation or a difference, as tables, as a document, and as text."""

import shlex
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from lotdeap import __version__
from lotdeap.core.errors import printable
from lotdeap.core.plan import marks_of
from lotdeap.core.sheet import Rows
from lotdeap.core.wording import aligned, amount, counted, listed
from lotdeap.planner.explaining.capacity import MORE, NOT_WORKED_OUT, Worth, full_periods
from lotdeap.planner.explaining.causes import COST, Unmet
from lotdeap.planner.explaining.difference import CHANGES, Change, Difference, OrderChange
from lotdeap.planner.explaining.explanation import Explanation, Peg
from lotdeap.planner.explaining.surplus import Surplus
from lotdeap.planner.reports.summary import capped, diagnosis, surplus_lines

FORMATS = {Explanation: "lotdeap-explanation/1", Difference: "lotdeap-difference/1"}
Findings = Explanation | Difference
_PARTS: dict[type, dict[str, Any]] = {
    Explanation: {"unmet": Unmet, "pegs": Peg, "capacity": Worth, "surplus": Surplus},
    Difference: {"orders": OrderChange, "costs": Change, "lateness": Change, "load": Change},
}
_MOST_LINES, _MOST_OF_AN_ITEM, _MOST_COMMANDS = 15, 200, 5


def table_names(findings: Findings) -> list[str]:
    return list(_PARTS[type(findings)])


def table_of(findings: Findings, name: str) -> Rows:
    rows = (
        [", ".join(cell) if isinstance(cell, tuple) else cell for cell in row]
        for row in getattr(findings, name)
    )
    return [[field.replace("_", " ") for field in _PARTS[type(findings)][name]._fields], *rows]


def document_of(findings: Findings) -> dict[str, Any]:
    parts = {
        name: [row._asdict() for row in getattr(findings, name)] for name in table_names(findings)
    }
    return {"format": FORMATS[type(findings)], "version": __version__, **parts}


def signed(change: float) -> str:
    return f"+{amount(change)}" if change > 0 else amount(change)


def grouped_causes(unmet: Sequence[Unmet]) -> list[list[Unmet]]:
    """An item's periods that have one cause, with the largest total first."""
    groups = defaultdict(list)
    for one in unmet:
        groups[one.item, one.kind, one.cause, one.of].append(one)
    return sorted(groups.values(), key=lambda group: -sum(one.quantity for one in group))


def periods_of(group: Sequence[Unmet]) -> list[str]:
    return list(dict.fromkeys(one.period for one in group))


def why_of(group: Sequence[Unmet]) -> str:
    """A sentence holds for one quantity, so of several it says which."""
    if len({one.why for one in group}) == 1 and group[0].cause != COST or len(group) == 1:
        return group[0].why
    largest = max(group, key=lambda one: one.quantity)
    return f"Of these, {amount(largest.quantity)} in {largest.period}: {largest.why}"


def more_flag(resource: str) -> str:
    return shlex.join(["--more", f"{resource}={MORE:.0%}"])


def totals_by_cause(unmet: Sequence[Unmet]) -> dict[str, float]:
    totals: dict[str, float] = defaultdict(float)
    for one in unmet:
        totals[one.cause] += one.quantity
    return dict(sorted(totals.items(), key=lambda pair: -pair[1]))


def _unmet_lines(unmet: list[Unmet], most: int) -> list[str]:
    if not unmet:
        return ["Nothing is late or lost."]
    totals = totals_by_cause(unmet)
    total = sum(totals.values())
    shares = ", ".join(f"{cause} {part / total:.0%}" for cause, part in totals.items())
    lines = [
        f"  {group[0].item}: {amount(sum(one.quantity for one in group))} {group[0].kind} in "
        f"{listed(periods_of(group))}. {why_of(group)}"
        for group in grouped_causes(unmet)
    ]
    return [f"Late or lost: {amount(total)}, by {shares}", *capped(lines, most)]


def _peg_lines(pegs: list[Peg]) -> list[str]:
    rows = [
        [
            peg.start,
            peg.route or "",
            amount(peg.quantity),
            peg.parent or peg.serves,
            peg.needed,
            peg.periods_early,
        ]
        for peg in pegs
    ]
    route = "route" if any(peg.route for peg in pegs) else ""
    table = aligned([["start", route, "quantity", "for", "needed in", "periods early"], *rows], 5)
    return (
        ["What its lots are for", *capped([f"  {line}" for line in table], _MOST_OF_AN_ITEM)]
        if rows
        else ["It has no lots."]
    )


def _capacity_lines(explanation: Explanation, command: str) -> list[str]:
    by_method, is_full = defaultdict(list), full_periods(explanation.plan).sum(axis=1)
    ranked = sorted(
        zip(explanation.capacity, is_full, strict=False),
        key=lambda pair: (-(pair[0].saving or 0), -pair[1]),
    )
    for one, _ in ranked:
        where = f", for {amount(one.extra)} more in {listed(one.periods)}" if one.periods else ""
        figure = (
            f"{command} {more_flag(one.resource)}" if one.saving is None else amount(one.saving)
        )
        by_method[one.method].append(f"    {one.resource}: {figure}{where}")
    lines = [
        line
        for method, figures in by_method.items()
        for line in (
            f"  {method.capitalize()}",
            *capped(figures, _MOST_COMMANDS if method == NOT_WORKED_OUT else _MOST_LINES),
        )
    ]
    title = "What 10% more capacity would save (--time-limit searches for longer)"
    return [title, *lines] if lines else []


def _explanation_blocks(explanation: Explanation, command: str) -> list[list[str]]:
    faults = (
        []
        if explanation.plan.feasible
        else ["The plan is INFEASIBLE.", *diagnosis(explanation.plan, None)]
    )
    if explanation.item is not None:
        return [
            faults,
            _unmet_lines(explanation.unmet, _MOST_OF_AN_ITEM),
            _peg_lines(explanation.pegs),
            surplus_lines(explanation.surplus),
        ]
    return [
        faults,
        _unmet_lines(explanation.unmet, _MOST_LINES),
        surplus_lines(explanation.surplus),
        _capacity_lines(explanation, command),
    ]


def size_of_change(one: OrderChange) -> float:
    """The quantity that it concerns. A lot that only changes places counts for nothing."""
    old, new = one.old_quantity or 0.0, one.new_quantity or 0.0
    return new if one.change == "moved" else abs(new - old)


def largest_first(difference: Difference) -> list[OrderChange]:
    return sorted(difference.orders, key=size_of_change, reverse=True)


def _order_line(one: OrderChange) -> list[str]:
    sides = (
        f"{amount(quantity)} in {start}{f' by {route}' if route else ''}"
        for route, start, quantity in (one[2:5], one[5:8])
        if quantity is not None
    )
    return [f"  {one.change}", one.item[:40], " -> ".join(sides)]


def difference_headline(difference: Difference) -> list[tuple[str, str]]:
    def moved(old: float, new: float) -> str:
        return f"{amount(old)} -> {amount(new)} ({signed(round(new - old, 6))})"

    counts, total = Counter(one.change for one in difference.orders), difference.costs[0]
    orders = ", ".join(f"{counts[change]:,} {change}" for change in CHANGES if counts[change])
    lines = [("orders", orders or "no change"), ("cost", moved(total.old, total.new))]
    if difference.lateness:
        old, new = (
            sum(side) for side in zip(*(one[1:3] for one in difference.lateness), strict=True)
        )
        lines.append(("late or lost", moved(old, new)))
    for name, plan in (("old", difference.old), ("new", difference.new)):
        if not plan.feasible:
            lines.append(("note", f"the {name} plan is INFEASIBLE, so its cost is no fair measure"))
    periods = difference.new.problem.periods
    if difference.old.problem.periods != periods or marks_of(difference.old).covers < len(periods):
        passed = (
            f"; {counted(difference.passed, 'period')} of the old passed"
            if difference.passed
            else ""
        )
        lines.append(("note", f"the costs are those of the periods that both plans cover{passed}"))
    return lines


def _change_lines(title: str, changes: list[Change]) -> list[str]:
    changed = sorted((one for one in changes if one.change), key=lambda one: -abs(one.change))
    rows = [
        [one.name[:40], amount(one.old), amount(one.new), signed(one.change)] for one in changed
    ]
    return capped(aligned([[title, "old", "new", "change"], *rows]), _MOST_LINES) if rows else []


def _difference_blocks(difference: Difference, most_orders: int) -> list[list[str]]:
    orders = capped(aligned(list(map(_order_line, largest_first(difference))), 3), most_orders)
    return [
        aligned(difference_headline(difference), 2) + orders,
        _change_lines("cost", difference.costs[1:]),
        _change_lines("late or lost", difference.lateness),
        _change_lines("load", difference.load),
    ]


def _text(blocks: list[list[str]]) -> str:
    return "\n\n".join("\n".join(map(printable, block)) for block in blocks if block)


def text_of(findings: Findings, command: str = "") -> str:
    """`command` is the one that solves the problem again."""
    if isinstance(findings, Explanation):
        return _text(_explanation_blocks(findings, command))
    return _text(_difference_blocks(findings, 2 * _MOST_LINES))


def first_lines(difference: Difference) -> str:
    return _text([["Changes from the start", *_difference_blocks(difference, 3)[0]]])
