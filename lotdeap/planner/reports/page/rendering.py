"""Fills the page's template. What needs action is plain HTML, so a mail preview shows it too."""

import base64
import hashlib
from importlib import resources
from typing import Any, NamedTuple

import jinja2
import numpy as np
from plotly.offline import get_plotlyjs

from lotdeap import __version__
from lotdeap.core.caps import binding_capacity
from lotdeap.core.errors import printable
from lotdeap.core.plan import Plan
from lotdeap.core.wording import amount, counted, listed
from lotdeap.files.plan_tables import orders
from lotdeap.framework.interface import Result
from lotdeap.planner.explaining.capacity import Worth, full_periods
from lotdeap.planner.explaining.difference import Difference
from lotdeap.planner.explaining.explanation import Explanation
from lotdeap.planner.reports import findings
from lotdeap.planner.reports.inspection import inspection_lines
from lotdeap.planner.reports.page.data import page_data
from lotdeap.planner.reports.summary import diagnosis, headline, size_of

_SCRIPTS = ("elements.js", "charts.js", "items.js", "resources.js", "navigation.js")
_MOST_VIOLATIONS = 200


class _Usage(NamedTuple):
    name: str
    load: float
    capacity: float
    overtime: float
    full: list[str]
    worth: Worth | None


def _usages(explanation: Explanation) -> list[_Usage]:
    """The resource whose capacity is worth most comes first, and then the fullest."""
    plan, problem = explanation.plan, explanation.plan.problem
    worth, is_full = {one.resource: one for one in explanation.capacity}, full_periods(plan)
    tables = plan.load, binding_capacity(problem.plant), plan.overtime
    load, capacity, overtime = (table.sum(axis=1).round(6) for table in tables)
    usages = [
        _Usage(
            name,
            load[k],
            capacity[k],
            overtime[k],
            [problem.periods[t] for t in np.flatnonzero(is_full[k])],
            worth.get(name),
        )
        for k, name in enumerate(problem.resources)
    ]
    return sorted(usages, key=lambda one: (-one.worth.saving if one.worth else 0, -len(one.full)))


def _orders_to_release(plan: Plan) -> list[dict[str, Any]]:
    header, *rows = orders(plan)
    return [
        dict(zip(header, row, strict=True))
        for row in rows[: np.count_nonzero(plan.route_lots[:, 0])]
    ]


def _shown(value: Any) -> Any:
    """Users' text is shown with its control characters spelled out."""
    return printable(value) if type(value) is str else value


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lotdeap.planner.reports", "page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters |= {"amount": amount, "listed": listed, "counted": counted}
    environment.filters |= {"signed": findings.signed}
    return environment


def _fingerprint(script: str) -> str:
    """The page's policy lets only scripts with these fingerprints run."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def rendered(explanation: Explanation, result: Result | None, difference: Difference | None) -> str:
    plan, problem, folder = explanation.plan, explanation.plan.problem, resources.files(__package__)
    scripts = [get_plotlyjs(), "\n".join((folder / name).read_text("utf-8") for name in _SCRIPTS)]
    start = "actions" if difference is None else "changes"
    if explanation.item is not None:  # The page has every item, and opens on this one.
        start = f"item/{problem.items.index(explanation.item)}"
        explanation = Explanation(plan, None, explanation.time_limit)
    return (
        _environment()
        .get_template("page.html")
        .render(
            version=__version__,
            plan=plan,
            size=size_of(problem),
            facts=dict(headline(plan, result)),
            diagnosis=diagnosis(plan, result, _MOST_VIOLATIONS),
            releases=_orders_to_release(plan),
            unmet=findings.grouped_causes(explanation.unmet),
            causes=findings.totals_by_cause(explanation.unmet),
            usages=_usages(explanation),
            reading=inspection_lines(problem),
            difference=difference,
            changes=difference and findings.difference_headline(difference),
            numbers={
                "item": {name: number for number, name in enumerate(problem.items)},
                "resource": {name: number for number, name in enumerate(problem.resources)},
            },
            start=start,
            data=page_data(explanation, difference),
            style=(folder / "page.css").read_text("utf-8"),
            scripts=scripts,
            fingerprints=" ".join(map(_fingerprint, scripts)),
        )
    )
