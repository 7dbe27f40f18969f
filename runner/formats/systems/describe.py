"""What was understood of a system, for the user to compare with what they meant."""

import numpy as np

from models.system.arrays import Array
from models.system.case import System
from models.system.devices import Line, Plant, ThermalUnit
from runner.errors import listing
from runner.formats.systems.plant_specs import storage_hours


def describe_system(system: System) -> str:
    """Plain text, a fact a line. The system's notes are not included."""
    forecast, actual = system.forecast, system.actual
    hourly = actual.at_step(60)
    load_mw = actual.load_mw.sum(axis=1)
    peak = f"peak {_mw(load_mw.max())} at {actual.time_of(int(load_mw.argmax())):%Y-%m-%d %H:%M}"
    days = counted(max((system.last_day - system.first_day).days + 1, 0), "whole day")
    span = f"{forecast.start:%Y-%m-%d %H:%M} to {forecast.end:%Y-%m-%d %H:%M}, {days}"
    branches = f"{counted(len(system.lines), 'line')}, {counted(len(system.links), 'DC link')}"
    if unlimited := sum(line.limit_mw == np.inf for line in system.lines):
        branches += f"; {counted(unlimited, 'line')} without a limit"
    initial_state = "free at each midnight" if system.initial_state is None else "given for the first hour"
    facts = [
        ("System", system.name),
        ("Data", f"{span}; actuals used in steps of {actual.step_minutes} minutes"),
        ("Network", f"{counted(len(system.buses), 'bus', 'buses')}, {branches}"),
        *_phase_shifters(system.lines),
        ("Thermal", _thermal(system.thermal_units)),
        ("Initial state", initial_state),
        ("Actual load", f"{peak}, mean {_mw(load_mw.mean())}, lowest {_mw(load_mw.min())}"),
        ("Load error", _error(forecast.load_mw, hourly.load_mw)),
    ]
    if system.renewables:
        available_mw = actual.renewable_max_mw.sum(axis=1)
        sizes = f"peak {_mw(available_mw.max())}, mean {_mw(available_mw.mean())}"
        if any(costs := [renewable.cost_usd_per_mwh for renewable in system.renewables]):
            sizes += f"; costs {min(costs):,.2f} to {max(costs):,.2f} $/MWh"
        facts.append(("Renewables", f"{counted(len(system.renewables), 'resource')}, {sizes}"))
        facts.append(("Renewable error", _error(forecast.renewable_max_mw, hourly.renewable_max_mw)))
    facts.append(("Reserve", f"{_mw(actual.reserve_mw.min())} to {_mw(actual.reserve_mw.max())}"))
    facts += [("Plant", _plant(plant)) for plant in system.plants] or [("Plants", "none")]
    units = system.thermal_units
    if not any(unit.fast_start for unit in units) and not all(unit.must_run for unit in units):
        warning = "no unit is fast_start, so real time cannot start one that day-ahead left off"
        facts.append(("Warning", warning))
    return "\n".join(f"{label + ':':<17}{text}" for label, text in facts)


def _phase_shifters(lines: tuple[Line, ...]) -> list[tuple[str, str]]:
    shifters = [
        f"{line.name} at {line.phase_shift_degrees:g}"
        + (f" +/- {line.phase_shift_range_degrees:g}" if line.phase_shift_range_degrees else "")
        for line in lines
        if line.phase_shift_degrees or line.phase_shift_range_degrees
    ]
    return [("Phase shifters", f"{len(shifters):,}, in degrees: {listing(shifters, 5)}")] if shifters else []


def _thermal(units: tuple[ThermalUnit, ...]) -> str:
    fast = [unit for unit in units if unit.fast_start]
    text = f"{counted(len(units), 'unit')}, {_mw(sum(unit.max_mw for unit in units))}"
    text += f"; {len(fast):,} fast-start, {_mw(sum(unit.max_mw for unit in fast))}"
    if slopes := [slope for unit in units for slope in unit.marginal_usd_per_mwh]:
        text += f"; marginal costs {min(slopes):,.2f} to {max(slopes):,.2f} $/MWh"
    return text


def _error(forecast_mw: Array, actual_mw: Array) -> str:
    # Row by row, since a copy of a year at every bus is large.
    if all(np.allclose(*rows, rtol=0, atol=1e-6) for rows in zip(actual_mw, forecast_mw, strict=True)):
        return "none: actuals repeat the forecast"
    errors_mw = actual_mw.sum(axis=1) - forecast_mw.sum(axis=1)
    mean_mw = forecast_mw.sum(axis=1).mean()
    share = f" ({errors_mw.mean() / mean_mw:+.1%})" if mean_mw else ""
    bias = f"bias (actual minus forecast) {errors_mw.mean():+,.1f} MW{share}"
    return f"{bias}, mean absolute {_mw(np.abs(errors_mw).mean())}"


def _plant(plant: Plant) -> str:
    turbines = [unit.generate_efficiency for unit in plant.units if unit.generate_max_mw]
    pumps = [unit.pump_efficiency for unit in plant.units if unit.pump_max_mw]
    trips = sorted({round(100 * turbine * pump) for turbine in turbines for pump in pumps})
    round_trip = " to ".join(f"{trip}%" for trip in dict.fromkeys(trips[:1] + trips[-1:])) or "none"
    return (
        f"{plant.name} at bus {plant.bus}: {counted(len(plant.units), 'unit')}, "
        f"generates {_mw(sum(unit.generate_max_mw for unit in plant.units))}, "
        f"pumps {_mw(sum(unit.pump_max_mw for unit in plant.units))}; "
        f"{plant.max_level_mwh - plant.min_level_mwh:,.0f} MWh, {storage_hours(plant):.1f} hours at full "
        f"output; round trip {round_trip}"
    )


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def _mw(value: float) -> str:
    return f"{value:,.1f}".removesuffix(".0") + " MW"
