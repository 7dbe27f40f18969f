"""Pumped-storage plants."""

import numpy as np
from numpy.typing import ArrayLike

from models.system.arrays import Array
from models.system.case import System
from models.system.rules import RESERVE_BACKING_HOURS
from models.system.schedule import Schedule
from models.validator.violations import Findings, column, previous, tolerance


def plant_totals(system: System, per_unit: Array) -> Array:
    owners = [index for index, plant in enumerate(system.plants) for _ in plant.units]
    return per_unit @ np.equal.outer(owners, np.arange(len(system.plants)))


def _starts(mode: Array, before: ArrayLike) -> Array:
    return np.maximum(np.round(mode) - np.round(previous(before, mode)), 0.0)


def check_plants(found: Findings, system: System, schedule: Schedule, hard_day_end: bool) -> None:
    _check_modes(found, system, schedule)
    _check_levels(found, system, schedule, hard_day_end)
    _check_reserve(found, system, schedule)


def _check_modes(found: Findings, system: System, schedule: Schedule) -> None:
    units, plants = system.psh_units, [plant.name for plant in system.plants]
    names = [f"{plant.name}/{unit.name}" for plant in system.plants for unit in plant.units]
    for mode, status, power in (
        ("generate", schedule.generating, schedule.generate_mw),
        ("pump", schedule.pumping, schedule.pump_mw),
    ):
        found.binary("mode", names, f"{mode} status", status)
        low, high = (column(units, f"{mode}_{end}_mw") * np.round(status) for end in ("min", "max"))
        found.at_least(f"{mode}_range", names, "power", power, low)
        found.at_most(f"{mode}_range", names, "power", power, high)

    generating, pumping = np.round(schedule.generating), np.round(schedule.pumping)
    found.flag("mode", names, generating * pumping > 0, "the unit is in both modes")
    both = plant_totals(system, generating) * plant_totals(system, pumping) > 0
    found.flag("plant_mode", plants, both, "the plant pumps and generates at once")
    starts = plant_totals(system, _starts(pumping, 0.0))
    cap = [np.inf if plant.max_pump_starts is None else plant.max_pump_starts for plant in system.plants]
    found.flag("pump_starts", plants, starts > cap, "{} pumps start, but at most {} may", starts, cap)


def _check_levels(found: Findings, system: System, schedule: Schedule, hard_day_end: bool) -> None:
    plants, units, level = system.plants, system.psh_units, schedule.level_mwh
    names = [plant.name for plant in plants]
    stored_mw = schedule.pump_mw * column(units, "pump_efficiency")
    drawn_mw = schedule.generate_mw / column(units, "generate_efficiency")
    change = found.profiles.step_hours * plant_totals(system, stored_mw - drawn_mw)
    expected = previous(column(plants, "initial_level_mwh"), level) + change
    wrong = np.abs(level - expected) > tolerance(level)
    found.flag("level_balance", names, wrong, "level is {} MWh, but the flows give {} MWh", level, expected)
    found.at_least("level_range", names, "level", level, column(plants, "min_level_mwh"), "MWh")
    found.at_most("level_range", names, "level", level, column(plants, "max_level_mwh"), "MWh")
    if hard_day_end:
        target = np.clip(level, *column(plants, "day_end_range_mwh").reshape(-1, 2).T)
        missed = np.abs(level - target) > tolerance(level)
        missed[:-1] = False
        found.flag("day_end", names, missed, "the day ends at {} MWh, not at {} MWh", level, target)


def _check_reserve(found: Findings, system: System, schedule: Schedule) -> None:
    plants, reserve = system.plants, schedule.plant_reserve_mw
    names = [plant.name for plant in plants]
    found.at_least("reserve_offer", names, "reserve", reserve, 0.0)
    offered = np.where(column(plants, "offers_reserve"), np.inf, 0.0)
    found.at_most("reserve_offer", names, "reserve that it does not offer", reserve, offered)

    # Both limits are floored at zero so that a range or level violation is not counted again here.
    capacity = column(system.psh_units, "generate_max_mw") * np.round(schedule.generating)
    headroom = np.maximum(plant_totals(system, capacity - schedule.generate_mw), 0.0)
    found.at_most("reserve_headroom", names, "reserve", reserve, headroom)
    efficiency = np.array([column(plant.units, "generate_efficiency").min() for plant in plants])
    level, floor = schedule.level_mwh, column(plants, "min_level_mwh")
    left = np.maximum(level, floor) - reserve * RESERVE_BACKING_HOURS / efficiency
    found.at_least("reserve_water", names, "level once the reserve is used", left, floor, "MWh")


def plant_start_cost_usd(system: System, schedule: Schedule) -> float:
    """The day's last interval stands in for the one before midnight."""
    return sum(
        float((_starts(status, status[-1]) @ column(system.psh_units, f"{mode}_start_cost_usd")).sum())
        for mode, status in (("generate", schedule.generating), ("pump", schedule.pumping))
    )


def plant_running_cost_usd(system: System, schedule: Schedule, step_hours: float) -> float:
    return float(
        (schedule.generate_mw @ column(system.psh_units, "generate_cost_usd_per_mwh")).sum() * step_hours
    )
