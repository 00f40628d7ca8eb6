"""The hybrid's bound against the referee's strong LP, wherever HiGHS solves that in 2 s.

    python scenarios/benchmarks/bounds.py INSTANCES REFEREE [--output results/peers]

That LP has echelon (l,S) rows on several levels, and facility location on one. The hybrid's
bounds are those that against_peers.py has left in the same folder of output.
"""

import argparse
import sys
from functools import partial

from against_peers import PEER_SECONDS, files_in, parser_for
from resuming import logged, run_jobs

LP_SECONDS, LARGEST_FILE = 2, 300_000  # Bytes. Larger LPs take longer to build than that.


def lp_value(job: tuple[str], options: argparse.Namespace) -> float | None:
    sys.path.append(str(options.referee))
    import referee

    model = referee.build(referee.arrays(referee.read(job[0])), "strong")[0]
    model.integer = [False] * len(model.integer)
    highs = model.solver()
    highs.setOptionValue("time_limit", float(LP_SECONDS))
    highs.run()
    return highs.getObjectiveValue() if highs.getModelStatus().name == "kOptimal" else None


if __name__ == "__main__":
    options = parser_for(__doc__).parse_args()
    paths = {name: file.path for name, file in files_in(options.instances).items()}
    jobs = [(str(path),) for path in paths.values() if path.stat().st_size <= LARGEST_FILE]
    log = options.output / "lps.jsonl"
    values = run_jobs(partial(lp_value, options=options), jobs, log, options.workers)
    shares = {}
    for (name, method, seconds, _), run in logged(options.output / "runs.jsonl").items():
        lp = values.get((str(paths[name]),))
        if lp and (method, seconds) == ("hybrid", PEER_SECONDS):
            shares[name] = min(shares.get(name, float("inf")), run["bound"] / lp)
    print(f"{len(shares)} files; the lowest bound of each, as a share of the LP's value:")
    for name in sorted(shares, key=shares.__getitem__):
        print(f"{shares[name]:.2%}  {name}")
