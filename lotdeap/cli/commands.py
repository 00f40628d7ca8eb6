"""What each command does. Each returns its exit status."""

import inspect
import os
import shlex
import signal
import tempfile
import textwrap
import warnings
from argparse import Namespace
from pathlib import Path

from lotdeap.cli import terminal
from lotdeap.cli.compiling import compile_all
from lotdeap.cli.progress import Progress
from lotdeap.cli.terminal import note, say
from lotdeap.core import clock
from lotdeap.core.atomic import replacing
from lotdeap.core.errors import InputError, InputWarning, printable, require
from lotdeap.core.problem import Problem
from lotdeap.core.wording import amount
from lotdeap.files import json_files
from lotdeap.files.instances.examples import example
from lotdeap.files.plan_tables import companions
from lotdeap.files.text import without_collecting
from lotdeap.framework.algorithms import registry
from lotdeap.framework.comparison.runs import Run
from lotdeap.framework.evolution.result import EFFORTS, Result
from lotdeap.framework.evolution.stopping import BUDGETS, first_of
from lotdeap.planner.comparing import compare
from lotdeap.planner.explaining.difference import Difference, changed_orders, diff
from lotdeap.planner.explaining.explanation import Explanation, explain
from lotdeap.planner.importing import files
from lotdeap.planner.importing.cells.folders import exported_workbooks, table_files
from lotdeap.planner.importing.earlier_plans import read_earlier_plan
from lotdeap.planner.importing.finishing.defaults import checked
from lotdeap.planner.importing.interpreting.buckets import Buckets
from lotdeap.planner.importing.mapping.draft import draft
from lotdeap.planner.importing.reading import Reading
from lotdeap.planner.importing.vocabulary import table_kind
from lotdeap.planner.replanning.firm import refuse_lost_routes
from lotdeap.planner.replanning.more_capacity import with_more_capacity
from lotdeap.planner.reports import findings
from lotdeap.planner.reports.inspection import inspection_lines, lines_that_matter, reading_lines
from lotdeap.planner.reports.summary import summary
from lotdeap.planner.reports.writing import (
    REPORT_SUFFIXES,
    check_path,
    write_plan,
    write_problem,
    write_report,
)
from lotdeap.planner.solving import solve

_COMPARE_SECONDS = 10.0
_MOST_VIOLATIONS = 6  # In a summary. The files and `check` have more.
_EVERY_RULE = "Takes every rule of version 2."
_VERSION_1 = "Takes version 1, and refuses each rule of version 2."


def _is_same(first: str | Path, second: str | Path) -> bool:
    both_exist = os.path.exists(first) and os.path.exists(second)
    return (
        os.path.samefile(first, second)
        if both_exist
        else os.path.realpath(first) == os.path.realpath(second)
    )


def _protect(inputs: list[str | None], outputs: list[str]) -> None:
    """Refuse an output that is an input, or that would become a table of an input folder."""
    for output in map(Path, outputs):
        for source in filter(None, inputs):
            tables = table_files(Path(source)) if os.path.isdir(source) else []
            if os.path.isdir(source) and output.exists() and _is_same(output.parent, source):
                tables += exported_workbooks(Path(source))
            is_table = output.suffix.lower() == ".csv" and table_kind(output.stem) is not None
            joins = is_table and _is_same(output.parent, source)
            clashes = _is_same(output, source) or any(_is_same(output, one) for one in tables)
            require(not clashes, f"{output}: would overwrite the input {source}; name another file")
            require(not joins, f"{output}: would become a table of {source}; name another folder")


def _reading_options(options: Namespace) -> files.Options:
    defaults: dict[str, str] = {}
    for setting in options.default:
        key, equals, value = setting.partition("=")
        require(bool(equals), f"--default takes KEY=VALUE, as in setup_cost=90, not {setting!r}")
        require(defaults.setdefault(key, value) == value, f"--default gives {key} twice")
    buckets = Buckets.asked_for(options.bucket, options.from_date, options.periods)
    return files.Options(buckets, options.mapping, options.profile, checked(defaults, "--default"))


def _reading_flags(options: Namespace) -> list[str]:
    """Those that were given, as they would be typed."""
    given = [
        (f"--{key}", getattr(options, key)) for key in ("bucket", "periods", "mapping", "profile")
    ]
    given += [("--from", options.from_date), *(("--default", one) for one in options.default)]
    given += [("--more", one) for one in options.more]
    return [str(word) for pair in given if pair[1] is not None for word in pair]


def _read(path: str, options: Namespace) -> Problem:
    with without_collecting():
        problem = files.read_into(Reading(), Path(path), _reading_options(options))
    problem = with_more_capacity(problem, options.more) if options.more else problem
    for line in lines_that_matter(problem):
        note(f"lotdeap: read: {line}")
    return problem


def _write_outputs(result: Result, outputs: list[str]) -> list[str]:
    """Return those that were written. If one fails, the plan goes to a file of last resort."""
    written = []
    for output in sorted(outputs, key=lambda path: not path.endswith(".json")):
        try:
            write_plan(result, output)
            written.append(output)
        except Exception as error:
            note(
                f"lotdeap: {error}" if str(output) in str(error) else f"lotdeap: {output}: {error}"
            )
    if len(written) < len(outputs):
        rescue = None
        try:
            handle, rescue = tempfile.mkstemp(".json", "lotdeap-plan-")
            os.close(handle)
            write_plan(result, rescue)
            note(f"lotdeap: the plan is saved in {rescue}")
        except (OSError, ValueError):
            if rescue is not None:
                Path(rescue).unlink(missing_ok=True)
            note("lotdeap: no file can be written, so the plan follows on standard output")
            say(json_files.dump(json_files.plan_document(result.plan, result)).decode())
    return [output for output in outputs if output in written]


def _where_the_rest_is(written: list[str]) -> str:
    if written:
        return f"\nThe whole plan is in {printable(', '.join(written))}."
    return "\nFor the whole plan, add --output plan.html or --output plan.xlsx."


def run_solve(options: Namespace) -> int:
    parameters = dict(map(registry.parse_setting, options.set))
    for name in parameters:
        cause = f"{name} is no parameter of an algorithm: use --{name.replace('_', '-')}"
        require(name not in inspect.signature(solve).parameters, cause)
    for output in options.output:
        check_path(output)
    beside = [str(file) for one in options.output for file in companions(one).values()]
    _protect(
        [options.file, options.start, options.checkpoint, options.mapping],
        options.output + beside,
    )
    _protect([options.file, options.start], [options.checkpoint] if options.checkpoint else [])
    require(
        options.file is not None or not _reading_flags(options),
        "these options for reading need a FILE",
    )
    problem = example() if options.file is None else _read(options.file, options)
    start, foreign = (
        read_earlier_plan(Path(options.start), problem) if options.start else (None, [])
    )
    held = problem.periods[: max(options.firm, options.keep, 0)]
    refuse_lost_routes([order for order in foreign if order.start in held], problem)
    passed_on = ("time_limit", "generations", "seed", "workers", "islands", "checkpoint")
    progress = Progress()
    with clock.catching_interrupts(signal.SIGTERM):
        try:
            result = solve(
                problem,
                options.algorithm,
                start=start,
                stop=first_of(None, **{kind: getattr(options, kind) for kind in EFFORTS}),
                callback=progress,
                firm=options.firm,
                keep=options.keep,
                change_cost=options.change_cost,
                **{key: getattr(options, key) for key in passed_on},
                **parameters,
            )
        finally:
            progress.clear()
        if result.interrupted and not result.plan.feasible and not result.plan.production.any():
            note("lotdeap: stopped before any plan was found, so no file was written")
            return terminal.INTERRUPTED
        written = _write_outputs(result, options.output)
        say(summary(result, _MOST_VIOLATIONS))
        if written or not options.output:
            say(_where_the_rest_is(written))
        if start is not None:
            say(f"\n{findings.first_lines(diff(start, result))}")
    if result.interrupted:
        return terminal.INTERRUPTED
    if len(written) < len(options.output):
        return terminal.BAD_INPUT
    return terminal.FEASIBLE if result.plan.feasible else terminal.NOT_FEASIBLE


def run_check(options: Namespace) -> int:
    plan = files.read_plan(options.plan, _read(options.problem, options))
    say(summary(plan, violations=1000))
    return terminal.FEASIBLE if plan.feasible else terminal.NOT_FEASIBLE


def _check_reports(inputs: list[str | None], outputs: list[str]) -> None:
    for output in outputs:
        check_path(output, REPORT_SUFFIXES)
    _protect(inputs, outputs)


def _report(report: Explanation | Difference, outputs: list[str], command: str = "") -> None:
    say(findings.text_of(report, command))
    for output in outputs:
        write_report(report, output)


def run_explain(options: Namespace) -> int:
    _check_reports([options.problem, options.plan, options.mapping], options.output)
    plan = files.read_plan(options.plan, _read(options.problem, options))
    again = ["lotdeap", "solve", options.problem, *_reading_flags(options), "--start", options.plan]
    _report(
        explain(plan, options.item, time_limit=options.time_limit),
        options.output,
        shlex.join(again),
    )
    return terminal.FEASIBLE if plan.feasible else terminal.NOT_FEASIBLE


def run_diff(options: Namespace) -> int:
    _check_reports([options.problem, options.old, options.new, options.mapping], options.output)
    problem = _read(options.problem, options)
    old, foreign = read_earlier_plan(Path(options.old), problem)
    new = files.read_plan(options.new, problem)
    difference = diff(old, new)
    if foreign:
        difference.orders = changed_orders(old, new, foreign)
    _report(difference, options.output)
    return terminal.FEASIBLE if new.feasible else terminal.NOT_FEASIBLE


def run_convert(options: Namespace) -> int:
    _protect([options.source], [options.target])
    problem = _read(options.source, options)
    write_problem(problem, options.target)
    return 0


def run_inspect(options: Namespace) -> int:
    is_new = not (options.draft and os.path.exists(options.draft))
    require(is_new, f"{options.draft}: exists already, and may hold your answers; name another")
    reading = Reading()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # The report lists them.
            problem = files.read_into(reading, Path(options.source), _reading_options(options))
    except InputError:
        say("\n".join(map(printable, reading_lines(reading))))
        raise
    finally:
        if options.draft and reading.tables:
            with replacing(options.draft) as file:
                file.write(draft(reading).encode())
            note(f"Wrote {options.draft}. Check it, and pass it with --mapping.")
    require(
        bool(reading.tables) or not options.draft, f"{options.source}: only tables need a mapping"
    )
    say("\n".join(inspection_lines(with_more_capacity(problem, options.more))))
    return terminal.BAD_INPUT if reading.objections else 0


def run_example(options: Namespace) -> int:
    require(not os.path.exists(options.target), f"{options.target}: exists already; name another")
    write_problem(example(options.plant), options.target)
    say(
        printable(
            f"Wrote {options.target}. Plan it with: lotdeap solve {options.target} --output "
            "plan.html"
        )
    )
    return 0


def _named(path: str, options: Namespace) -> Problem:
    problem = _read(path, options)
    problem.name = problem.name or Path(path).stem
    return problem


def run_compare(options: Namespace) -> int:
    def tell(run: Run) -> None:
        outcome = run.status if run.cost is None else amount(run.cost)
        note(f"{run.problem}, {run.algorithm}, seed {run.seed}: {outcome}")

    has_reading = bool(_reading_flags(options))
    budget = {kind: getattr(options, kind) for kind in BUDGETS}
    if all(amount is None for amount in budget.values()):
        budget["time_limit"] = _COMPARE_SECONDS
    passed_on = ("seeds", "workers", "output", "controls", "best_known")
    with clock.catching_interrupts(signal.SIGTERM):
        comparison = compare(
            [_named(path, options) for path in options.files] if has_reading else options.files,
            [name.strip() for name in options.algorithms.split(",")],
            target=options.target / 100,
            **budget,
            callback=tell,
            **{key: getattr(options, key) for key in passed_on},
        )
    say(comparison.summary())
    if comparison.runs:
        note(f"The runs, this table and the plots are in {options.output}")
    if comparison.interrupted:
        return terminal.INTERRUPTED
    return (
        terminal.FEASIBLE
        if any(run.cost is not None for run in comparison.runs)
        else terminal.NOT_FEASIBLE
    )


def run_compile(options: Namespace) -> int:
    return compile_all(options.workers)


def run_algorithms(_: Namespace) -> int:
    for name in registry.algorithm_names():
        try:
            algorithm = registry.find_algorithm(name)
            parameters = registry.parameters_of(algorithm).values()
        except Exception as error:  # One broken package must not hide the others.
            say(printable(f"{name}: cannot be loaded: {error}"))
            continue
        paragraphs = [
            " ".join(part.split()) for part in (inspect.getdoc(algorithm) or "").split("\n\n")
        ]
        if name in registry.BUILT_IN:
            paragraphs.append(_EVERY_RULE if name in registry.TAKE_EVERY_RULE else _VERSION_1)
        if parameters:
            settings = (f"{one.name}={one.default}" for one in parameters)
            paragraphs.append(f"--set {' '.join(settings)}")
        wrapped = (
            textwrap.indent(textwrap.fill(printable(part), 92), "    ") for part in paragraphs
        )
        say("\n".join([printable(name), *wrapped]))
    return 0
