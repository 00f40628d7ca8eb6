"""What a problem may have. Each engine, decoder, quick path and proof names those that it supports.

A rule's feature is its key in the problem's file. The groups below are closed: a new rule joins
none of them, so every part refuses it or passes it by until that part names it.
"""

import numpy as np

from lotdeap.core.plant import Plant

Features = frozenset[str]

# Of the papers' model, which is version 1.
PAPERS_MODEL = frozenset(
    {
        "components",
        "several resources",
        "setup times",
        "overtime",
        "lead times",
        "whole_units",
        "unit times that vary by period",
        "costs that vary by period",
    }
)
SOFT_DEMAND = frozenset({"backlog_cost", "max_backlog", "lost_sales_cost", "shortfall_cost"})
STOCK_LIMITS = frozenset({"max_stock", "unit_space"})
LOT_RULES = frozenset({"min_lot", "max_lot", "lot_multiple"})
LINES = frozenset({"keeps_setup", "initial_setup", "changeovers", "changeover times"})
# Of version 2.
PLANT_RULES = SOFT_DEMAND | STOCK_LIMITS | LOT_RULES | LINES | {"yield", "families", "routes"}
# Of version 3.
CAPS = frozenset({"over", "unit_backlog", "unit_lost"})
# Of planning again.
TIES = frozenset({"kept orders", "a cost of changes"})
# The user's code: on one item's plan, which kernels call, and on whole plans, which they do not.
ITEM_FUNCTIONS = frozenset({"costs or constraints on items"})
PLAN_CONSTRAINTS = frozenset({"constraints on plans"})
OWN_CODE = ITEM_FUNCTIONS | PLAN_CONSTRAINTS


def _varies(*tables: np.ndarray) -> bool:
    return any((table != table[:, :1]).any() for table in tables)


def plant_features(p: Plant) -> Features:
    """Those that show in the numbers, and not in the keys that a file uses."""
    has = {
        "components": len(p.component),
        "several resources": len(p.capacity) > 1,
        "setup times": p.setup_time.any(),
        "overtime": p.max_overtime.any(),
        "lead times": p.lead_time.any(),
        "whole_units": p.whole_units.any(),
        "unit times that vary by period": _varies(p.unit_time),
        "costs that vary by period": _varies(p.setup_cost, p.unit_cost, p.holding_cost),
        "kept orders": p.kept_lot.any(),
        "a cost of changes": p.change_cost.any(),
        "changeover times": np.nan_to_num(p.changeovers[:, 1]).any(),
    }
    return frozenset(feature for feature, is_there in has.items() if is_there)
