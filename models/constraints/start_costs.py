"""What thermal starts cost: the coldest price, less a saving for each time limit that a start meets.

Symbols are those of `thermal.py`. The horizon has T intervals, and a limit spans L of them.
"""

import numpy as np

from models.constraints.linear import Linear, RowsAndCosts, Variable
from models.constraints.thermal import Thermal
from models.market.fleet import intervals_in
from models.market.horizon import Horizon
from models.market.midnight import offline_hours
from models.system.arrays import Array, Mask


def start_costs(thermal: Thermal, horizon: Horizon, step_hours: float) -> RowsAndCosts:
    """Each limit has a y in [0, 1], the share of its saving that is earned:

        y_t <= v_t
        y_t <= sum_{k=DT}^{L-1} w_{t-k} + (1 if the unit ran before the horizon, within the limit)

    Only where there is a saving and the unit may start, be it only in pricing. With no state before the
    horizon, v is 0 in the first interval, so u there pays the start of a unit that was off at midnight.
    """
    fleet, DT = thermal.fleet, thermal.down_intervals
    u, v, w = thermal.on, thermal.start, thermal.stop
    costs_usd = [fleet.coldest_start_usd * v]
    if horizon.first_start_usd is not None:
        costs_usd.append(horizon.first_start_usd[thermal.in_model] * u[0])
    rows = []
    for saving_usd, limit_hours in zip(fleet.warmer_saving_usd.T, fleet.warmer_before_hours.T, strict=True):
        may_save = ((v.high > 0) | thermal.relaxed_in_pricing) & (saving_usd > 0)
        if not may_save.any():
            continue
        y = Variable(0, np.ones(may_save.sum()))
        L = intervals_in(limit_hours, step_hours)
        is_warm = w.sum_back(DT, L - 1) + _ran_before_horizon(thermal, horizon, limit_hours, step_hours)
        rows += [y <= v[may_save], y <= is_warm[may_save]]
        costs_usd.append(-np.broadcast_to(saving_usd, v.shape)[may_save] * y)
    return RowsAndCosts(rows, costs_usd)


def _ran_before_horizon(
    thermal: Thermal, horizon: Horizon, limit_hours: Array, step_hours: float
) -> Linear | Mask:
    """At least 1 where a unit ran before the horizon, less than `limit_hours` before interval t.

    A state gives the hours off. For a unit that is on in it this is 0, since its stop will be a w. Without a
    state, the end of the day stands for that of the day before: a window takes the day-ahead plan's, and
    the day-ahead market its own:

        sum_{k >= max(T-L+1, 1)} w_{t+k} + (u_{T-1} if t itself is within the limit)

    A unit whose minimum down time reaches the limit is never within it.
    """
    u, w, before = thermal.on, thermal.stop, thermal.before
    T, L = len(horizon.profiles), intervals_in(limit_hours, step_hours)
    elapsed_hours = np.arange(T)[:, None] * step_hours

    def within_limit(hours_off: np.ndarray | float) -> Mask:
        return np.maximum(hours_off, thermal.fleet.min_down_hours) < limit_hours - 1e-9

    if before:
        return within_limit(np.where(before.on > 0.5, np.inf, before.hours_in_state) + elapsed_hours)
    if horizon.day_ahead:
        day_ahead_on = horizon.day_ahead.on[:, thermal.in_model]
        return within_limit(offline_hours(day_ahead_on, step_hours) + elapsed_hours)
    return w.sum_ahead(np.maximum(T - L + 1, 1), T) * within_limit(0) + u[-1] * within_limit(elapsed_hours)
