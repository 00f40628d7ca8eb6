"""The state of one annealing run, beside its schedule."""

import math

import numpy as np

from lotdeap.core.kernels.bundles import Bundle, table
from lotdeap.core.kernels.jit import Array


class Walk(Bundle):
    free_count: int = 0  # The cells in which moves may start.
    free_route: Array = table("cell", int)
    free_period: Array = table("cell", int)
    sort: Array = table("route", int)  # Routes of one sort have the same chances of moves.
    kind_weight: Array = table("sort kind")
    kind_chance: Array = table("sort kind")  # Cumulative. What is left of 1 is for no move.
    accepted_change: Array = table("sort kind")  # How far such moves have changed the energy,
    work: Array = table("sort kind")  # and the work that they took.
    route_scale: Array = table("route", fill=1)  # The energy of a typical move of its item.
    family_scale: Array = table("family", fill=1)
    heat: float = 0.0  # The temperature, in typical moves.
    temperature: float = 0.0  # Of the move that is being tried.
    drawn: int = 0
    round: int = 1  # Moves between two changes of the prices.
    price_rate: float = 0.0
    repairs: int = 0  # These three are as in `GeneralTuning`.
    doubt: float = 0.0
    hope: float = 0.0
    anchor: int = 0  # The cell near which the next moves start.

    # The loads that a move has strained, with their cumulative strain.
    strained_resource: Array = table("load_cell", int)
    strained_period: Array = table("load_cell", int)
    strain: Array = table("load_cell")

    # While moves are measured: what they do to the energy, and to the loads.
    is_calibrating: int = 0
    sample_count: int = 0
    sampled_change: Array = table("sample")
    shifted_load: Array = table("resource")
    shifted_squares: Array = table("resource")

    # The moves that were kept, if there is room for them, so that another schedule can try them.
    kept_count: int = 0
    kept: Array = table("kept_move move_part", int)  # Kind, route and period.
    kept_draw: Array = table("kept_move", np.uint64)  # The generator's state before the move.

    # The best schedule so far.
    best_faults: float = math.inf
    best_overload: float = math.inf
    best_cost: float = math.inf
    best_lot: Array = table("route period")
    best_next_node: Array = table("node", int)
