"""Small synthetic systems, and a short way to simulate them."""

from dataclasses import replace
from datetime import datetime, timedelta
from types import SimpleNamespace

import numpy as np

from models.solvers.stopwatch import Stopwatch
from models.system.case import System, ThermalState
from models.system.devices import Line, Plant, PshUnit, Renewable, ThermalUnit
from models.system.profiles import Profiles
from runner.settings.options import Options, settings_of
from runner.simulation.day import kept_schedule
from runner.simulation.day_ahead import clear_day_ahead
from runner.simulation.horizons import Progress, window_horizon
from runner.simulation.real_time_day import real_time_day
from runner.simulation.records import DayForecasts
from runner.simulation.rolling import roll
from runner.simulation.targets import Room
from runner.sweep import jobs

START = datetime(2025, 6, 1)


def settings_with(**keywords):
    return settings_of(Options(**keywords))


def exact(window_hours=3, step_minutes=60, day_end="hard", solver="scip", **others):
    lac = {"window_hours": window_hours, "step_minutes": step_minutes, "day_end": day_end}
    return settings_with(**{"gap": 0, "solver": solver} | lac | others)


def linear_unit(name, bus, max_mw, usd_per_mwh, min_mw=0.0, **others):
    return ThermalUnit(name, bus, (min_mw, max_mw), (min_mw * usd_per_mwh, max_mw * usd_per_mwh), **others)


def profiles(load_mw, wind_mw=None, reserve_mw=0.0, step_minutes=60, start=START):
    load = np.array(load_mw, dtype=float).reshape(len(load_mw), -1)
    wind = np.zeros((len(load), 0)) if wind_mw is None else np.array(wind_mw, dtype=float)[:, None]
    return Profiles(
        start, step_minutes, load, np.zeros_like(wind), wind, np.full(len(load), float(reserve_mw))
    )


def state(units, output_mw, hours=100.0):
    output = np.array(output_mw, dtype=float)
    on = (output > 0) | [unit.must_run for unit in units]
    return ThermalState(on.astype(float), np.full(len(units), hours), output, np.zeros(len(units)))


def one_bus(units, load_mw, actual_mw=None, plants=(), initial=None, reserve_mw=0.0):
    forecast = profiles(load_mw, reserve_mw=reserve_mw)
    actual = forecast if actual_mw is None else profiles(actual_mw, reserve_mw=reserve_mw)
    return System(
        "one bus", ("a",), tuple(units), forecast, actual, plants=tuple(plants), initial_state=initial
    )


def with_series(case, forecast=None, actual=None):
    """As in actual={"thermal_available_mw": {"coal": [100, 0]}}. The actuals are otherwise the forecast's."""

    def arrays(given):
        return {
            key: {name: np.array(each, float) for name, each in named.items()} for key, named in given.items()
        }

    forecast = arrays(forecast or {})
    return replace(
        case,
        forecast=replace(case.forecast, **forecast),
        actual=replace(case.actual, **forecast | arrays(actual or {})),
    )


def random_plant(rng, name="lake", bus="a", block=True, **others):
    def unit(index):
        top, pump = rng.choice([30.0, 40.0, 55.0], 2)
        efficiencies = rng.choice([0.8, 0.9], 2)
        return PshUnit(
            f"{name}{index}", 0.6 * top, top, pump if block else pump / 2, pump, *efficiencies, 20, 30
        )

    units = tuple(unit(index) for index in range(rng.integers(1, 4)))
    level = float(rng.uniform(60, 160))
    return Plant(name, bus, units, 10.0, 220.0, level, level, **others)


def random_system(seed, hours=8, plants=1, **plant_options):
    """Three buses in a ring, with slow and fast units, wind and forecast errors."""
    rng = np.random.default_rng(seed)
    slow = {"min_up_hours": 3, "min_down_hours": 2, "ramp_up_mw_per_h": 60, "ramp_down_mw_per_h": 60}
    starts = {"start_after_hours": (0, 3), "start_costs_usd": (200, 500)}
    limits = {"startup_limit_mw": 70, "shutdown_limit_mw": 70}
    units = (
        ThermalUnit("base", "a", (80, 160, 260), (1200, 2200, 4000), must_run=True, **slow),
        ThermalUnit("mid", "b", (40, 100, 180), (1300, 2900, 5600), **slow, **starts, **limits),
        linear_unit("peak1", "c", 80, 70, 20, fast_start=True, min_up_hours=2, min_down_hours=2, **starts),
        linear_unit("peak2", "b", 120, 110, 10, fast_start=True, start_costs_usd=(50,)),
    )
    load = (290 - 150 * np.cos(np.linspace(0, 5, hours)) + rng.normal(0, 20, hours))[:, None] * [
        0.2,
        0.3,
        0.5,
    ]
    wind = rng.uniform(0, 90, hours)
    actual = profiles(
        load * rng.normal(1, 0.1, (hours, 1)), np.clip(wind + rng.normal(0, 30, hours), 0, 120), 15
    )
    return System(
        name="ring",
        buses=("a", "b", "c"),
        thermal_units=units,
        forecast=profiles(load, wind, 15),
        actual=actual,
        renewables=(Renewable("wind", "a"),),
        lines=tuple(Line(a + b, a, b, 0.1, 150, 240) for a, b in ("ab", "bc", "ac")),
        plants=tuple(random_plant(rng, f"lake{p}", "cb"[p], **plant_options) for p in range(plants)),
    )


def past_days(case, error_mw=0.0):
    """Three days whose load errors are noise of this size."""
    forecast = case.forecast.changed(
        START - timedelta(days=3), 60, lambda each: np.resize(each, (72, *each.shape[1:]))
    )
    noise = np.random.default_rng(0).normal(0, error_mw, forecast.load_mw.shape)
    return replace(case, forecast=forecast, actual=replace(forecast, load_mw=forecast.load_mw + noise))


def noisy_forecasts(case, day_ahead, scenarios=4, seed=0):
    rng = np.random.default_rng(seed)
    prices = day_ahead.lmp_usd_per_mwh[:, [case.buses.index(plant.bus) for plant in case.plants]]
    paths = np.minimum(prices, 150) + rng.normal(0, 20, (len(prices), scenarios, len(prices), 1))
    return DayForecasts(paths.mean(axis=1), paths, np.eye(len(prices)))


def simulate(case, variant, settings=None, day_ahead=None, forecasts=None, past=None):
    settings = settings or exact()
    day_ahead = day_ahead or clear_day_ahead(case, settings)
    if variant.needs_prices and forecasts is None:
        forecasts = noisy_forecasts(case, day_ahead)
    rows = jobs.variant_day(case, settings, variant, "model", past, day_ahead, forecasts)
    assert rows.summary.violations == 0, rows.summary.reason
    return SimpleNamespace(summary=rows.summary.cells, **rows.tables)


def rolled(case, variant, settings, day_ahead, forecasts=None, past=None):
    return kept_schedule(list(roll(real_time_day(case, settings, day_ahead, forecasts, past), variant)))


def first_window(day, variant, intervals, with_room=False):
    known = day.knowledge.at(0, intervals)
    known = Room(day).added_to(known) if with_room else known
    return window_horizon(day, variant, Progress.at_start(day), intervals, known, Stopwatch())
