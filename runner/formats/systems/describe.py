"""What was understood of a system, for the user to compare with what they meant."""

import numpy as np

from models.system.arrays import Array
from models.system.case import System
from models.system.devices import Plant
from runner.formats.systems.plant_specs import storage_hours


def describe_system(system: System) -> str:
    """Plain text, a fact a line. The system's notes are not included."""
    forecast, actual, units = system.forecast, system.actual, system.thermal_units
    load_mw, hourly = actual.load_mw.sum(axis=1), actual.at_step(60)
    fast = [unit for unit in units if unit.fast_start]
    slopes = np.array([slope for unit in units for slope in unit.marginal_usd_per_mwh])
    whole_days = max((system.last_day - system.first_day).days + 1, 0)
    facts = [
        ("System", system.name),
        (
            "Data",
            f"{forecast.start:%Y-%m-%d %H:%M} to {forecast.end:%Y-%m-%d %H:%M}, "
            f"{_count(whole_days, 'whole day')}; actuals used in steps of {actual.step_minutes} minutes",
        ),
        (
            "Network",
            f"{_count(len(system.buses), 'bus', 'buses')}, {_count(len(system.lines), 'line')}, "
            f"{_count(len(system.links), 'DC link')}",
        ),
        (
            "Thermal",
            f"{_count(len(units), 'unit')}, {_mw(sum(unit.max_mw for unit in units))}; "
            f"{len(fast):,} fast-start, {_mw(sum(unit.max_mw for unit in fast))}"
            + (f"; marginal costs {slopes.min():,.2f} to {slopes.max():,.2f} $/MWh" if len(slopes) else ""),
        ),
        (
            "Initial state",
            "free at each midnight" if system.initial_state is None else "given for the first hour",
        ),
        (
            "Actual load",
            f"peak {_mw(load_mw.max())} at {actual.time_of(int(load_mw.argmax())):%Y-%m-%d %H:%M}, "
            f"mean {_mw(load_mw.mean())}, lowest {_mw(load_mw.min())}",
        ),
        ("Load error", _error(forecast.load_mw, hourly.load_mw)),
    ]
    if system.renewables:
        available_mw = actual.renewable_max_mw.sum(axis=1)
        sizes = f"peak {_mw(available_mw.max())}, mean {_mw(available_mw.mean())}"
        facts.append(("Renewables", f"{_count(len(system.renewables), 'resource')}, {sizes}"))
        facts.append(("Renewable error", _error(forecast.renewable_max_mw, hourly.renewable_max_mw)))
    facts.append(("Reserve", f"{_mw(actual.reserve_mw.min())} to {_mw(actual.reserve_mw.max())}"))
    facts += [("Plant", _plant(plant)) for plant in system.plants] or [("Plants", "none")]
    if units and not fast:
        facts.append(
            ("Warning", "no unit is fast_start, so real time cannot start one that day-ahead left off")
        )
    return "\n".join(f"{label + ':':<17}{text}" for label, text in facts)


def _error(forecast_mw: Array, actual_mw: Array) -> str:
    errors_mw, mean_mw = (actual_mw - forecast_mw).sum(axis=1), forecast_mw.sum(axis=1).mean()
    if np.allclose(actual_mw, forecast_mw, rtol=0, atol=1e-6):
        return "none: actuals repeat the forecast"
    share = f" ({errors_mw.mean() / mean_mw:+.1%})" if mean_mw else ""
    bias = f"bias (actual minus forecast) {errors_mw.mean():+,.1f} MW{share}"
    return f"{bias}, mean absolute {_mw(np.abs(errors_mw).mean())}"


def _plant(plant: Plant) -> str:
    turbines = [unit.generate_efficiency for unit in plant.units if unit.generate_max_mw]
    pumps = [unit.pump_efficiency for unit in plant.units if unit.pump_max_mw]
    trips = sorted({round(100 * turbine * pump) for turbine in turbines for pump in pumps})
    round_trip = " to ".join(f"{trip}%" for trip in dict.fromkeys(trips[:1] + trips[-1:])) or "none"
    return (
        f"{plant.name} at bus {plant.bus}: {_count(len(plant.units), 'unit')}, "
        f"generates {_mw(sum(unit.generate_max_mw for unit in plant.units))}, "
        f"pumps {_mw(sum(unit.pump_max_mw for unit in plant.units))}; "
        f"{plant.max_level_mwh - plant.min_level_mwh:,.0f} MWh, {storage_hours(plant):.1f} hours at full "
        f"output; round trip {round_trip}"
    )


def _count(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def _mw(value: float) -> str:
    return f"{value:,.1f}".removesuffix(".0") + " MW"
