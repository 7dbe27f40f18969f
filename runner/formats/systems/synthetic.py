"""Synthetic weather, days and forecast errors, for a case that lacks them."""

from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta

import numpy as np

from models.system.arrays import Array
from models.system.profiles import Profiles

LOAD_ERROR = 0.015
RENEWABLE_ERROR = 0.15
HOURLY_CORRELATION = 0.9


def persistent_noise(rng: np.random.Generator, hours: int, columns: int, correlation: float) -> Array:
    """Independent stationary AR(1) columns of mean 0 and variance 1."""
    noise = rng.standard_normal((hours, columns))
    for hour in range(1, hours):
        noise[hour] = correlation * noise[hour - 1] + np.sqrt(1 - correlation**2) * noise[hour]
    return noise


def forecast_and_actual(
    output: Callable[[Array], Array], known: Array, spread: float, unknown: Array
) -> Array:
    """The forecast is the mean over the unknown, standard normal part of the weather, so it is unbiased."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(15)
    forecast = np.average(output(known + spread * nodes[:, None]), axis=0, weights=weights)
    return np.array([forecast, output(known + spread * unknown)])


def sun_height(day: Array, hour: Array, latitude_degrees: float) -> Array:
    """The sine of the sun's elevation in the middle of each hour, 0 at night."""
    declination = np.radians(-23.44) * np.cos(2 * np.pi * (day + 10) / 365)
    latitude, angle = np.radians(latitude_degrees), np.radians(15 * (hour + 0.5 - 12))
    height = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(angle)
    return np.maximum(height, 0)


def repeat_first_day(hourly: Profiles, days: int) -> Profiles:
    """`days` copies of the first 24 hours, the last of them on the original date."""
    rows = np.tile(np.arange(24), days)
    return hourly.changed(hourly.start - timedelta(days=days - 1), 60, lambda series: series[rows])


def error_factors(hours: int, renewables: int, seed: int) -> tuple[Array, Array]:
    """One plus a persistent, unbiased error: [hour, 1] for load, and [hour, renewable]."""
    rng = np.random.default_rng(seed)
    # Drawn backwards in time, so that asking for more history leaves the last days as they were.
    noise = persistent_noise(rng, hours, 1 + renewables, HOURLY_CORRELATION)[::-1]
    return 1 + LOAD_ERROR * noise[:, :1], np.maximum(1 + RENEWABLE_ERROR * noise[:, 1:], 0.0)


def with_errors(forecast: Profiles, seed: int) -> Profiles:
    low, high = forecast.renewable_min_mw, forecast.renewable_max_mw
    load_factor, factor = error_factors(len(forecast), high.shape[1], seed)
    on_fixed_schedule = (low == high).all(axis=0)
    factor = np.where(on_fixed_schedule, 1.0, factor)
    load_mw = forecast.load_mw * load_factor
    return replace(forecast, load_mw=load_mw, renewable_min_mw=low * factor, renewable_max_mw=high * factor)


def note(days: int, seed: int) -> str:
    return (
        f"Actuals and history are synthetic: each of {days} days repeats the file's first 24 hours as its "
        f"forecast, with errors of {LOAD_ERROR:.1%} in load and {RENEWABLE_ERROR:.0%} in curtailable "
        f"renewables (standard deviations; hourly correlation {HOURLY_CORRELATION}; seed {seed})."
    )
