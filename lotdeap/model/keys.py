"""The keys of a problem document, in the groups that its readers and writers go by."""

import math

FORMATS = ("lotdeap-problem/1", "lotdeap-problem/2")
ITEM_SERIES = ("demand", "setup_cost", "holding_cost", "unit_cost", "receipts", "safety_stock")
ROUTE_SERIES = ("setup_cost", "unit_cost")
RESOURCE_SERIES = ("capacity", "max_overtime", "overtime_cost")
USE_SERIES = ("unit_time", "setup_time")
STOCK_SERIES = ("demand", "holding_cost", "receipts", "safety_stock")
RULE_SERIES = ("backlog_cost", "max_backlog", "lost_sales_cost", "shortfall_cost", "max_stock")
LOT_DEFAULTS = {"min_lot": 0.0, "max_lot": math.inf, "lot_multiple": 0.0, "yield": 1.0}
LOT_KEYS = tuple(LOT_DEFAULTS)
