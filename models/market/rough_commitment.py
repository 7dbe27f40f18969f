"""A commitment without a solver: not the best, but within the units' rules."""

import numpy as np

from models.market.commitment import bound_by_state
from models.market.fleet import intervals_in
from models.market.horizon import Horizon, Market
from models.system.arrays import Array, Mask


def kept_on_as_needed(market: Market, horizon: Horizon, wanted: Mask) -> Array:
    """Statuses that are on where wanted and allowed, and longer where a minimum time or a ramp needs it."""
    fleet, before = market.fleet, horizon.state.thermal if horizon.state else None
    low, high = bound_by_state(fleet, horizon.commitment, before, market.step_hours)
    on = ((wanted & horizon.commitment.may_start) | (low > 0)) & (high > 0)
    elapsed = np.arange(len(on))[:, None]
    if before:
        above_mw = before.output_mw - fleet.min_mw - fleet.shutdown_output_mw
        on |= (before.on > 0.5) & (above_mw - elapsed * fleet.interval_ramp_down_mw > 1e-6)
    UT, DT = (intervals_in(hours, market.step_hours) for hours in (fleet.min_up_hours, fleet.min_down_hours))
    next_on = np.minimum.accumulate(np.where(on, elapsed, np.inf)[::-1])[::-1]
    was_on, on_until = before.on > 0.5 if before else on[0], np.zeros(len(fleet))
    for t in range(len(on)):
        on_until = np.where(on[t] & ~was_on, t + UT, on_until)
        on[t] |= was_on & ((t < on_until) | (next_on[t] - t < DT) | ~horizon.commitment.may_stop[t])
        was_on = on[t] & (high[t] > 0)
    return np.clip(on, low, high)
