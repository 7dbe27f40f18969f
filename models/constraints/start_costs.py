"""What thermal starts cost: the coldest price, less a saving for each time limit that a start meets.

Symbols are those of `thermal.py`. The horizon has T intervals, and a limit spans L of them.
"""

import numpy as np

from models.constraints.linear import Bounds, Linear, RowsAndCosts, Variable, given
from models.constraints.thermal import Thermal
from models.market.fleet import intervals_in
from models.market.horizon import Horizon
from models.market.midnight import offline_hours
from models.system.arrays import Array, Mask


def ran_before_horizon(thermal: Thermal) -> Variable:
    """[limit, interval, unit], given: 1 where a unit ran before the horizon, within the limit."""
    return given((thermal.fleet.warmer_saving_usd.shape[1], *thermal.on.shape))


def start_costs(thermal: Thermal, ran_before: Variable | None, step_hours: float) -> RowsAndCosts:
    """Each limit has a y, the share of its saving that is earned, and a g, the share left for a later start:

        y_t <= v_t
        y_t + g_t <= sum_{k=DT}^{L-1} w_{t-k} + (1 if the unit ran before the horizon, within the limit)
        y_t + g_t <= g_{t-1} + w_{t-DT}            for undecided units, after the first interval

    Only for units with a saving. Without `ran_before`, the horizon's own end stands for the day before.
    The last row only tightens the relaxation, in which one stop could otherwise warm several part starts.
    After an outage a unit may start before DT, so its sum begins at k = 1, and it does without that row.
    """
    fleet, DT = thermal.fleet, thermal.down_intervals
    v, w = thermal.start, thermal.stop
    has_outage = thermal.outage_begins.any(axis=0)
    is_tightened = thermal.undecided & ~has_outage
    is_later = np.arange(v.shape[0])[:, None] > 0
    rows, costs_usd = [], [fleet.coldest_start_usd * v]
    for limit, saving_usd in enumerate(fleet.warmer_saving_usd.T):
        if not (unit := saving_usd > 0).any():
            continue
        y = Variable(0, np.ones((v.shape[0], unit.sum())))
        g = Variable(0, y.high * is_tightened[unit])
        limit_hours = fleet.warmer_before_hours[:, limit]
        L = intervals_in(limit_hours, step_hours)
        earlier = (
            _ran_at_day_end(thermal, limit_hours, step_hours) if ran_before is None else ran_before[limit]
        )
        soonest = np.where(has_outage & _within(thermal, np.zeros(1), limit_hours), 1, DT)
        rows += [
            y <= v[:, unit],
            y + g <= (w.sum_back(soonest, L - 1) + earlier)[:, unit],
            (y + g <= g.previous(0) + w.sum_back(DT, DT)[:, unit]).where(is_later & is_tightened[unit]),
        ]
        costs_usd.append(-saving_usd[unit] * y)
    return RowsAndCosts(rows, costs_usd)


def start_bounds(thermal: Thermal, ran_before: Variable, horizon: Horizon, step_hours: float) -> Bounds:
    """A state gives the hours off, and without one the end of the day-ahead plan does.

    A unit that is on in the state counts as never off, since its stop will be a w.
    """
    if horizon.state:
        before = horizon.state.thermal
        hours_off = np.where(before.on > 0.5, np.inf, before.hours_in_state)
    else:
        assert horizon.day_ahead
        hours_off = offline_hours(horizon.day_ahead.on, step_hours)
    elapsed_hours = np.arange(len(horizon.profiles))[:, None] * step_hours
    limit_hours = thermal.fleet.warmer_before_hours.T[:, None]
    return ran_before.at(_within(thermal, hours_off + elapsed_hours, limit_hours))


def _ran_at_day_end(thermal: Thermal, limit_hours: Array, step_hours: float) -> Linear:
    """sum_{k >= max(T-L+1, 1)} w_{t+k} + (u_{T-1} if t itself is within the limit)"""
    u, w = thermal.on, thermal.stop
    T, L = u.shape[0], intervals_in(limit_hours, step_hours)
    elapsed_hours = np.arange(T)[:, None] * step_hours
    stopped = w.sum_ahead(np.maximum(T - L + 1, 1), T) * _within(thermal, np.zeros(1), limit_hours)
    return stopped + u[-1] * _within(thermal, elapsed_hours, limit_hours)


def _within(thermal: Thermal, hours_off: np.ndarray, limit_hours: Array) -> Mask:
    """A unit whose minimum down time reaches the limit is never within it."""
    return np.maximum(hours_off, thermal.fleet.min_down_hours) < limit_hours - 1e-9
