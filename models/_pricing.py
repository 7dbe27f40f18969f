"""Bus prices from the duals of a dispatch LP."""

from dataclasses import replace

import numpy as np

from models._factory import Model
from models._solvers.program import LpResult, Program
from models._system import Array


def bus_prices(model: Model, dispatch: LpResult) -> Array:
    """Unserved load is a plain injection, so its cost less its reduced cost is the bus's marginal price.

    One more MW of load can always be shed. Where load is negative, it can be one MW less of surplus.
    """
    columns, penalties = model.columns(model.network.unserved_mw), model.market.rules.penalties
    prices = (model.program.cost[columns] - dispatch.reduced_cost[columns]) / model.market.step_hours
    floor = np.where(model.horizon.profiles.load_mw < 0, -penalties.surplus_usd_per_mwh, -np.inf)
    return np.clip(prices, floor, penalties.unserved_usd_per_mwh) + 0.0


def with_fast_starts_relaxed(model: Model, integers: Array) -> Program:
    """The dispatch LP in which a running fast-start unit may be committed in part, and so set the price."""
    program, thermal = model.program, model.thermal
    x = np.zeros(len(program.cost))
    x[program.integer] = integers
    fixed = program.fixing(program.integer, x)
    low, high = fixed.low.copy(), fixed.high.copy()
    for variable in (thermal.on, thermal.start, thermal.stop):
        columns = model.columns(variable)[:, thermal.relaxed_in_pricing]
        low[columns] = 0
        if variable is not thermal.on:
            high[columns] = 1
    for count in model.counts:
        low[model.flat_columns(count.total)] = 0
    return replace(fixed, low=low, high=high)
