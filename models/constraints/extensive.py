"""The paper's tail as written: each scenario has its own plant schedule, without start costs."""

import cvxpy as cp
import numpy as np

from models.constraints.linear import RowsAndCost, Variable
from models.constraints.storage import Storage, plant_operation, storage_variables
from models.constraints.water import last_level_value, meet_target
from models.market.horizon import Horizon, Market
from models.market.tail import PriceTail


def extensive_tail(window: Storage, market: Market, horizon: Horizon, tail: PriceTail) -> RowsAndCost:
    """The cost is minus each plant's risk measure of its profit in the scenarios:

        profit = the sum over t of price * dt * (net output - day-ahead net output), plus a soft end's value
        threshold - shortfall <= profit, and shortfall >= 0

    The mean of the worst k profits is the greatest threshold - (the sum of the shortfalls) / k.
    """
    scenarios, intervals, plants = tail.prices_usd_per_mwh.shape
    dt, risk = market.step_hours, tail.risk
    storage = storage_variables(market, (scenarios, intervals))
    rows = plant_operation(storage, market, window.last_level_mwh, window.pump.count[-1])
    net_mw = (storage.generate.power_mw - storage.pump.power_mw) @ market.groups.owners
    profit_usd = (tail.prices_usd_per_mwh * dt * net_mw).sum(axis=1) - tail.day_ahead_revenue_usd(dt)
    if horizon.day_end is None:
        rows += meet_target(storage, market)
    else:
        leftover_usd, valued = last_level_value(storage, horizon.day_end)
        profit_usd += leftover_usd
        rows.append(valued)
    mean_usd = cp.sum(profit_usd.to_cvxpy()) / scenarios
    if risk.weight == 0:
        return RowsAndCost(rows, -mean_usd)

    k = risk.worst_count(scenarios)
    threshold_usd = Variable(-np.inf, np.full(plants, np.inf))
    shortfall_usd = Variable(0, np.full((scenarios, plants), np.inf if k > 1 else 0.0))
    rows.append(threshold_usd - shortfall_usd <= profit_usd)
    worst_usd = threshold_usd.total() - shortfall_usd.total() / k
    return RowsAndCost(rows, -(1 - risk.weight) * mean_usd - risk.weight * worst_usd)
