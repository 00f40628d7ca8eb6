"""What each part of the hybrid is worth, and whether its population beats one long annealing run.

python scenarios/benchmarks/ablation.py FILE... [--time-limit 10] [--seeds 3] [--only LABEL,LABEL]
"""

import argparse

import lotdeap

PARTS = ("window", "agreement", "mip")


def one_long_anneal(problem: lotdeap.Problem) -> lotdeap.Search:
    """The hybrid's first plan, annealed once for all the time there is."""
    search = lotdeap.hybrid(problem, without="mip")
    search.toolbox.register("improve", lotdeap.improve_anneal, sweeps=None)
    return lotdeap.Search(
        search.toolbox,
        start=search.start,
        step=lambda population, toolbox: list(toolbox.improve(population[0])),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", help="labels, joined by commas")
    parser.add_argument("--workers", type=int, help="runs at a time")
    parser.add_argument("--output", help="a folder for the runs; a broken run resumes from it")
    options = parser.parse_args()
    field = {"hybrid": "hybrid", "one-anneal": one_long_anneal}
    field |= {f"no-{part}": f"hybrid without={part}" for part in PARTS}
    field = {label: field[label] for label in (options.only.split(",") if options.only else field)}
    comparison = lotdeap.compare(
        options.files,
        field,
        seeds=options.seeds,
        time_limit=options.time_limit,
        workers=options.workers,
        output=options.output,
    )
    print(comparison.summary())
