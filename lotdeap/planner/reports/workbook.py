"""The sheets of a plan's workbook."""

import numpy as np

from lotdeap.core.caps import binding_capacity
from lotdeap.core.documents import plain_number
from lotdeap.core.plan import Plan
from lotdeap.core.sheet import Rows
from lotdeap.files.json_files import plan_format
from lotdeap.files.plan_tables import orders, tables_of_rules
from lotdeap.framework.interface import Result
from lotdeap.planner.explaining.explanation import Explanation
from lotdeap.planner.importing.reading import reading_of
from lotdeap.planner.reports.findings import table_of
from lotdeap.planner.reports.inspection import inspection_lines
from lotdeap.planner.reports.summary import diagnosis, headline


def plan_sheets(plan: Plan, result: Result | None, with_causes: bool = True) -> dict[str, Rows]:
    problem, p = plan.problem, plan.problem.plant
    summary: Rows = [["key", "value"], *map(list, headline(plan, result))]
    summary += [["note", line] for line in diagnosis(plan, result, 1000)]
    summary.append(["format", plan_format(problem)])
    stock = zip(problem.items, (plan.stock.round(6) + 0.0).tolist(), strict=True)
    columns = np.stack([plan.load, binding_capacity(p), plan.overtime], axis=2).round(6).tolist()
    load: Rows = [["resource", "period", "load", "capacity", "overtime", "overtime limit"]]
    for k, resource in enumerate(problem.resources):
        for t, period in enumerate(problem.periods):
            load.append([resource, period, *columns[k][t], plain_number(p.max_overtime[k, t])])
    is_unmet = p.may_wait.any() or p.may_lose.any()
    tables: dict[str, Rows] = {
        "summary": summary,
        "orders": orders(plan),
        **tables_of_rules(plan),
        **({"causes": table_of(Explanation(plan), "unmet")} if is_unmet and with_causes else {}),
        "stock": [
            ["item", *problem.periods],
            *([name, *map(plain_number, row)] for name, row in stock),
        ],
        "load": load,
    }
    if reading_of(problem) is not None:
        lines = (line.strip()[:30_000] for line in inspection_lines(problem))
        tables["input"] = [["How the input was understood"], *([line] for line in lines if line)]
    return tables
