"""Synthetic forced outages, drawn from each unit's outage rate and repair time."""

from dataclasses import replace
from hashlib import sha256

import numpy as np

from models.system.arrays import Array, Mask
from models.system.case import System
from models.system.devices import PshUnit, ThermalUnit
from models.system.profiles import Profiles
from runner.errors import InputError, listing
from runner.formats.limits import require_profile_size
from runner.formats.systems.describe import counted
from runner.formats.systems.device_series import series_count

_SPELLS_AT_ONCE = 256  # even, so that each batch begins in the same state


def with_drawn_outages(system: System, seed: int) -> System:
    """The system with whole outages on top of any that it has. Later days' forecasts know of each."""
    forecast, actual = system.forecast, system.actual
    units: list[ThermalUnit | PshUnit] = [*system.thermal_units, *system.psh_units]
    rated = [unit for unit in units if unit.forced_outage_rate > 0]
    if not rated:
        raise InputError(
            f"outages.draw: no unit of {system.name} has a forced outage rate. Give thermal units or "
            "pump-turbines forced_outage_rate and repair_hours (task=export writes any system as a case to "
            "edit), or set outages.draw=false."
        )
    count = series_count(actual) + len(rated)
    require_profile_size("outages.draw", len(actual), len(system.buses), len(system.renewables), count)

    hour = np.arange(len(forecast))
    last_midnight = hour - (hour + forecast.start.hour) % 24
    hour_of_interval = np.arange(len(actual)) * actual.step_minutes // 60
    mean_out_mw = 0.0
    for unit in rated:
        is_out = _hours_out(unit, seed, len(hour))
        is_announced = np.maximum.accumulate(np.where(is_out, -1, hour)) + 1 < last_midnight
        forecast, actual = _with(forecast, unit, is_announced), _with(actual, unit, is_out[hour_of_interval])
        mean_out_mw += _rating_mw(unit) * float(is_out.mean())
    return replace(
        system, forecast=forecast, actual=actual, notes=(*system.notes, _note(units, seed, mean_out_mw))
    )


def _with(profiles: Profiles, unit: ThermalUnit | PshUnit, is_out: Mask) -> Profiles:
    is_thermal = isinstance(unit, ThermalUnit)
    series = dict(profiles.thermal_available_mw if is_thermal else profiles.psh_available_mw)
    series[unit.name] = np.where(is_out, 0.0, series.get(unit.name, _rating_mw(unit)))
    if is_thermal:
        return replace(profiles, thermal_available_mw=_by_name(series))
    return replace(profiles, psh_available_mw=_by_name(series))


def _rating_mw(unit: ThermalUnit | PshUnit) -> float:
    return unit.max_mw if isinstance(unit, ThermalUnit) else unit.rating_mw


def _hours_out(unit: ThermalUnit | PshUnit, seed: int, hours: int) -> Mask:
    """A two-state chain from its stationary state, drawn as spells so that more hours only add draws."""
    kind = "thermal" if isinstance(unit, ThermalUnit) else "pump-turbine"
    digest = sha256(f"{seed}\n{kind}\n{unit.name}".encode()).digest()
    rng = np.random.Generator(np.random.PCG64(int.from_bytes(digest, "big")))
    rate = unit.forced_outage_rate
    is_out = (np.arange(_SPELLS_AT_ONCE) % 2 == 0) == (rng.random() < rate)
    chance_to_end = np.where(is_out, 1.0, min(rate / (1 - rate), unit.repair_hours)) / unit.repair_hours
    ends = np.zeros(1)
    while ends[-1] < hours:
        with np.errstate(divide="ignore", over="ignore"):  # a spell that is sure to end, or never to
            spell_hours = 1 + np.floor(np.log1p(-rng.random(_SPELLS_AT_ONCE)) / np.log1p(-chance_to_end))
        ends = np.append(ends, ends[-1] + np.minimum(spell_hours, hours).cumsum())
    return np.repeat(np.resize(is_out, len(ends) - 1), np.diff(np.minimum(ends, hours)).astype(int))


def _by_name(series: dict[str, Array]) -> dict[str, Array]:
    return dict(sorted(series.items()))


def _note(units: list[ThermalUnit | PshUnit], seed: int, mean_out_mw: float) -> str:
    is_thermal = [isinstance(unit, ThermalUnit) for unit in units if unit.forced_outage_rate > 0]
    drawn = (
        f"{counted(sum(is_thermal), 'thermal unit')} and {counted(is_thermal.count(False), 'pump-turbine')}"
    )
    note = (
        f"Forced outages are synthetic, and each begins as a surprise: drawn with seed {seed} for {drawn}, "
        f"of which {mean_out_mw:,.1f} MW are out on average. None are drawn for renewables, lines or links"
    )
    unrated = [unit.name for unit in units if unit.forced_outage_rate == 0]
    return f"{note}, nor for units without a rate: {listing(unrated)}." if unrated else f"{note}."
