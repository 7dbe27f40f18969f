"""Pumped-storage plants."""

import numpy as np
from numpy.typing import ArrayLike

from models.system.arrays import Array
from models.system.case import System
from models.system.profiles import Profiles
from models.system.schedule import Schedule
from models.validator.days import first_day_length
from models.validator.outages import SAME_MW
from models.validator.violations import Findings, column, previous, tolerance


def plant_totals(system: System, per_unit: Array) -> Array:
    owners = [index for index, plant in enumerate(system.plants) for _ in plant.units]
    return per_unit @ np.equal.outer(owners, np.arange(len(system.plants)))


def unit_names(system: System) -> list[str]:
    return [f"{plant.name}/{unit.name}" for plant in system.plants for unit in plant.units]


def mode_limits_mw(system: System, profiles: Profiles) -> dict[str, Array]:
    """The most that each pump-turbine has available in each mode, by [interval, pump-turbine]."""
    units = system.psh_units
    rating_mw, pump_mw = column(units, "rating_mw"), column(units, "pump_max_mw")
    available_mw = profiles.table(profiles.psh_available_mw, [unit.name for unit in units], rating_mw)
    return {
        "generate": np.minimum(available_mw, column(units, "generate_max_mw")),
        "pump": np.where(available_mw >= rating_mw - SAME_MW, pump_mw, np.minimum(available_mw, pump_mw)),
    }


def _starts(mode: Array, before: ArrayLike) -> Array:
    return np.maximum(np.round(mode) - np.round(previous(before, mode)), 0.0)


def check_plants(
    found: Findings, system: System, schedule: Schedule, hard_day_end: bool, missed_level_mwh: Array | None
) -> None:
    _check_modes(found, system, schedule)
    _check_levels(found, system, schedule)
    _check_day_end(found, system, schedule, hard_day_end, missed_level_mwh)


def _check_modes(found: Findings, system: System, schedule: Schedule) -> None:
    units, plants, names = system.psh_units, [plant.name for plant in system.plants], unit_names(system)
    for mode, status, power in (
        ("generate", schedule.generating, schedule.generate_mw),
        ("pump", schedule.pumping, schedule.pump_mw),
    ):
        found.binary("mode", names, f"{mode} status", status)
        low, high = (column(units, f"{mode}_{end}_mw") * np.round(status) for end in ("min", "max"))
        found.at_least(f"{mode}_range", names, "power", power, low)
        found.at_most(f"{mode}_range", names, "power", power, high)
        if found.profiles.psh_available_mw:
            limit = mode_limits_mw(system, found.profiles)[mode]
            derated = np.where(limit < column(units, f"{mode}_max_mw"), limit, np.inf)
            found.at_most("availability", names, f"power to {mode}", power, derated)

    generating, pumping = np.round(schedule.generating), np.round(schedule.pumping)
    found.flag("mode", names, generating * pumping > 0, "the unit is in both modes")
    both = plant_totals(system, generating) * plant_totals(system, pumping) > 0
    found.flag("plant_mode", plants, both, "the plant pumps and generates at once")
    was_pumping = 0.0 if system.initial_modes is None else system.initial_modes.pumping
    starts = plant_totals(system, _starts(pumping, was_pumping))
    minutes = found.profiles.start.minute + found.profiles.step_minutes * np.arange(len(starts))
    hour = minutes // 60
    in_hour = (np.tril(hour[:, None] == hour) @ starts) * (starts > 0)
    cap = [np.inf if plant.max_pump_starts is None else plant.max_pump_starts for plant in system.plants]
    found.flag(
        "pump_starts", plants, in_hour > cap, "{} pumps start in the hour, but at most {} may", in_hour, cap
    )


def _check_levels(found: Findings, system: System, schedule: Schedule) -> None:
    plants, units, level, profiles = system.plants, system.psh_units, schedule.level_mwh, found.profiles
    names, floor = [plant.name for plant in plants], column(plants, "min_level_mwh")
    inflow_mw = profiles.table(profiles.inflow_mw, names, column(plants, "inflow_mw"))
    found.at_least("spill_range", names, "spill", schedule.spill_mw, 0.0)
    found.at_most("spill_range", names, "spill", schedule.spill_mw, inflow_mw)

    stored_mw = schedule.pump_mw * column(units, "pump_efficiency")
    drawn_mw = schedule.generate_mw / column(units, "generate_efficiency")
    gain_mw = plant_totals(system, stored_mw - drawn_mw) + inflow_mw - schedule.spill_mw
    kept = (1 - column(plants, "standing_loss_per_hour")) ** profiles.step_hours
    before = previous(column(plants, "initial_level_mwh"), level)
    expected = floor + kept * (before - floor) + profiles.step_hours * gain_mw
    wrong = np.abs(level - expected) > tolerance(level)
    found.flag("level_balance", names, wrong, "level is {} MWh, but the flows give {} MWh", level, expected)
    found.at_least("level_range", names, "level", level, floor, "MWh")
    found.at_most("level_range", names, "level", level, column(plants, "max_level_mwh"), "MWh")


def _check_day_end(
    found: Findings, system: System, schedule: Schedule, is_hard: bool, claimed_mwh: Array | None
) -> None:
    names, level = [plant.name for plant in system.plants], schedule.level_mwh
    low, high = column(system.plants, "day_end_range_mwh").reshape(-1, 2).T
    is_last = (np.arange(len(level)) == len(level) - 1)[:, None]
    is_held = np.full(len(names), is_hard)
    if claimed_mwh is not None:
        is_held &= np.isnan(claimed_mwh)
        missed = np.maximum(low - level, 0.0)
        wrong = is_last & (np.abs(claimed_mwh - missed) > tolerance(level))
        found.flag("missed_level", names, wrong, "is said to miss {} MWh, not {} MWh", claimed_mwh, missed)
    target = np.clip(level, low, high)
    wrong = is_last & is_held & (np.abs(level - target) > tolerance(level))
    found.flag("day_end", names, wrong, "the day ends at {} MWh, not at {} MWh", level, target)


def plant_start_cost_usd(system: System, profiles: Profiles, schedule: Schedule) -> float:
    """Without initial modes, the first day's last interval stands in for the one before it."""
    total, modes, last = 0.0, system.initial_modes, first_day_length(profiles) - 1
    for mode, field in (("generate", "generating"), ("pump", "pumping")):
        status = getattr(schedule, field)
        starts = _starts(status, status[last] if modes is None else getattr(modes, field))
        total += float((starts @ column(system.psh_units, f"{mode}_start_cost_usd")).sum())
    return total


def plant_running_cost_usd(system: System, schedule: Schedule, step_hours: float) -> float:
    return float(
        (schedule.generate_mw @ column(system.psh_units, "generate_cost_usd_per_mwh")).sum() * step_hours
    )
