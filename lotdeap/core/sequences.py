"""A plan's setups on its lines, as arrays."""

from typing import NamedTuple

import numpy as np

from lotdeap.core.kernels.jit import Array, kernel
from lotdeap.core.lines import changeover
from lotdeap.core.plan import Plan
from lotdeap.core.plant import Plant
from lotdeap.core.sparse import owners


class ListedSetups(NamedTuple):
    """One element for each setup, line by line and in order."""

    line: Array
    period: Array
    route: Array
    before: Array  # What the line was set up for; -1 for nothing.
    cost: Array
    time: Array


@kernel
def _price(p: Plant, setups: ListedSetups) -> None:
    for n in range(len(setups.route)):
        is_first = n == 0 or setups.line[n - 1] != setups.line[n]
        setups.before[n] = p.initial_route[setups.line[n]] if is_first else setups.route[n - 1]
        setups.cost[n], setups.time[n] = changeover(
            p, setups.before[n], setups.route[n], setups.period[n]
        )


def listed_setups_of(plan: Plan) -> ListedSetups:
    route = np.array(plan.choices.setups)
    line, period = np.divmod(owners(plan.choices.setup_start), len(plan.problem.periods))
    setups = ListedSetups(line, period, route, route.copy(), *np.zeros((2, len(route))))
    _price(plan.problem.plant, setups)
    return setups


def line_states(plan: Plan) -> Array:
    """The route that each line is set up for as each period begins, and at the horizon."""
    periods, initial = len(plan.problem.periods), plan.problem.plant.initial_route
    start = plan.choices.setup_start[
        np.arange(len(initial))[:, None] * periods + np.arange(periods + 1)
    ]
    last_before = np.append(plan.choices.setups, -1)[start - 1]
    return np.where(start > start[:, :1], last_before, initial[:, None])


def setup_loads(plan: Plan) -> Array:
    """The time that the lines' setups take, by resource and period."""
    p, setups = plan.problem.plant, listed_setups_of(plan)
    load, paid = np.zeros(p.capacity.shape), np.zeros(p.setup_cost.shape)
    np.add.at(load, (p.line_resource[setups.line], setups.period), setups.time)
    np.add.at(paid, (setups.route, setups.period), setups.before != setups.route)
    user = p.use_route
    is_elsewhere = np.arange(len(user)) != p.line_use[user]
    np.add.at(load, p.use_resource[is_elsewhere], (p.setup_time * paid[user])[is_elsewhere])
    return load
