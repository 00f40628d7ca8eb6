"""A mutation in plain Python. It is written on plans, so it works in every encoding.

toolbox.register("mutate", merge_lots)
"""

import random

import lotdeap


@lotdeap.plan_mutation
def merge_lots(plan: lotdeap.Plan) -> list[list[float]]:
    """Make a random lot together with the one before it."""
    lots = plan.production.tolist()
    row = random.choice(lots)
    periods = [period for period, lot in enumerate(row) if lot > 0]
    if len(periods) > 1:
        index = random.randrange(1, len(periods))
        earlier, later = periods[index - 1], periods[index]
        row[earlier], row[later] = row[earlier] + row[later], 0
    return lots
