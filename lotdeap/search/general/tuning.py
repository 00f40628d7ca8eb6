"""The numbers that steer the general engine. Energies are in typical moves: see `scales`."""

from dataclasses import dataclass, replace

from lotdeap.model.problem import Problem


@dataclass
class Tuning:
    hot: float  # The first temperature,
    cold: float  # and the one before the quench.
    soft: float  # The stiffness of capacity at those two, where a resource holds a few lots only.
    stiff: float
    window_heat: float  # Of the first temperature, where a part of a good plan is annealed.
    transfers: float  # The weights of three kinds of move, beside 1 for a change of setups.
    balance: float
    carry_over: float
    price_rate: float  # How far a price follows its marginal charge at a time.
    roomy: float  # Where a typical move shifts less than this share of a capacity,
    softening: float  # the stiffness falls with this power of it,
    softest: float = 0.01  # down to this share.
    components_share: float = 0.15  # Of its components' setups, in an item's typical move.
    hope: float = 0.3  # A move is dropped half worked out once it is this far past its threshold.
    repairs: int = 2  # Tries to make room for a move that only stiffness speaks against.
    doubt: float = 0.25  # The share of such a move's strain that repairs are not hoped to remove.
    hardens_from: float = 0.8  # From this share of a run,
    hardening: float = 2.0  # an overloaded period becomes this much stiffer
    hardening_sweeps: int = 2  # in this many sweeps.
    firms_from: float = 1.0  # From this share on it does so already,
    firming: float = 1.17  # by this smaller factor.
    mending: float = 2.0  # The factor for what is still overloaded after the run.
    rescales_until: float = 0.0  # Up to this share, the scales follow the prices of capacity.
    parents_share: float = 0.0  # Of a parent's energy, which its components' resources withstand.
    emphasis: float = 1  # Stiffness goes by this power mean of the energies of a resource's users.
    quench_share: float = 0.06  # The end of every run, in which
    quench_cooling: float = 0.1  # the temperature falls by this factor,
    quench_stiffening: float = 25  # and the stiffness rises by this one.


ONE_LEVEL = Tuning(
    hot=0.28,
    cold=0.012,
    soft=0.7,
    stiff=10,
    roomy=0.15,
    softening=2,
    price_rate=0.03,
    window_heat=1,
    transfers=0.1,
    balance=1,
    carry_over=0.05,
)
# Lots of several levels move together, and shift far more load than the gaps that they must fill.
SEVERAL_LEVELS = Tuning(
    hot=0.24,
    cold=0.05,
    soft=20,
    stiff=300,
    roomy=1.5,
    softening=2.5,
    price_rate=0.2,
    window_heat=0.6,
    transfers=2,
    balance=2,
    carry_over=0.3,
)


# Where customers can wait, an overload that is left to the end is cleared by dropping a dear
# product's lot, and full machines on several levels never let it catch up. So capacity must
# withstand the dearest items early, while other lots can still give way.
SEVERAL_LEVELS_THAT_WAIT = replace(
    SEVERAL_LEVELS, firms_from=0.2, mending=1.3, rescales_until=0.7, parents_share=0.2, emphasis=4
)


def tuning_for(problem: Problem) -> Tuning:
    p = problem.plant
    if not len(p.component):
        return ONE_LEVEL
    return SEVERAL_LEVELS_THAT_WAIT if (p.may_wait | p.may_lose).any() else SEVERAL_LEVELS
