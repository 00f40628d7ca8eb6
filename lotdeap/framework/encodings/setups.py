"""The binary setup matrix, with Xie and Dong's (2002) zero-switch and shifting decoder."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lotdeap.core.arrays import Arrays
from lotdeap.core.cost import (
    NOISE,
    add_component_needs,
    add_load,
    change_load,
    copy_into,
    fill,
    setups_added,
)
from lotdeap.core.errors import require
from lotdeap.core.kernels.jit import Array, helper, kernel
from lotdeap.core.netting import least_lots, net_requirements
from lotdeap.core.plan import Plan
from lotdeap.core.problem import Problem
from lotdeap.core.randomness import array_generator, generator
from lotdeap.core.sparse import owners
from lotdeap.framework.encodings.encoding import CompiledEncoding
from lotdeap.solver.construction.penalties import with_squared_backlog


class _Shifting(NamedTuple):
    limit: Array  # The load above which lots are shifted.
    to_previous_setup: bool
    user_start: Array  # By resource: its uses, from the last item to the first.
    user_use: Array
    user_item: Array
    is_component: Array
    net: Array  # Known beforehand for all other items.
    gross: Array
    load: Array


@helper
def _zero_switch(p: Arrays, shifting: _Shifting, genes: Array, lots: Array) -> None:
    """Each setup makes all that is needed until the next. The first need always has a setup."""
    periods = lots.shape[1]
    if len(p.component):
        copy_into(shifting.gross, p.demand)
    for position in range(len(p.order)):
        item = np.uint64(p.order[position])
        net = shifting.net[item]
        if shifting.is_component[item]:
            net_requirements(p, item, shifting.gross[item], net)
        waiting = 0.0
        for back in range(periods):
            t = np.uint64(periods - 1 - back)
            waiting += net[t]
            lot = waiting if genes[item, t] > 0.5 else 0.0
            lots[item, t], waiting = lot, waiting - lot
        if waiting > 0:
            first_need = 0
            while net[first_need] == 0:
                first_need += 1
            lots[item, first_need] = waiting
        add_component_needs(p, item, lots, shifting.gross)


@helper
def _change_lot(p: Arrays, lots: Array, load: Array, item: int, t: int, change: float) -> None:
    change_load(p, item, t, change, setups_added(lots[item, t], lots[item, t] + change), load)
    lots[item, t] += change


@helper
def _shift_overload(p: Arrays, shifting: _Shifting, lots: Array, resource: int, t: int) -> None:
    """Shift lots to an earlier period until the resource fits. In period 1 they are lost."""
    for user in range(shifting.user_start[resource], shifting.user_start[resource + 1]):
        use, item = shifting.user_use[user], shifting.user_item[user]
        excess = shifting.load[resource, t] - shifting.limit[resource, t]
        if excess <= NOISE * shifting.limit[resource, t]:
            return
        if lots[item, t] > 0 and p.unit_time[use, t] + p.setup_time[use, t] > 0:
            amount = excess / p.unit_time[use, t]
            amount = np.ceil(amount - 1e-9) if p.whole_units[item] else amount
            amount = amount if amount < lots[item, t] * (1 - NOISE) else lots[item, t]
            _change_lot(p, lots, shifting.load, item, t, -amount)
            earlier = t - 1
            while shifting.to_previous_setup and earlier >= 0 and lots[item, earlier] == 0:
                earlier -= 1
            if t > 0:
                _change_lot(
                    p, lots, shifting.load, item, earlier if earlier >= 0 else t - 1, amount
                )


@kernel
def _decode(p: Arrays, shifting: _Shifting, genes: Array, lots: Array) -> None:
    _zero_switch(p, shifting, genes, lots)
    load, limit = shifting.load, shifting.limit
    fill(load, 0.0)
    for item in range(len(lots)):
        add_load(p, item, lots, load)
    for t in range(lots.shape[1] - 1, -1, -1):
        for _ in range(len(load)):
            tightest, ratio = -1, 1 + NOISE
            for resource in range(len(load)):
                if load[resource, t] > ratio * limit[resource, t]:
                    tightest, ratio = resource, load[resource, t] / max(limit[resource, t], 1e-100)
            if tightest < 0:
                break
            _shift_overload(p, shifting, lots, tightest, t)
            load[tightest, t] = min(load[tightest, t], limit[tightest, t])


class Setups(CompiledEncoding):
    """One gene for each item and period; above 0.5 it is a setup.

    `decoder(problem, setups)` replaces the paper's decoder. Else `overtime` says whether that is
    used before lots are shifted: by default only where it is limited, or in the first period.
    """

    name = "setups"

    def __init__(
        self,
        problem: Problem,
        decoder: Callable[[Problem, Array], Array] | None = None,
        overtime: bool | None = None,
        to_previous_setup: bool = False,
        backlog_penalty: float | None = None,
    ) -> None:
        super().__init__(problem)
        require(decoder is None or callable(decoder), "decoder must be a function")
        self.shape, self._own_decoder = problem.shape, decoder
        self._overtime, self._to_previous_setup = overtime, to_previous_setup
        self._penalty = with_squared_backlog(self._penalty, backlog_penalty)

    def _shifting(self) -> _Shifting:
        p, (_, ledger, _) = self.problem.arrays, self._scratch
        usable = np.isfinite(p.max_overtime) | (np.arange(self.shape[1]) == 0)
        usable = usable if self._overtime is None else np.full_like(usable, self._overtime)
        user = owners(p.use_start)
        # The paper numbers components above their parents; other files are put in such an order.
        numbered = (p.component > owners(p.component_start)).all()
        number = np.arange(len(p.order)) if numbered else np.argsort(p.order)
        uses = np.lexsort((-number[user], p.use_resource))
        starts = np.searchsorted(p.use_resource[uses], np.arange(len(p.capacity) + 1))
        limit = p.capacity + np.where(usable, p.max_overtime, 0)
        return _Shifting(
            *(limit, bool(self._to_previous_setup), starts, uses.astype(np.uint32)),
            user_item=user[uses].astype(np.uint32),
            is_component=np.isin(np.arange(len(p.order)), p.component),
            net=least_lots(self.problem).copy(),
            gross=ledger.stock,
            load=ledger.load,
        )

    def random_genes(self) -> Array:
        return array_generator().random(self.shape) < generator().uniform(0.2, 0.9)

    def to_genes(self, plan: Plan) -> Array:
        return plan.setups

    def _decoder(self) -> Callable[[Array, Array], None]:
        problem, own = self.problem, self._own_decoder
        if own is None:
            return self._bound(_decode, self._shifting())

        def decode(genes: Array, lots: Array) -> None:
            lots[:] = Plan(problem, own(problem, genes > 0.5)).production

        return decode
