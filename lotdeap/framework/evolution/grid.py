"""Haase and Kohlmorgen's cellular model: a torus on which each cell mates with a neighbour."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from lotdeap.core import clock
from lotdeap.core.arrays import Arrays
from lotdeap.core.completion import no_choices
from lotdeap.core.cost import Choices, Ledger, Penalty, fitness_of_lots, new_ledger
from lotdeap.core.errors import require
from lotdeap.core.features import PAPERS_MODEL
from lotdeap.core.kernels.jit import Array, helper, threaded_kernel
from lotdeap.core.plant import Plant
from lotdeap.core.problem import Problem
from lotdeap.core.randomness import below, generator, next_bits, uniform
from lotdeap.framework.encodings.keys import KeyWorkspace, decode_keys, key_workspace
from lotdeap.framework.encodings.plain_keys import PlainCase, plain_case, plain_cost
from lotdeap.framework.evolution.migration import Population
from lotdeap.framework.evolution.search import evaluate_all, improve_all, vary
from lotdeap.framework.evolution.toolbox import Toolbox
from lotdeap.solver.construction.penalties import default_penalty

SUPPORTS = PAPERS_MODEL  # Of `step_grid`.
REPLACEMENT = (0.70, 0.15, 0.15)  # For the best of a parent and its two children, and the others.
NEIGHBOURS = ((-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0), (1, 1))
_GENES_PER_CALL = 2_000_000


def cellular_generation(
    population: Population, toolbox: Toolbox, mutpb: float = 1.0, improvepb: float = 0.0
) -> Population:
    """One step of a `population` that is a square torus, stored row by row.

    Each cell mates with a neighbour by the operators of the `toolbox`. A child is mutated with the
    chance `mutpb`, and improved with the chance `improvepb`.
    """
    side = math.isqrt(len(population))
    require(side * side == len(population), f"{len(population)} individuals make no square grid")
    children: Population = []
    for cell, parent in enumerate(population):
        down, right = generator().choice(NEIGHBOURS)
        mate = population[(cell // side + down) % side * side + (cell + right) % side]
        children += vary([parent, mate], toolbox, 1.0, mutpb)
    chosen = [index for index in range(len(children)) if generator().random() < improvepb]
    for index, child in zip(
        chosen, improve_all([children[i] for i in chosen], toolbox), strict=True
    ):
        children[index] = child
    evaluate_all(children, toolbox)
    families = zip(population, children[::2], children[1::2], strict=True)
    ranked = (sorted(family, key=lambda one: one.fitness, reverse=True) for family in families)
    return [generator().choices(family, REPLACEMENT)[0] for family in ranked]


class Grid(NamedTuple):
    keys: Array  # Cells by genes, row after row.
    fitness: Array


class _Bench(NamedTuple):
    """One thread's room to work."""

    plant: Plant
    choices: Choices
    case: PlainCase
    passed: Array
    work: KeyWorkspace
    ledger: Ledger
    lots: Array
    children: Array
    genes: Array  # The same memory, with each child flat.
    rng: Array
    best: Array  # The genes of the best child seen, and its fitness last.


@helper
def _breed(grid: Grid, bench: _Bench, cell: int, side: int, mutpb: float) -> None:
    rng, length = bench.rng, grid.keys.shape[1]
    down, right = NEIGHBOURS[below(rng, 8)]
    mate = (cell // side + down) % side * side + (cell + right) % side
    cut, other_cut = below(rng, length + 1), below(rng, length + 1)
    for child in range(2):
        outer, inner = (
            (grid.keys[cell], grid.keys[mate]) if child == 0 else (grid.keys[mate], grid.keys[cell])
        )
        for gene in range(length):
            bench.genes[child, gene] = outer[gene]
        for gene in range(np.uint32(min(cut, other_cut)), np.uint32(max(cut, other_cut))):
            bench.genes[child, gene] = inner[gene]
        place = 0.0
        while mutpb > 0:  # Skip straight to the next gene that mutates.
            place += np.floor(np.log(1 - uniform(rng)) / np.log1p(-mutpb))
            if place >= length:
                break
            bench.genes[child, int(place)] = uniform(rng)
            place += 1


@helper
def _fitness(p: Arrays, penalty: Penalty, bench: _Bench, keys: Array) -> float:
    if bench.case.applies:
        cost, overload = plain_cost(bench.case, keys, bench.work.waiting, bench.passed)
        return cost + penalty.ceiling + penalty.overload * overload if overload > 0 else cost
    decode_keys(p, bench.work, keys, bench.lots)
    return fitness_of_lots(bench.plant, bench.lots, bench.choices, bench.ledger, penalty)


@threaded_kernel
def _step_cells(
    p: Arrays,
    penalty: Penalty,
    old: Grid,
    new: Grid,
    bench: _Bench,
    task: tuple[int, int, int, float],
) -> None:
    """Step a range of cells. A cell without a fitness is only evaluated."""
    first, end, seed, mutpb = task
    length, side = old.keys.shape[1], int(np.sqrt(len(old.keys)) + 0.5)
    for cell in range(first, end):
        bench.rng[0] = np.uint64(seed + cell)  # A stream for each cell, whichever thread has it.
        bench.rng[0] = next_bits(bench.rng)
        is_new = old.fitness[cell] == np.inf
        if is_new:
            for gene in range(length):
                bench.genes[0, gene] = old.keys[cell, gene]
        else:
            _breed(old, bench, cell, side, mutpb)
        daughter = son = np.inf
        for child in range(1 if is_new else 2):
            daughter, son = son, _fitness(p, penalty, bench, bench.children[child])
            if son < bench.best[length]:
                bench.best[length] = son
                for gene in range(length):
                    bench.best[gene] = bench.genes[child, gene]
        family = (son, np.inf, np.inf) if is_new else (daughter, son, old.fitness[cell])
        kept = 1 if family[1] <= family[2] else 2
        if family[0] <= family[kept]:
            kept = 0
        draw = 0.0 if is_new else uniform(bench.rng)
        if draw >= REPLACEMENT[0] + REPLACEMENT[1]:
            kept = (kept + 2) % 3
        elif draw >= REPLACEMENT[0]:
            kept = (kept + 1) % 3
        new.fitness[cell] = family[kept]
        survivor = old.keys[cell] if kept == 2 else bench.genes[kept]
        for gene in range(length):
            new.keys[cell, gene] = survivor[gene]


def step_grid(
    problem: Problem, old: Grid, mutpb: float, threads: int, deadline: float = math.inf
) -> tuple[Grid, Array]:
    """The next grid, and the best keys met. Past the deadline, cells stay as they are."""
    cells, length = old.keys.shape
    new, seed = Grid(np.empty_like(old.keys), np.empty(cells)), generator().getrandbits(62)
    chunk = max(1, min(_GENES_PER_CALL // length, cells // (4 * threads)))

    def step_chunk(first: int) -> Array:
        end, best = min(first + chunk, cells), np.append(old.keys[first], np.inf)
        if first and clock.expired(deadline):
            new.keys[first:end], new.fitness[first:end] = (
                old.keys[first:end],
                old.fitness[first:end],
            )
            return best
        children = np.empty((2, len(problem.periods), len(problem.items) + 2), np.float32)
        plain = (
            problem.plant,
            no_choices(problem),
            plain_case(problem),
            np.zeros(2 * len(problem.items) + 1, np.uint32),
        )
        room = *plain, key_workspace(problem), new_ledger(problem.plant), np.empty(problem.shape)
        bench = _Bench(*room, children, children.reshape(2, -1), np.zeros(1, np.uint64), best)
        task = first, end, seed, float(mutpb)
        _step_cells(problem.arrays, default_penalty(problem), old, new, bench, task)
        return best

    with ThreadPoolExecutor(threads) as pool:
        bests = list((pool.map if threads > 1 else map)(step_chunk, range(0, cells, chunk)))
    return new, min(bests, key=lambda best: best[-1])[:-1]
