"""What is allowed in a system, yet would make its results senseless or is worth a second look."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from models.market.reachable import must_stay_idle, reachable_levels
from models.system.case import System
from models.system.devices import Plant, ThermalUnit
from models.system.rules import Penalties
from runner.errors import listing
from runner.formats.systems.checks import TOLERANCE_MW, bend_usd_per_h
from runner.formats.systems.describe import counted

_HOURS_A_DAY = 24
_CENT_USD = 0.01


def cautions(system: System, penalties: Penalties, days: Sequence[date] = ()) -> tuple[str, ...]:
    """What would make results senseless on these days; without days, anywhere in the data."""
    texts = list(_dearer_than_shedding(system, penalties.unserved_usd_per_mwh))
    texts += [text for plant in system.plants for text in _cannot_move(system, plant)]
    texts += [text for plant in system.plants for text in _borrows_water(plant)]
    texts += _certain_penalties(system, days)
    return tuple(texts)


def remarks(system: System) -> tuple[str, ...]:
    """Unusual data, and what is made of them."""
    texts = []
    if capacitors := [line.name for line in system.lines if line.reactance_pu < 0]:
        texts.append(f"Taken for series capacitors, by their negative reactance: {listing(capacitors)}.")
    curved = [unit for unit in system.thermal_units if len(unit.cost_points_mw) > 2]
    bends = {unit.name: bend_usd_per_h(unit).max() for unit in curved}
    if bent := [name for name, usd_per_h in bends.items() if usd_per_h >= _CENT_USD]:
        texts.append(
            f"The cost curves of {listing(bent)} are convex but for rounding. The market takes their cheaper "
            f"segments first, which moves a cost by at most ${max(bends.values()):,.2f} an hour."
        )
    inexact = [plant for plant in system.plants if not reachable_levels(plant, 1.0, _HOURS_A_DAY).is_exact]
    if names := [plant.name for plant in inexact if not _is_stuck(plant)]:
        texts.append(
            f"The unlike units of {listing(names)} can meet the day-end level from too many levels to list. "
            "Windows keep to a part of them, which may save less. A final_level_tolerance_mwh lifts this."
        )
    free = [plant for plant in system.plants if plant.final_level_is_free]
    if stocked := [plant for plant in free if plant.initial_level_mwh > plant.min_level_mwh]:
        water_mwh = sum(plant.initial_level_mwh - plant.min_level_mwh for plant in stocked)
        texts.append(
            f"The final level of {listing(plant.name for plant in stocked)} is free, so each day may use the "
            f"{water_mwh:,g} MWh that it begins with, and pays nothing for that water."
        )
    return tuple(texts)


def _dearer_than_shedding(system: System, unserved_usd_per_mwh: float) -> Iterator[str]:
    costs = {unit.name: _dearest_usd_per_mwh(unit) for unit in system.thermal_units}
    costs |= {unit.name: unit.cost_usd_per_mwh for unit in system.renewables}
    costs |= {unit.name: unit.generate_cost_usd_per_mwh for unit in system.psh_units}
    if dear := [f"{name} (${cost:,.0f}/MWh)" for name, cost in costs.items() if cost >= unserved_usd_per_mwh]:
        yield (
            f"Shedding load, at ${unserved_usd_per_mwh:,.0f}/MWh, costs no more than output from "
            f"{listing(dear)}, so the market may shed load instead. Check that costs are in $/MWh, or raise "
            "penalties.unserved_usd_per_mwh."
        )


def _dearest_usd_per_mwh(unit: ThermalUnit) -> float:
    """The last MW, or the average at full output if the cost at minimum output makes that dearer."""
    average = -np.inf if unit.must_run else unit.cost_points_usd_per_h[-1] / unit.max_mw
    return float(unit.marginal_usd_per_mwh.max(initial=average))


def _is_stuck(plant: Plant) -> bool:
    return must_stay_idle(plant, 1.0, _HOURS_A_DAY)


def _cannot_move(system: System, plant: Plant) -> Iterator[str]:
    if _is_stuck(plant) and plant.final_level_is_free:
        yield (
            f"The plant {plant.name} cannot move: from its level of {plant.initial_level_mwh:,g} MWh, "
            "no unit has the water or the room to run for an hour. Check its levels and its least power."
        )
    elif _is_stuck(plant):
        yield (
            f"The plant {plant.name} cannot move: no day-ahead schedule in which it runs can return to its "
            f"level of {plant.final_level_mwh:,g} MWh by midnight, so its plan is to stay idle. "
            f"{_way_to_move(plant)}"
        )
    pump_mw = min((unit.pump_min_mw for unit in plant.units if unit.pump_max_mw), default=0.0)
    supply_mw = _capacity_mw(system) - sum(unit.generate_max_mw for unit in plant.units)
    load_mw = system.forecast.load_mw
    negative_load_mw = -load_mw.sum(axis=1, where=load_mw < 0)
    supply_mw += (system.forecast.renewable_max_mw.sum(axis=1) + negative_load_mw).max()
    if pump_mw > supply_mw + TOLERANCE_MW:
        yield (
            f"The pumps of {plant.name} cannot be fed: the smallest needs {pump_mw:,g} MW, and all else can "
            f"generate {supply_mw:,g} MW. Add generation, or lower pump_min_mw or pump_max_mw."
        )


def _borrows_water(plant: Plant) -> Iterator[str]:
    if (free_mwh := plant.final_level_mwh - plant.day_end_range_mwh[0]) > 0:
        yield (
            f"The plant {plant.name} has no room for its tolerance above its final level, so it may end each "
            f"day {free_mwh:,g} MWh below, and that water is free. Lower its initial and final levels."
        )


def _way_to_move(plant: Plant) -> str:
    hour_mwh = [unit.pump_max_mw * unit.pump_efficiency for unit in plant.units if unit.pump_max_mw]
    if not hour_mwh:
        return "It has no pump: set final_level_mwh below initial_level_mwh."
    if not any(unit.generate_max_mw for unit in plant.units):
        return "It has no turbine: set final_level_mwh above initial_level_mwh."
    tolerance_mwh = float(np.ceil(min(hour_mwh)))
    if _is_stuck(replace(plant, final_level_tolerance_mwh=tolerance_mwh)):
        return "An hour at its least power moves more water than it has room for. Check its levels."
    return f"Give it final_level_tolerance_mwh: {tolerance_mwh:.0f}, an hour's pumping, to let it run."


def _certain_penalties(system: System, days: Sequence[date]) -> Iterator[str]:
    actual = system.actual
    times = np.datetime64(actual.start) + np.arange(len(actual)) * np.timedelta64(actual.step_minutes, "m")
    on_these_days = np.isin(times.astype("M8[D]"), np.array(days, dtype="M8[D]")) if days else True
    floor_mw = sum(unit.min_mw for unit in system.thermal_units if unit.must_run)
    pumps_mw = sum(unit.pump_max_mw for unit in system.psh_units)
    excesses = {
        "Actual load exceeds all that can generate": actual.net_load_mw - _capacity_mw(system),
        "Output that must run exceeds actual load and pumping": (
            floor_mw + actual.renewable_min_mw.sum(axis=1) - actual.load_mw.sum(axis=1) - pumps_mw
        ),
    }
    for what, excess_mw in excesses.items():
        if len(over := np.flatnonzero((excess_mw > TOLERANCE_MW) & on_these_days)):
            first = actual.time_of(int(over[0]))
            yield (
                f"{what} in {counted(len(over), 'interval')}, by up to "
                f"{round(excess_mw[over].max(), 1):,g} MW, first at {first:%Y-%m-%d %H:%M}. "
                "Penalties will set those costs and prices."
            )


def _capacity_mw(system: System) -> float:
    thermal_mw = sum(unit.max_mw for unit in system.thermal_units)
    return thermal_mw + sum(unit.generate_max_mw for unit in system.psh_units)
