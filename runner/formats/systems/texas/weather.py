"""Synthetic wind, sun, water and load errors for Texas. Every figure is assumed.

The case has no coordinates, so weather is shared by the state, by an area, and by the units at one place.
Each function returns [forecast or actual, hour, column].
"""

import numpy as np
import pandas as pd
from scipy.special import expit

from models.system.arrays import Array
from runner.formats.systems.synthetic import forecast_and_actual, persistent_noise, sun_height

LATITUDE_DEGREES = 31
SOLAR_NOON_HOUR = 12.6  # on Central Standard Time
COASTAL_AREA = "4"  # a sea breeze peaks in the afternoon, and inland wind at night
AREA_LOAD_ERROR = 0.035
FLEET_PEAK_SHARE = 0.95  # of capacity, after wakes, outages and losses
# Shares of variance: the state's, an area's, a site's own.
_WEATHER_SHARES, _ERROR_SHARES, _LOAD_SHARES = (0.55, 0.35, 0.1), (0.35, 0.4, 0.25), (0.55, 0.45, 0.0)
_LOAD, _WIND, _SOLAR, _HYDRO = range(4)  # Each has its own stream, so a real series changes no other.


def load_factors(times: pd.DatetimeIndex, areas: pd.Index, seed: int) -> Array:
    rng = np.random.default_rng([seed, _LOAD])
    errors = AREA_LOAD_ERROR * _field(rng, len(times), areas.to_numpy(), 12, _LOAD_SHARES)
    return np.array([np.ones_like(errors), 1 + errors])


def wind_shares(times: pd.DatetimeIndex, areas: np.ndarray, seed: int) -> Array:
    rng = np.random.default_rng([seed, _WIND])
    peak_hour = np.where(areas == COASTAL_AREA, 17, 0)
    daily = np.cos(2 * np.pi * (times.hour.to_numpy()[:, None] - peak_hour) / 24)
    usual = -0.75 + 0.3 * _season(times, peak_day=100) + (0.45 + 0.2 * _season(times, peak_day=200)) * daily
    known = usual + 1.4 * _field(rng, len(times), areas, 24, _WEATHER_SHARES)
    return FLEET_PEAK_SHARE * _shares(known, 0.65, _field(rng, len(times), areas, 6, _ERROR_SHARES))


def solar_shares(times: pd.DatetimeIndex, areas: np.ndarray, seed: int) -> Array:
    rng = np.random.default_rng([seed, _SOLAR])
    solar_hour = times.hour.to_numpy() + 12 - SOLAR_NOON_HOUR
    clear_sky = sun_height(times.day_of_year.to_numpy(), solar_hour, LATITUDE_DEGREES)[:, None] ** 0.6
    known = (
        1.4 + 0.3 * _season(times, peak_day=200) + 1.2 * _field(rng, len(times), areas, 24, _WEATHER_SHARES)
    )
    return (
        FLEET_PEAK_SHARE * clear_sky * _shares(known, 0.9, _field(rng, len(times), areas, 4, _ERROR_SHARES))
    )


def hydro_shares(times: pd.DatetimeIndex, areas: np.ndarray, seed: int) -> Array:
    """Releases follow the month's water and the afternoon's load, and are known a day ahead."""
    rng = np.random.default_rng([seed, _HYDRO])
    daily = np.cos(2 * np.pi * (times.hour.to_numpy()[:, None] - 16) / 24)
    water = 0.4 * _season(times, peak_day=140) + 0.4 * _field(rng, len(times), areas, 720, _WEATHER_SHARES)
    return np.array([expit(-1.9 + water + 0.7 * daily)] * 2)


def _season(times: pd.DatetimeIndex, peak_day: int) -> Array:
    return np.cos(2 * np.pi * (times.day_of_year.to_numpy()[:, None] - peak_day) / 366)


def _field(
    rng: np.random.Generator, hours: int, areas: np.ndarray, memory_hours: float, shares: tuple[float, ...]
) -> Array:
    """[hour, site], standard normal."""
    names, area_of = np.unique(areas, return_inverse=True)
    noise = persistent_noise(rng, hours, 1 + len(names) + len(areas), np.exp(-1 / memory_hours))
    state, by_area, own = np.split(noise, [1, 1 + len(names)], axis=1)
    weights = np.sqrt(shares)
    return weights[0] * state + weights[1] * by_area[:, area_of] + weights[2] * own


def _shares(known: Array, spread: float, unknown: Array) -> Array:
    sites = zip(known.T, unknown.T, strict=True)
    return np.stack([forecast_and_actual(expit, seen, spread, unseen) for seen, unseen in sites], axis=-1)
