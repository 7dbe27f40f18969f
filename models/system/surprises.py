"""What is expected of a unit's availability, once the present is known."""

import numpy as np

from models.system.arrays import Array

SAME_MW = 1e-6


def known_mw(forecast_mw: Array, actual_mw: Array, now: int) -> Array:
    """[interval, unit]: the actuals up to and including `now`, and from there on what is expected.

    Nobody is told when a surprise will end. Less than was forecast is taken to last. So is more, but it
    falls where the forecast does, and no faster.
    """
    later_mw, present_mw = forecast_mw[now + 1 :], actual_mw[now]
    extra_mw = present_mw - forecast_mw[now]
    fallen_mw = np.where(later_mw > SAME_MW, later_mw + extra_mw, 0.0)
    at_best_mw = np.where(later_mw < forecast_mw[now], fallen_mw, np.maximum(later_mw, present_mw))
    expected_mw = np.where(extra_mw > SAME_MW, at_best_mw, later_mw)
    expected_mw = np.where(extra_mw < -SAME_MW, np.minimum(later_mw, present_mw), expected_mw)
    return np.vstack([actual_mw[: now + 1], expected_mw])
