"""Bus prices from the duals of a dispatch LP."""

from dataclasses import replace

import numpy as np

from models.clearing.factory import Model
from models.solvers.program import LpResult, Program
from models.solvers.search import solve_lp
from models.system.arrays import Array

_MORE_LOAD_MW = 1e-3
_ROUNDING = 1e-6


def market_prices(model: Model, lp: Program, dispatch: LpResult) -> Array:
    """The prices of `dispatch`, which solves `lp`.

    Where output that cannot fall just meets the load, the surplus penalty is a valid dual although nothing
    is in surplus. The cost of a little more load then stands instead.
    """
    prices = bus_prices(model, dispatch)
    has_surplus = (model.values(dispatch.x, model.network.surplus_mw) > _ROUNDING).any(axis=1, keepdims=True)
    is_spurious = (prices < _ROUNDING - model.market.rules.penalties.surplus_usd_per_mwh) & ~has_surplus
    if not is_spurious.any():
        return prices
    more_mw = np.zeros(len(lp.cost))
    more_mw[model.columns(model.network.unserved_mw)[is_spurious]] = _MORE_LOAD_MW
    shift = lp.matrix @ more_mw
    loaded = replace(lp, row_low=lp.row_low + shift, row_high=lp.row_high + shift, high=lp.high + more_mw)
    return bus_prices(model, solve_lp(loaded))


def bus_prices(model: Model, dispatch: LpResult) -> Array:
    """Unserved load is a plain injection, so its cost less its reduced cost is the bus's marginal price.

    One more MW of load can always be shed. Where load is negative, it can be one MW less of surplus.
    """
    columns = model.columns(model.network.unserved_mw)
    penalties = model.market.rules.penalties
    prices = (model.program.cost[columns] - dispatch.reduced_cost[columns]) / model.market.step_hours
    floor = np.where(model.horizon.profiles.load_mw < 0, -penalties.surplus_usd_per_mwh, -np.inf)
    return np.clip(prices, floor, penalties.unserved_usd_per_mwh) + 0.0


def pricing_lp(model: Model, integers: Array) -> Program:
    """The dispatch LP. Under ELMP a running fast-start unit may be partly committed, and set the price."""
    fixed = model.program.with_integers_at(integers)
    if model.market.rules.pricing != "elmp":
        return fixed
    low, high = fixed.low.copy(), fixed.high.copy()
    for variable in (model.thermal.on, model.thermal.start, model.thermal.stop):
        columns = model.columns(variable)[:, model.thermal.relaxed_in_pricing]
        low[columns] = 0
        if variable is not model.thermal.on:
            high[columns] = 1
    for count in model.counts:
        low[model.columns(count.total)] = 0
    return replace(fixed, low=low, high=high)
