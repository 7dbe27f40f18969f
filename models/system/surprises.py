"""What is expected of a unit's availability, once the present is known."""

import numpy as np

from models.system.arrays import Array

SAME_MW = 1e-6


def expected_mw(forecast_mw: Array, forecast_now_mw: Array | float, actual_now_mw: Array | float) -> Array:
    """Of later intervals, whose forecast is `forecast_mw`. Nobody is told when a surprise will end.

    So less than was forecast is taken to last, and more to last while the forecast does not fall.
    """
    is_worse = actual_now_mw < forecast_now_mw - SAME_MW
    is_better = (actual_now_mw > forecast_now_mw + SAME_MW) & (forecast_mw >= forecast_now_mw)
    at_best_mw = np.where(is_better, np.maximum(forecast_mw, actual_now_mw), forecast_mw)
    return np.where(is_worse, np.minimum(forecast_mw, actual_now_mw), at_best_mw)
