"""Fills the page's template. What needs action is plain HTML, so a mail preview shows it too."""

import base64
import hashlib
from importlib import resources
from typing import Any, NamedTuple
from urllib.parse import quote

import jinja2
import numpy as np
from plotly.offline import get_plotlyjs

from lotdeap import __version__
from lotdeap.core.caps import binding_capacity
from lotdeap.core.errors import printable
from lotdeap.core.matching import route_names
from lotdeap.core.plan import Plan, places_of
from lotdeap.core.wording import amount, counted, listed
from lotdeap.files.plan_tables import due_label
from lotdeap.framework.interface import Result
from lotdeap.planner.explaining.capacity import Worth, full_periods
from lotdeap.planner.explaining.difference import Change, Difference
from lotdeap.planner.explaining.explanation import Explanation
from lotdeap.planner.importing.finishing.bills import OUT_OF_DATE
from lotdeap.planner.importing.reading import Reading, reading_of
from lotdeap.planner.reports import findings
from lotdeap.planner.reports.inspection import inspection_lines
from lotdeap.planner.reports.page.data import overtime_and_overload, page_data
from lotdeap.planner.reports.summary import diagnosis, headline, size_of

_SCRIPTS = (
    "elements.js",
    "tables.js",
    "charts.js",
    "pegs.js",
    "items.js",
    "resources.js",
    "navigation.js",
)
_MOST_VIOLATIONS = 200


class _Usage(NamedTuple):
    name: str
    load: float
    capacity: float
    overtime: float
    overload: float
    full: list[str]
    worth: Worth | None


def _usages(explanation: Explanation) -> list[_Usage]:
    """The resource whose capacity is worth most comes first, and then the fullest."""
    plan, problem = explanation.plan, explanation.plan.problem
    worth, is_full = {one.resource: one for one in explanation.capacity}, full_periods(plan)
    tables = plan.load, binding_capacity(problem.plant), *overtime_and_overload(plan)
    load, capacity, overtime, overload = (table.sum(axis=1).round(6) for table in tables)
    usages = [
        _Usage(
            name,
            load[k],
            capacity[k],
            overtime[k],
            overload[k],
            [problem.periods[t] for t in np.flatnonzero(is_full[k])],
            worth.get(name),
        )
        for k, name in enumerate(problem.resources)
    ]
    return sorted(
        usages, key=lambda one: (-((one.worth and one.worth.saving) or 0), -len(one.full))
    )


class _Release(NamedTuple):
    item: str
    route: str | None
    quantity: float
    due: str
    action: str
    resources: list[str]
    place: str


def _orders_to_release(plan: Plan) -> list[_Release]:
    """A lot that takes neither a machine nor a component is bought."""
    problem, p, places = plan.problem, plan.problem.plant, places_of(plan)[:, 0]
    names, found = route_names(problem), []
    for route in sorted(
        np.flatnonzero(plan.route_lots[:, 0]), key=lambda r: (p.line[r], places[r])
    ):
        used = p.use_resource[p.use_start[route] : p.use_start[route + 1]]
        where = [
            problem.resources[k]
            for k in used
            if not p.is_cap[k] and problem.resources[k] != OUT_OF_DATE
        ]
        is_made = bool(where) or p.component_start[route] < p.component_start[route + 1]
        place = f"{places[route]:.0f}" if places[route] else "already set up"
        lot = plan.route_lots[route, 0], due_label(problem, p.lead_time[route])
        found.append(
            _Release(
                *names[route],
                *lot,
                "make" if is_made else "buy",
                where,
                place if p.line[route] >= 0 else "",
            )
        )
    return found


def _address(kind: str, name: str) -> str:
    return f"{kind}/{quote(printable(name), safe='')}"


def _largest_first(changes: list[Change]) -> list[Change]:
    return sorted(changes, key=lambda one: (one.name != "total", -abs(one.change)))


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
    environment.filters |= {
        "signed": findings.signed,
        "address": _address,
        "largest_first": _largest_first,
    }
    for words in (findings.more_flag, findings.periods_of, findings.why_of):
        environment.filters[words.__name__] = words
    return environment


def _fingerprint(script: str) -> str:
    """The page's policy lets only scripts with these fingerprints run."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def rendered(explanation: Explanation, result: Result | None, difference: Difference | None) -> str:
    plan, problem, folder = explanation.plan, explanation.plan.problem, resources.files(__package__)
    scripts = [get_plotlyjs(), "\n".join((folder / name).read_text("utf-8") for name in _SCRIPTS)]
    reading = reading_of(problem) or Reading()
    start = "actions" if difference is None else "changes"
    if explanation.item is not None:  # The page has every item, and opens on this one.
        start = _address("item", explanation.item)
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
            reading=list(map(reading.without_folders, inspection_lines(problem))),
            warnings=list(map(reading.without_folders, reading.doubts)),
            surplus=explanation.surplus,
            difference=difference,
            changes=difference and findings.difference_headline(difference),
            names={"item": set(problem.items), "resource": set(problem.resources)},
            start=start,
            data=page_data(explanation, difference),
            style=(folder / "page.css").read_text("utf-8"),
            scripts=scripts,
            fingerprints=" ".join(map(_fingerprint, scripts)),
        )
    )
