"""The paper's tail as written: each scenario has its own plant schedule, without start costs."""

import cvxpy as cp
import numpy as np
from scipy import sparse

from models.constraints.part import Part, each, linear, variable
from models.constraints.storage import Storage, operation, storage_variables
from models.constraints.water import final_level_value, meet_target
from models.market.horizon import Horizon, Market
from models.market.tail import PriceTail


def extensive_part(window: Storage, market: Market, horizon: Horizon, tail: PriceTail) -> Part:
    """Minus each plant's risk measure of sum_t price * (net output - day-ahead net output) * dt."""
    scenarios, intervals, plants = tail.prices_usd_per_mwh.shape
    owners = market.groups.owners
    x = storage_variables(market, intervals, scenarios)
    rows = operation(
        x, market, window.last(plants) @ window.level_mwh, window.last(len(owners)) @ window.pump.count
    )
    over_time = each(scenarios, np.tile(np.eye(plants), intervals))
    earnings = over_time @ sparse.diags_array(tail.prices_usd_per_mwh.ravel() * market.step_hours)
    revenue_usd = linear([(earnings @ matrix, power) for matrix, power in x.net_output(owners.T)])
    profit_usd = revenue_usd - tail.day_ahead_revenue_usd(market.step_hours).ravel()
    if horizon.day_end is None:
        rows += meet_target(x, market)
    else:
        leftover_usd, valued = final_level_value(x, horizon.day_end)
        profit_usd, rows = profit_usd + leftover_usd, rows + valued
    risk, mean_usd = tail.risk, cp.sum(profit_usd) / scenarios
    if risk.weight == 0:
        return Part(rows, -mean_usd)

    # The mean of the worst k is the greatest threshold - sum (threshold - profit)+ / k.
    worst = risk.worst_count(scenarios)
    threshold_usd = variable(-np.inf, np.full(plants, np.inf))
    shortfall_usd = variable(0, np.full(scenarios * plants, np.inf if worst > 1 else 0.0))
    rows.append(np.tile(np.eye(plants), (scenarios, 1)) @ threshold_usd - shortfall_usd <= profit_usd)
    worst_usd = cp.sum(threshold_usd) - cp.sum(shortfall_usd) / worst
    return Part(rows, -(1 - risk.weight) * mean_usd - risk.weight * worst_usd)
