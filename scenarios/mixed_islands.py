"""Three islands with three encodings, which trade plans.

python -m scoop scenarios/mixed_islands.py [FILE] [the options of lotdeap solve]
"""

import sys

import lotdeap


def mixed_islands(problem: lotdeap.Problem, interval: int = 5) -> list[lotdeap.Search]:
    setups, keys, lots = (
        lotdeap.make_toolbox(problem, name) for name in ("setups", "keys", "lots")
    )
    lots.register("improve", lotdeap.improve_window, sweeps=30)
    migration = lotdeap.Migration(interval, count=2, topology=lotdeap.fully_connected)
    # The first search sets the migration for all.
    return [
        lotdeap.Search(setups, 40, migration=migration),
        lotdeap.Search(keys, 40),
        lotdeap.Search(lots, 10),
    ]


if __name__ == "__main__":
    lotdeap.exit_with(lotdeap.main(["solve", *sys.argv[1:]], mixed_islands))
