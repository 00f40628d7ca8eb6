"""Runs the manual's code blocks, and the scenarios, as a user would."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import LOOPBACK, ROOT, python

import lotdeap

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# These install what runs this test, need other machines, or take an hour.
ELSEWHERE = re.compile(r"make |pip |python3 -m venv|source |#SBATCH|--hostfile")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks_run(page, tmp_path):
    """A page's blocks run in order in one folder. One that opens with "# name.py" is that file."""
    for folder in ("problems", "operators", "scenarios"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    session = ""
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.S | re.M):
        assert language in ("python", "sh", "json", "text", "toml")
        if language == "python" and (named := re.match(r"# (\w+\.py)\n", code)):
            (tmp_path / named[1]).write_text(code)
        elif language == "python":
            session += code
        elif language == "json":
            (tmp_path / "block.json").write_text(code)
            assert lotdeap.read(tmp_path / "block.json").items
        elif language == "sh":
            flags = ["-n"] if ELSEWHERE.search(code) else ["-e"]
            done = subprocess.run(
                ["bash", *flags, "-c", code],
                cwd=tmp_path,
                env={**os.environ, "PATH": path},
                capture_output=True,
                text=True,
            )
            assert done.returncode == 0 and "Traceback" not in done.stdout, (
                code + done.stdout + done.stderr
            )
    done = python("-c", session, cwd=tmp_path)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize(
    ("script", "arguments", "expected"),
    [
        ("keys_with_tssa", [], "status        feasible"),
        ("cellular_setups", ["--generations", 2, "--set", "side=3"], "status        feasible"),
        ("cost_against_stock", [], "feasible plans on the front"),
        ("distributed_evaluation", [], "status        feasible"),
        ("paper_zenon", [], "99 (99)"),
        (
            "ablation",
            [ROOT / "problems" / "zenon_2.json", "--seeds", 1, "--time-limit", 0.2],
            "one-anneal",
        ),
        ("simulated_fitness", [3], "On fresh draws"),
        ("benchmark", [ROOT / "problems", "--only", "zenon_[12]", "--seeds", 1], "| zenon_2 |"),
    ],
)
def test_scenarios_run(script, arguments, expected, tmp_path):
    done = python(ROOT / "scenarios" / f"{script}.py", *arguments, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert expected in done.stdout


def test_the_tutorials_steps_pay():
    import tutorial

    problem, stop = tutorial.remanufacturing(16), lotdeap.after_generations(4)
    searches = (tutorial.after_steps(problem, count) for count in range(len(tutorial.STEPS) + 1))
    plain, seeded, *memetic = (lotdeap.evolve(search, stop, seed=1).plan for search in searches)
    assert seeded.feasible and (not plain.feasible or seeded.cost < plain.cost)
    assert all(plan.feasible and plan.cost < 0.99 * seeded.cost for plan in memetic)


@pytest.mark.parametrize("launcher", [(), ("-m", "scoop", *LOOPBACK, 2)], ids=["local", "scoop"])
@pytest.mark.parametrize(
    ("script", "arguments", "expected"),
    [
        ("relax_and_fix", ["--generations", 1], "feasible"),
        ("large_neighbourhoods", ["--generations", 2], "feasible"),
        ("carbon_front", [0.5], "plans on the front"),
        ("kinds_of_cap", [0.3], "over period: "),
    ],
)
def test_the_hybrids_and_studies_run_anywhere(script, arguments, expected, launcher, tmp_path):
    path = ROOT / "scenarios" / f"{script}.py"
    done = python(*launcher, path, *arguments, cwd=tmp_path)
    assert expected in done.stdout and "Traceback" not in done.stderr, done.stderr
    assert sum(bool(line.strip()) for line in path.read_text().splitlines()) < 40
