"""The numbers that steer the solver. `Parameters` are those that a user may set."""

import math
from dataclasses import asdict, dataclass, replace
from numbers import Integral, Real
from typing import Any

from lotdeap.core.errors import require
from lotdeap.core.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """How the general annealing engine works. What is left at None suits the kind of problem.

    If any is given, that engine is used even where a special one suits the problem. Temperatures
    are in the cost of a typical move, which is about that of the moved item's setup.

    `first_temperature`, `last_temperature`: at the start, and before the final quench.
    `quench_share`: the share of a run that this quench takes.
    `window_heat`: the factor on the first temperature where only a part of a plan is free.
    `first_stiffness`, `last_stiffness`: how steeply overload is charged at the two temperatures.
    `price_rate`: how far the price of capacity follows the load in each sweep, up to 1.
    `transfer_weight`, `balance_weight`, `carry_over_weight`: how often a move takes an amount to
    another period, evens out two lots, or carries a setup over, beside 1 for a change of setups.
    `repairs`: the tries to make room for a move that only capacity speaks against.
    """

    first_temperature: float | None = None
    last_temperature: float | None = None
    quench_share: float | None = None
    window_heat: float | None = None
    first_stiffness: float | None = None
    last_stiffness: float | None = None
    price_rate: float | None = None
    transfer_weight: float | None = None
    balance_weight: float | None = None
    carry_over_weight: float | None = None
    repairs: int | None = None

    def __post_init__(self) -> None:
        for name, value in given_in(self).items():
            is_number = isinstance(value, Integral if name == "repairs" else Real)
            require(is_number and 0 <= value < math.inf, f"{name} cannot be {value!r}")
            may_be_zero = name.endswith("_weight") or name in ("price_rate", "repairs")
            require(may_be_zero or value > 0, f"{name} must be above 0")
        require((self.quench_share or 0) < 1, "quench_share must be below 1")
        require((self.price_rate or 0) <= 1, "price_rate must be at most 1")


def given_in(parameters: Parameters) -> dict[str, float]:
    return {name: value for name, value in asdict(parameters).items() if value is not None}


@dataclass(frozen=True)
class GeneralTuning:
    """The general engine. The fields up to `repairs` are those of `Parameters`."""

    first_temperature: float = 0.28
    last_temperature: float = 0.012
    quench_share: float = 0.06
    window_heat: float = 1.0
    first_stiffness: float = 0.7
    last_stiffness: float = 10.0
    price_rate: float = 0.03
    transfer_weight: float = 0.1
    balance_weight: float = 1.0
    carry_over_weight: float = 0.05
    repairs: int = 2
    # The weights of the other moves.
    paired_setups_weight: float = 0.5
    refill_weight: float = 0.5
    whole_refill: float = 2.0  # Times that, for all lots of an item that fill their periods.
    hub_weight: float = 50.0  # For an item whose setup costs
    hub_ratio: float = 5.0  # so many times that of any of its parents,
    wagner_whitin_weight: float = 0.5  # and for those parents.
    route_weight: float = 0.25
    family_weight: float = 0.05
    only_family_weight: float = 0.3  # Where a route has no setup but its family's.
    nudge_weight: float = 0.1
    snap_weight: float = 0.3
    stepped_amounts: float = 0.25  # Lots in steps gain less from the moves that shift amounts.
    unordered_blocks: float = 0.05  # Without changeovers, only a period's ends matter.
    cooler_end: float = 0.0  # A run of less heat ends cooler by this power of that heat.
    prior_work: float = 50.0  # Until a move has taken about this much, it counts as a usual one.
    least_share: float = 0.1  # Of its weight, which a move that achieves nothing keeps.
    memory: float = 0.9  # What is left of the moves' tallies after each step.
    # The scales of moves and of loads.
    roomy: float = 0.15  # Where a typical move shifts less than this share of a capacity,
    softening: float = 2.0  # the stiffness falls with this power of it,
    softest: float = 0.01  # down to this share.
    cap_stiffness: float = 1.5  # Twice a cap's load adds at least so many times its worth.
    first_cap_share: float = 0.05  # Of that and of its ceiling, which a hot run starts with.
    cool_cap_share: float = 3.0  # A cooler run must find its price before the plan is lost.
    cap_ceiling: float = 4.0  # In its worth: a cap's highest price,
    caps_rise_until: float = 0.45  # up to this share of a run.
    cap_raise: float = 1.25  # From then on its penalty rises by this factor, like those below.
    cap_margin: float = 0.005  # Of a cap, which is kept free until a feasible plan is known.
    full_slack: float = 0.02  # Of a capacity that full lots use. It is free at first,
    slack_until: float = 0.8  # and shrinks up to this share of a run.
    components_share: float = 0.15  # Of its components' setups, in an item's typical move.
    parents_share: float = 0.0  # Of a parent's energy, which its components' resources withstand.
    emphasis: float = 1.0  # Stiffness goes by this power mean of its users' energies.
    rescales_until: float = 0.0  # Up to this share of a run, the scales follow the prices.
    hope: float = 0.3  # A move is dropped half worked out once it is this far past its threshold.
    doubt: float = 0.25  # The share of a move's strain that `repairs` are not hoped to remove.
    # The penalty of an overloaded period rises by a factor in every few sweeps.
    raising_sweeps: int = 2
    early_raise_from: float = 1.0  # From this share of a run on,
    early_raise: float = 1.17  # by this factor.
    late_raise_from: float = 0.8
    late_raise: float = 2.0
    final_raise: float = 2.0  # While what is overloaded after the run is repaired.
    quench_cooling: float = 0.1  # In the quench the temperature falls by this factor,
    quench_stiffening: float = 25.0  # and the stiffness rises by this one.


ONE_LEVEL = GeneralTuning()
# The prices of a cap and of the machines must rise together, and far above the relaxation's.
ONE_LEVEL_WITH_CAPS = replace(ONE_LEVEL, price_rate=0.2, early_raise_from=0.2, rescales_until=0.7)
# Lots of several levels move together, and shift far more load than the gaps that they must fill.
SEVERAL_LEVELS = GeneralTuning(
    first_temperature=0.24,
    last_temperature=0.05,
    window_heat=0.6,
    cooler_end=1.0,
    first_stiffness=20,
    last_stiffness=300,
    price_rate=0.2,
    transfer_weight=2,
    balance_weight=2,
    carry_over_weight=0.3,
    roomy=1.5,
    softening=2.5,
)
# Where customers can wait, an overload that is left to the end is cleared by dropping a dear
# product's lot, and full machines on several levels never let it catch up. So capacity must
# withstand the dearest items early, while other lots can still give way.
SEVERAL_LEVELS_THAT_WAIT = replace(
    SEVERAL_LEVELS,
    early_raise_from=0.2,
    final_raise=1.3,
    rescales_until=0.7,
    parents_share=0.5,
    emphasis=8,
    transfer_weight=5,
    balance_weight=1,
    refill_weight=0,  # Filled lots gain nothing there, and now and then ruin a run.
)


@dataclass(frozen=True)
class RowChances:
    """The cumulative chances of the changes to one item's row of setups."""

    adds: float = 0.35  # In a period without a setup: add one,
    draws_near: float = 0.75  # bring a neighbour here, or else split that.
    drops: float = 0.3  # In a period with a setup: drop it,
    shifts: float = 0.65  # shift it,
    merges: float = 0.8  # merge it with a neighbour, or else slide both.


@dataclass(frozen=True)
class MoveTuning:
    """The general engine's moves. A number below 1 is a chance, unless it says otherwise."""

    # A change of setups.
    stays_alone: float = 0.28  # It spreads to no component,
    reaches_all: float = 0.25  # or to every one,
    component_follows: float = 0.7  # or else to each with this chance.
    rises: float = 0.07  # It spreads to parents,
    parent_follows: float = 0.8  # and then to each with this chance.
    most_reached: int = 64  # Items.
    keeps_route: float = 0.7  # A lot that moves stays on its route.
    any_route: float = 0.1  # A new lot takes a random route, and not the cheapest
    usual_lot: int = 4  # for a lot of up to so many periods' need.
    keeps_stock: float = 0.5  # A lot that moves finds the stock that it found before.
    lets_wait: float = 0.8  # Demand that is cheaper late or lost is left to later lots.
    like_neighbour: float = 0.75  # Under a user's cost, a new lot finds its neighbour's buffer.
    splits_lot: float = 0.15  # A change of route takes only a part of the lot.
    family_spreads: float = 0.4  # A family's move goes on to a related family.
    partner_tries: int = 3  # To find an item that takes the room which another leaves.
    # A line's order.
    is_short: float = 0.5  # A block of setups that moves
    short_block: int = 3  # has at most so many.
    rotates: float = 0.6  # To carry a setup over, the period's whole order turns.
    prepares: float = 0.4  # A setup is done a period ahead, with no lot.
    moves_neighbour: float = 0.6  # The lot for a carried setup comes from the period beyond.
    # An amount between two lots of an item.
    probe: float = 1e-3  # The share of the possible amount that is tried, to learn the slopes.
    coarse: float = 0.2  # Where one step is above this share of it, slopes say nothing.
    newton_steps: int = 6
    worth_a_pass: float = 1e-3  # The least gain, in temperatures.
    passes_lot: float = 0.15  # The two lots are no neighbours.
    ignores_prices: float = 0.03  # The amount goes against the prices,
    doubts_prices: float = 0.3  # or so often where they tell only a part of its cost.
    goes_deeper: float = 0.3  # One more period's demand is left unmet.
    snaps_next: float = 0.3  # The next lot, too, is to find no stock.
    smallest_nudge: float = 1e-3  # Of a random amount, as a share of the lot.
    # An item that is planned anew.
    wagner_whitin_reach: int = 4  # Periods before and after the move, and on to the next lots.
    parents_sampled: int = 3  # After so many of a hub's parents, the others are hoped to save
    parents_hope: float = 2.0  # at most this many times as much each.
    # Lots that are filled up to their capacity.
    refill_reach: int = 2  # Periods after the move, from which it goes backward.
    repairs_by_refill: float = 0.3  # This makes room for a move, in place of an amount.
    # An amount to another period.
    goes_further: float = 0.55  # It goes one more period.
    to_horizon: float = 0.1  # It trades with what is never made.
    takes_all: float = 0.4  # It is the whole lot,
    fills_room: float = 0.5  # or else just what fits.
    components_follow: float = 0.7  # A new lot's components get new lots too.
    rival_tries: int = 6  # To find an item that goes the opposite way.
    # What may save a move on a line that has failed by less than so many typical moves.
    worth_reordering: float = 1.0
    reorders: int = 25  # Tries.
    worth_replanning: float = 4.0
    replans: int = 20  # Tries,
    replanned_periods: int = 4  # in so many periods,
    replans_former: float = 0.6  # on the route that carried its setup over before.


@dataclass(frozen=True)
class FlowTuning:
    """The engine for one level and one resource."""

    hot: float = 0.12  # In typical setups.
    cold: float = 0.025
    gap_share: float = 1.5  # The hottest useful temperature, in proven gaps of one period.
    least_cooling: float = 6.0  # The first temperature over the last.
    quench_share: float = 0.06  # The end of a run,
    quench_cooling: float = 0.2  # in which the temperature falls by this factor.
    few_items: int = 40  # With more, less heat will do, and moves go to the doubtful setups,
    doubtful: float = 0.01  # which the relaxation decides otherwise this often.
    first_price: float = 3.5  # Of overload, in the highest price of capacity,
    least_price: float = 1 / 350  # which counts as at least this share of the default penalty.
    price_steps: int = 50  # In a run. Overload should be cheap to pass, and dear to stay in:
    too_often: float = 0.5  # above this share of moves from an overloaded plan,
    rise: float = 1.15  # its price rises,
    too_seldom: float = 0.25  # and below this share
    fall: float = 1 / 1.07  # it falls.
    replans: float = 0.03  # Cumulative chances: plan an item anew by Wagner and Whitin,
    trades: float = 0.45  # trade a stretch of setups with another item,
    moves_alone: float = 0.62  # move one item, or else two in opposite ways.


@dataclass(frozen=True)
class SlotTuning:
    """The engine for a line that makes one unit a period."""

    hot: float = 0.35  # In mean changeovers, or in the holding of one period if that is more.
    cold: float = 0.04
    late: float = 0.5  # What it costs at first to need one period more than there is.
    is_near: float = 0.7  # The chance that a move reaches
    near: int = 10  # at most so many units,
    far: int = 40  # and not so many.
    whole_runs: float = 0.6  # The chance that a block ends with its item's run.
    swaps: float = 0.4  # The chance that two blocks change places.


@dataclass(frozen=True)
class SwitchTuning:
    """The engine for few setups, with exact lots."""

    first_uphill: float = 0.05  # The temperature follows this share of moves that go uphill,
    last_uphill: float = 0.002  # and at the end this one,
    following: float = 0.03  # at this rate.
    hot: float = 0.5  # In the plan's cost for each switch and period.
    hottest: float = 20.0
    entries_per_move: float = 15_000  # An LP counts as a move for so many entries of its tableau.
    period_weight: float = 0.3  # Of the work for moves of all switches of a period,
    period_reach: int = 4  # by at most so many periods.
    stays_alone: float = 0.25  # The chance that no component follows a switch,
    reaches_all: float = 0.35  # that all do,
    with_rival: float = 0.4  # and that a rival gives way,
    rival_tries: int = 12  # if one is found in so many tries.


@dataclass(frozen=True)
class Pacing:
    """How one annealing shares out its effort. A sweep is one move for each route and period."""

    full_heat_sweeps: int = 100  # Fewer could not undo the full heat.
    worth_sharing: float = 2.0  # Seconds. Workers take a while to warm up.
    seconds_to_quench: float = 0.5  # After Ctrl-C,
    quenches_from: float = 0.75  # from this progress on.
    repair_sweeps: int = 6  # The repair of overload gets the time of so many sweeps,
    least_for_repair: float = 0.02  # within these two shares of a run,
    most_for_repair: float = 0.3
    least_for_first_repair: float = 0.15  # The first of them, until a feasible plan is known.
    fewest_repair_moves: int = 5_000  # and at least so many moves.
    repair_overrun: float = 0.15  # Seconds. A feasible plan is worth a slightly late one.
    lp_seconds_per_cell: float = 4e-5  # Of the LP that sets the lots at the end.
    most_stepped_lots: int = 400  # With more, HiGHS can take many minutes for its first node.
    sweeps_worth_an_lp: int = 20  # Fewer take less time than it would.
    most_for_lp: float = 0.25  # Of a step's time.
    worth_an_lp: float = 1.003  # A plan further behind its rival will not catch up.
    guided_heat: float = 0.25  # From the setups that the relaxation favours.
    priced_share: float = 0.75  # For the flow engine, with prices in place of caps.
    rough_share: float = 0.45  # On shared setups the general engine gets this share first,
    rough_heat: float = 0.015  # at this heat,
    fitting_heat: float = 0.2  # and then the special engine this one.


@dataclass(frozen=True)
class AscentTuning:
    """A step aims to raise the bound by its *reach*, which shrinks to the last iteration."""

    time_share: float = 0.14  # Of the time that the run has left.
    time_share_on_flow: float = 0.33  # There the prices are what the search works with.
    lp_share: float = 0.6  # Of that time, for the LP that gives a start.
    seconds_for_top: float = 2.0  # With so much of it left, on the flow, an LP finds the very top,
    top_share: float = 0.2  # in this share.
    lp_cells: int = 15_000  # The most routes by periods for it.
    lp_size: int = 8_000  # Up to so many setups and changeovers, that LP has the lines too.
    first_stock_share: float = 0.5  # Of holding costs: the first prices, where lateness is priced.
    cell_steps: float = 6e6  # Iterations times cells, within these two counts.
    fewest_iterations: int = 300
    most_iterations: int = 1500
    first_reach: float = 0.02  # As a share of the costs at stake.
    last_reach: float = 5e-4  # As a share of the first.
    full_gain: float = 0.7  # A step that gains this share of its reach was too short.
    growth: float = 1.5  # The reach then grows,
    growing_until: float = 0.4  # but only in this first share of the climb.
    far_fall: float = 20  # A step that loses this many reaches is taken back,
    shrinkage: float = 0.9  # and the reach shrinks.
    least_blend: float = 0.07  # The newest subgradient's weight in the direction,
    blend_iterations: int = 3  # which is halved after this many iterations.


@dataclass(frozen=True)
class Tuning:
    """All of the above, for one problem."""

    general: GeneralTuning
    allows_special_engines: bool = True
    rows: RowChances = RowChances()
    moves: MoveTuning = MoveTuning()
    flow: FlowTuning = FlowTuning()
    slots: SlotTuning = SlotTuning()
    switches: SwitchTuning = SwitchTuning()
    pacing: Pacing = Pacing()
    ascent: AscentTuning = AscentTuning()


def tuning_for(problem: Problem, parameters: Parameters | None = None) -> Tuning:
    p = problem.plant
    general = ONE_LEVEL_WITH_CAPS if p.is_cap.any() else ONE_LEVEL
    if len(p.component):
        general = SEVERAL_LEVELS_THAT_WAIT if (p.may_wait | p.may_lose).any() else SEVERAL_LEVELS
    moves = MoveTuning() if general.refill_weight else MoveTuning(repairs_by_refill=0)
    if parameters is None:
        return Tuning(general, moves=moves)
    require(isinstance(parameters, Parameters), "parameters must be a lotdeap.Parameters")
    given: dict[str, Any] = given_in(parameters)
    general = replace(general, **given)
    first, last = general.first_temperature, general.last_temperature
    require(
        first > last, f"first_temperature ({first:g}) must be above last_temperature ({last:g})"
    )
    return Tuning(general, allows_special_engines=not given, moves=moves)
