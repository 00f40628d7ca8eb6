"""A comparison's table for a paper."""

import numpy as np

from lotdeap.core.errors import printable
from lotdeap.framework.comparison.runs import Run
from lotdeap.framework.comparison.statistics import by_algorithm, gaps_of

_NAMED = {"\\": "textbackslash", "~": "textasciitilde", "^": "textasciicircum"}
_NAMED |= {"<": "textless", ">": "textgreater", "|": "textbar"}
_ESCAPES = {sign: f"\\{name}{{}}" for sign, name in _NAMED.items()}
_ESCAPES |= {sign: f"\\{sign}" for sign in "&%$#_{}"} | {sign: f"{{{sign}}}" for sign in "[]*"}


def _text(name: str) -> str:
    return "".join(_ESCAPES.get(sign, sign) for sign in printable(name))


def _cell(runs: list[Run], best: dict[str, float]) -> str:
    if not (gaps := gaps_of(runs, best)):
        return "--"
    feasible = "" if len(gaps) == len(runs) else f" [{len(gaps)}/{len(runs)}]"
    return f"${np.mean(gaps):.2f}$ (${max(gaps):.2f}$){feasible}"


def latex_table(runs: list[Run], best: dict[str, float]) -> str:
    groups = by_algorithm(runs)

    def row(*cells: str) -> str:
        return " & ".join(cells) + r" \\"

    def row_of(problem: str) -> str:
        cells = (
            _cell([one for one in own if one.problem == problem], best) for own in groups.values()
        )
        return row(_text(problem), *cells)

    lines = [
        r"% Needs \usepackage{booktabs}. Each cell has the mean (and worst) gap in per cent,",
        "% and in brackets the count of feasible runs where some are not.",
        rf"\begin{{tabular}}{{l{'r' * len(groups)}}}",
        r"\toprule",
        row("Problem", *map(_text, groups)),
        r"\midrule",
        *map(row_of, dict.fromkeys(run.problem for run in runs)),
        r"\midrule",
        row("All", *(_cell(own, best) for own in groups.values())),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"
