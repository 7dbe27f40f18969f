"""Past days' forecast errors, added to the forecast whatever its level."""

import numpy as np

from forecasting.interface import Array


def error_scenarios(
    past_errors: Array, latest_error: Array, latest_hour: int, scenarios: int, seed: int
) -> Array:
    """Forecast errors by [scenario, hour from `latest_hour` to midnight, series].

    `past_errors[hour, series]` covers whole days. The latest error decays as those errors did. What the
    decay leaves unexplained is one past path, taken from about the same hour of day.
    """
    leads = np.arange(24 - latest_hour)
    mean = past_errors.reshape(-1, 24, past_errors.shape[1]).mean(axis=0)
    anomaly = past_errors - np.tile(mean, (len(past_errors) // 24, 1))
    decay = _persistence(anomaly) ** leads[:, None]
    starts = path_starts(len(past_errors), latest_hour, len(leads), scenarios, seed)
    surprise = anomaly[starts[:, None] + leads] - decay * anomaly[starts][:, None]
    return mean[latest_hour + leads] + decay * (latest_error - mean[latest_hour]) + surprise


def _persistence(anomaly: Array, lag_hours: int = 3) -> Array:
    """Each series' hourly decay, fitted over a few hours so that short-lived noise does not dominate."""
    covariance = (anomaly[lag_hours:] * anomaly[:-lag_hours]).sum(axis=0)
    correlation = covariance / np.maximum((anomaly**2).sum(axis=0), 1e-9)
    return np.clip(correlation, 0, 1) ** (1 / lag_hours)


def path_starts(hours: int, hour_of_day: int, leads: int, scenarios: int, seed: int) -> np.ndarray:
    """Every past day at this hour first, in random order, and then at the hours nearest to it."""
    starts = np.random.default_rng(seed).permutation(hours - leads + 1)
    hours_apart = np.abs((starts - hour_of_day + 12) % 24 - 12)
    return starts[np.argsort(hours_apart, kind="stable")[:scenarios]]
