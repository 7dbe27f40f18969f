"""A tail that is given as cuts. It adds a variable for each scenario, and a row for each cut."""

import numpy as np

from models.constraints.linear import Linear, RowsAndCosts, Variable, end_to_end
from models.constraints.storage import Storage
from models.constraints.thermal import Thermal
from models.market.horizon import Horizon, Market
from models.market.tail import Cuts, WholeUnitCost, WindowEnd


def cut_tail(
    storage: Storage, thermal: Thermal, market: Market, horizon: Horizon, cuts: Cuts
) -> RowsAndCosts:
    """The cost is the mean of theta_s + risk aversion * excess_s, and each plant's cost of whole units:

    theta_s >= constant + slopes . the window's end          for each cut of scenario s
    excess_s >= theta_s - the mean of theta                  and excess_s >= 0
    """
    level_mwh = storage.last_level_mwh
    end = end_to_end(
        WindowEnd(
            level_mwh,
            storage.generate.count[-1],
            storage.pump.count[-1],
            thermal.on[-1],
            thermal.start,
            thermal.stop,
        )
    )
    theta_usd = Variable(-np.inf, np.full(len(cuts.weights), np.inf))
    rows = [end @ cuts.slopes.T + cuts.constants_usd <= theta_usd[cuts.scenario]]
    costs_usd = [cuts.weights * theta_usd]
    if cuts.risk_aversion:
        excess_usd = Variable(0, np.full(len(cuts.weights), np.inf))
        rows.append(theta_usd @ (np.eye(len(cuts.weights)) - cuts.weights[:, None]) <= excess_usd)
        costs_usd.append(cuts.risk_aversion * cuts.weights * excess_usd)
    for p, cost in cuts.whole_unit_costs.items():
        family = _whole_unit_cost(level_mwh[p], cost, horizon.start_level_mwh(market)[p])
        rows += family.rows
        costs_usd += family.costs_usd
    return RowsAndCosts(rows, costs_usd)


def _whole_unit_cost(e: Linear, cost: WholeUnitCost, start_mwh: float) -> RowsAndCosts:
    """The function is convex in pieces. The level lies in one piece i, and fills its segments j in order:

    sum z_i = 1        filled_j <= width_j z_i        e = sum first level_i z_i + sum filled_j
    """
    width_mwh = np.diff(cost.levels_mwh)
    slope = np.diff(cost.costs_usd) / width_mwh
    piece = np.r_[0, np.cumsum(np.diff(slope) < 0)]
    first = np.flatnonzero(np.diff(piece, prepend=-1))
    z, filled_mwh = Variable(0, np.ones(len(first)), integer=True), Variable(0, width_mwh)
    # Counting from the start level keeps coefficients, and so rounding errors, small.
    rise_mwh = ((cost.levels_mwh[first] - start_mwh).round(10) * z).sum(axis=0) + filled_mwh.sum(axis=0)
    rows = [z.sum(axis=0) == 1, filled_mwh <= width_mwh * z[piece], e - start_mwh == rise_mwh]
    return RowsAndCosts(rows, [cost.costs_usd[first] * z, slope * filled_mwh])
