"""A tail that is given as cuts. It adds a variable for each scenario, and a row for each cut."""

import numpy as np

from models.constraints.linear import Linear, Rows, RowsAndCosts, Variable, end_to_end
from models.constraints.storage import Storage
from models.constraints.thermal import Thermal
from models.constraints.water import level_reach_mwh, towards_target
from models.market.horizon import Horizon, Market
from models.market.tail import Cuts, WholeUnitCost, WindowEnd


def cut_tail(
    storage: Storage, thermal: Thermal, market: Market, horizon: Horizon, cuts: Cuts
) -> RowsAndCosts:
    """The cost is the weighted sum of the scenarios' theta_s, and each plant's cost of whole units:

    theta_s >= constant + slopes . the window's end          for each cut of scenario s
    """
    level_mwh = storage.last_level_mwh
    paid_mwh, rows = _missed_in_cuts(level_mwh, market, horizon)
    target = towards_target(storage, market, horizon, paid_mwh)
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
    rows += [*target.rows, end @ cuts.slopes.T + cuts.constants_usd <= theta_usd[cuts.scenario]]
    costs_usd = [*target.costs_usd, cuts.weights * theta_usd]
    for p, cost in cuts.whole_unit_costs.items():
        family = _whole_unit_cost(level_mwh[p], cost, horizon.start_level_mwh(market)[p])
        rows += family.rows
        costs_usd += family.costs_usd
    return RowsAndCosts(rows, costs_usd)


def _missed_in_cuts(e: Linear, market: Market, horizon: Horizon) -> tuple[Linear | float, list[Rows]]:
    """How far the level is under L, from which every pump throughout just meets the day's target.

        paid <= (L - e_min) y        e + paid <= L + (e_max - L) (1 - y)        y is 0 or 1

    The cuts charge for that much, and so the window only for what whole units miss beyond it.
    """
    if horizon.may_miss is None or horizon.day_end is not None:
        return 0.0, []
    plants, groups = market.system.plants, market.groups
    after = horizon.plant_outlook(market).cut(len(horizon.profiles))
    stored_mw = groups.max_mw("pump", after.available_mw) * groups.sizes * groups.values("pump_efficiency")
    e_min, e_max, target_mwh = np.transpose(
        [(plant.min_level_mwh, plant.max_level_mwh, plant.day_end_range_mwh[0]) for plant in plants]
    )
    L = target_mwh - (stored_mw @ groups.owners + after.inflow_mw).sum(axis=0) * market.step_hours
    may_be_under = horizon.may_miss & (np.maximum(e_min, level_reach_mwh(market, horizon)[:, 0]) < L)
    y, paid_mwh = (
        Variable(0, 1.0 * may_be_under, integer=True),
        Variable(0, may_be_under * (L - e_min).clip(min=0)),
    )
    rows = [paid_mwh <= (L - e_min) * y, e + paid_mwh <= L + (e_max - L) * (1 - y)]
    return paid_mwh, [each.where(may_be_under) for each in rows]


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
