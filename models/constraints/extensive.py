"""The paper's tail as written: each scenario has its own plant schedule, without start costs."""

import numpy as np

from models.constraints.linear import RowsAndCosts, Variable, total
from models.constraints.storage import (
    Storage,
    generating_costs_usd,
    plant_operation,
    pump_start_cap,
    storage_variables,
    within_room,
)
from models.constraints.water import level_value
from models.market.horizon import Horizon, Market
from models.market.tail import PriceTail


def extensive_tail(window: Storage, market: Market, horizon: Horizon, tail: PriceTail) -> RowsAndCosts:
    """The cost is minus each plant's risk measure of its profit in the scenarios:

        trading = the sum over t of price * dt * (net output - day-ahead net output), less generating costs
        profit = trading + the value of the water left over
        threshold - shortfall <= profit, and shortfall >= 0

    The mean of the worst k profits is the greatest threshold - (the sum of the shortfalls) / k.
    """
    scenarios, intervals, plants = tail.prices_usd_per_mwh.shape
    dt, risk = market.step_hours, tail.risk
    outlook = horizon.plant_outlook(market).cut(len(horizon.profiles))
    storage = storage_variables(market, (scenarios, intervals), outlook)
    rows = plant_operation(storage, market, window.last_level_mwh) + within_room(storage, market, outlook)
    rows += pump_start_cap(storage, market, window.pump.count[-1], horizon.profiles.end.minute)
    net_mw = (storage.generate.power_mw - storage.pump.power_mw) @ market.groups.owners
    trading_usd = (tail.prices_usd_per_mwh * dt * net_mw).sum(axis=1) - tail.day_ahead_revenue_usd(dt)
    for cost_usd in generating_costs_usd(storage, market):
        trading_usd = trading_usd - (cost_usd @ market.groups.owners).sum(axis=1)
    leftover_usd, valued = level_value(storage.last_level_mwh, horizon.day_end_values(market))
    rows.append(valued)
    mean_usd = 1 / scenarios * total([trading_usd, leftover_usd])
    if risk.weight == 0:
        return RowsAndCosts(rows, [-mean_usd])

    k = risk.worst_count(scenarios)
    threshold_usd = Variable(-np.inf, np.full(plants, np.inf))
    shortfall_usd = Variable(0, np.full((scenarios, plants), np.inf if k > 1 else 0.0))
    rows.append(threshold_usd - shortfall_usd <= trading_usd + leftover_usd)
    worst_usd = total([threshold_usd, -1 / k * shortfall_usd])
    return RowsAndCosts(rows, [-(1 - risk.weight) * mean_usd, -risk.weight * worst_usd])
