"""The command line's grammar. It imports nothing heavy, so that `--help` is instant."""

import argparse
from typing import NoReturn

from lotdeap import __version__
from lotdeap.core.errors import InputError

_PROBLEM = "a problem: JSON, an .xlsx workbook, a folder of such or CSV files, or a benchmark file"
_REPORTS = ".html, .xlsx, .json or .csv; may be repeated"
_STATUSES = (
    "Exit status: 0 a feasible plan, 1 no feasible plan, 2 bad input or usage, 130 interrupted."
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _add_budget(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="time to search, compilation aside (hybrid's default: 10 to 120, by size)",
    )
    add(
        "--generations",
        type=int,
        metavar="N",
        help="run N generations: the same seed, the same plan",
    )
    add("--evaluations", type=int, metavar="N", help="stop after N calls of toolbox.evaluate")
    add("--moves", type=int, metavar="N", help="stop after N moves of the local searches")
    add("--cpu-seconds", type=float, metavar="SECONDS", help="stop after this time on all cores")
    add("--workers", type=int, metavar="N", help="cores to use (default: all)")


def _add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading a problem").add_argument
    add("--bucket", choices=("day", "week", "month"), help="gather dated rows into such periods")
    add("--from", dest="from_date", metavar="DATE", help="the first period's first day")
    add("--periods", type=int, metavar="N", help="how many periods; later rows are left out")
    add("--mapping", metavar="FILE", help="what your tables and columns mean: see inspect --draft")
    add("--profile", metavar="ERP", help="odoo, erpnext, business-central, sap, frepple or none")
    add(
        "--more",
        action="append",
        default=[],
        metavar="RESOURCE=AMOUNT",
        help="more capacity in each period, as in press=10%% or press=8; may be repeated",
    )
    add(
        "--default",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="for items that lack it, as in setup_cost=90 or holding_cost=26%%; may be repeated",
    )


def _add_solve(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help=f"{_PROBLEM} (default: the built-in example)")
    add(
        "--algorithm",
        metavar="NAME",
        help="see `lotdeap algorithms`; or FILE.py:FUNCTION (default: hybrid)",
    )
    add(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a parameter of the algorithm; may be repeated",
    )
    _add_budget(parser)
    add("--seed", type=int, default=0, metavar="N", help="the random seed (default: 0)")
    add("--islands", type=int, metavar="N", help="populations that evolve apart and trade plans")
    add("--start", metavar="PLAN", help="a plan to start from; the result is never worse")
    add("--firm", type=int, default=0, metavar="N", help="fix the first N periods of --start")
    add(
        "--keep",
        type=int,
        default=0,
        metavar="N",
        help="keep its orders of N periods, and allow more",
    )
    add(
        "--change-cost",
        type=float,
        default=0.0,
        metavar="COST",
        help="for each lot opened or closed",
    )
    add("--checkpoint", metavar="FILE", help="save the run here, and go on from it if it exists")
    add(
        "--output",
        action="append",
        default=[],
        metavar="FILE",
        help=".html, .xlsx, .json, .csv, .png or .svg; may be repeated",
    )


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        "lotdeap",
        description="Plans how much of each item to make in each period.",
        epilog=_STATUSES,
    )
    parser.add_argument("--version", action="version", version=f"lotdeap {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if name in ("solve", "check", "explain", "diff", "convert", "inspect", "compare"):
            _add_reading(added)
        return added

    _add_solve(command("solve", "find a plan"))

    add = command("check", "recompute a plan's cost, and list its violations").add_argument
    add("problem", metavar="PROBLEM", help=_PROBLEM)
    add("plan", metavar="PLAN", help="a plan: .json, .xlsx or .csv")

    add = command(
        "explain", "say why demand is late, and what more capacity would save"
    ).add_argument
    add("problem", metavar="PROBLEM", help=_PROBLEM)
    add("plan", metavar="PLAN", help="a plan: .json, .xlsx or .csv")
    add("--item", metavar="NAME", help="only this item, with what each of its lots is for")
    add("--time-limit", type=float, metavar="SECONDS", help="time to search with more capacity")
    add("--output", action="append", default=[], metavar="FILE", help=_REPORTS)

    add = command("diff", "list what has changed from one plan to another").add_argument
    add("problem", metavar="PROBLEM", help=_PROBLEM)
    add("old", metavar="OLD_PLAN", help="a plan, which may be last week's")
    add("new", metavar="NEW_PLAN", help="a plan of the problem")
    add("--output", action="append", default=[], metavar="FILE", help=_REPORTS)

    add = command("convert", "write a problem in another format").add_argument
    add("source", metavar="IN", help=_PROBLEM)
    add("target", metavar="OUT", help=".json, .xlsx, or a folder for CSV files")

    add = command("inspect", "show how an input is understood, with its totals").add_argument
    add("source", metavar="INPUT", help=_PROBLEM)
    add("--draft", metavar="FILE", help="write a first draft of a mapping, such as mapping.toml")

    add = command("example", "write a filled-in problem to start from").add_argument
    add(
        "--plant",
        choices=("pumps", "paint"),
        default="pumps",
        help="pumps has three levels; paint has a line, routes, lot rules and backlog",
    )
    add(
        "target",
        nargs="?",
        default="example.xlsx",
        metavar="OUT",
        help=".xlsx, .json or a folder (default: example.xlsx)",
    )

    compare = command("compare", "run algorithms on files with equal budgets (default: 10 s)")
    add = compare.add_argument
    add("files", nargs="+", metavar="FILE", help=_PROBLEM)
    add(
        "--algorithms",
        default="hybrid,mip",
        metavar="A,B",
        help="names, each with any parameters: 'hybrid,gata variant=I'",
    )
    add(
        "--seeds",
        type=int,
        default=3,
        metavar="N",
        help="runs for each algorithm and file (default: 3)",
    )
    _add_budget(compare)
    add(
        "--controls",
        action="store_true",
        help="add the first algorithm without crossover, with a random mate, and one annealing",
    )
    add("--best-known", metavar="FILE", help="a CSV file: each problem's name, and best_known")
    add("--target", type=float, default=1.0, metavar="PERCENT", help="the gap to time (default: 1)")
    add(
        "--output",
        default="comparison",
        metavar="FOLDER",
        help="for runs, table and plots; a comparison goes on from it",
    )

    add = command("compile", "compile every kernel now, so that no later run waits").add_argument
    add("--workers", type=int, metavar="N", help="cores to use (default: all)")
    command("algorithms", "list the algorithms, what each suits, and their parameters")
    command(
        "scoop",
        "run `python -m scoop` with the arguments that follow, and exit with the script's status",
    )
    return parser
