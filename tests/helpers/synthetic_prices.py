"""Seeded synthetic prices for the forecasting tests."""

import numpy as np
import pandas as pd


def market(days=40, seed=0, start="2023-01-02", tz=None, persistence=0.8):
    """A daily day-ahead shape, and a real-time spread that is AR(1) with unit shocks of 4 $/MWh."""
    rng = np.random.default_rng(seed)
    times = pd.date_range(start, periods=24 * days, freq="h", tz=tz, name="time")
    day_ahead = 40 - 12 * np.cos(2 * np.pi * (times.hour.to_numpy() - 4) / 24)
    day_ahead += np.repeat(rng.normal(0, 3, days), 24)
    spread = np.zeros(len(times))
    for hour in range(1, len(times)):
        spread[hour] = persistence * spread[hour - 1] + rng.normal(0, 4)
    return pd.DataFrame({"da_lmp": day_ahead, "rt_lmp": day_ahead + spread}, index=times).round(2)


def awkward(kind, days=29, seed=0):
    """Day-ahead and real-time prices of the kinds that a simulated system gives."""
    rng = np.random.default_rng(seed)
    hours = 24 * days
    steps = np.tile(np.repeat([0.0, 18, 22, 22, 31, 22], 4), days)
    shifted = steps + np.repeat(rng.choice([0, 0, 0, -4, 9], hours // 6), 6)
    spikes = np.repeat(rng.random(hours // 2) < 0.02, 2) * rng.choice([500.0, 3500.0], hours)
    last_day = np.arange(hours) >= hours - 24
    return {
        "zero": (0 * steps, 0 * steps),
        "constant": (0 * steps + 25, 0 * steps + 25),
        "solver_noise": (25 + 1e-9 * rng.normal(size=hours) + 10 * last_day, 25 + shifted - steps),
        "equal": (steps, steps),
        "flat_stretches": (steps, shifted),
        "negative": (steps - 30, shifted - 35),
        "spikes": (steps, shifted + spikes),
        "spikes_on_zero": (0 * steps, spikes),
        "first_spike": (steps, shifted + 3500 * (np.arange(hours) == hours - 20)),
        "trend": (steps, steps + 1.008 ** np.arange(hours)),
    }[kind]


AWKWARD = (
    "zero",
    "constant",
    "solver_noise",
    "equal",
    "flat_stretches",
    "negative",
    "spikes",
    "spikes_on_zero",
    "first_spike",
    "trend",
)
