"""Thermal units, by the pglib-uc model."""

import numpy as np

from models.system.arrays import Array
from models.system.case import System, ThermalState
from models.system.schedule import Schedule
from models.validator.violations import Findings, column, previous

_HOURS_TOLERANCE = 1e-6


def _history(initial: ThermalState, schedule: Schedule, step_hours: float) -> tuple[Array, Array, Array]:
    """Status, the status before it, and the hours for which that earlier status had lasted."""
    on = np.round(schedule.on)
    was_on = previous(np.round(initial.on), on)
    hours = np.empty(on.shape)
    hours[0] = initial.hours_in_state
    for t in range(1, len(on)):
        hours[t] = np.where(on[t - 1] == was_on[t - 1], hours[t - 1], 0.0) + step_hours
    return on, was_on, hours


def check_thermal(
    found: Findings, system: System, initial: ThermalState, schedule: Schedule, day_ahead_on: Array | None
) -> None:
    units, step_hours = system.thermal_units, found.profiles.step_hours
    names = [unit.name for unit in units]
    on, was_on, hours = _history(initial, schedule, step_hours)
    starts, stops = on > was_on, on < was_on
    output, reserve = schedule.thermal_mw, schedule.reserve_mw
    top = output + reserve
    min_mw = column(units, "min_mw")

    found.binary("commitment", names, "status", schedule.on)
    found.at_least("thermal_range", names, "output", output, min_mw * on)
    found.at_most("thermal_range", names, "output plus reserve", top, column(units, "max_mw") * on)
    found.at_least("reserve_offer", names, "reserve", reserve, 0.0)
    offered = np.where(column(units, "offers_reserve"), np.inf, 0.0)
    found.at_most("reserve_offer", names, "reserve that it does not offer", reserve, offered)

    start_limit = np.where(starts, column(units, "startup_limit_mw"), np.inf)
    found.at_most("startup_limit", names, "output plus reserve on starting", top, start_limit)
    stop_limit = np.where(stops, column(units, "shutdown_limit_mw"), np.inf)
    top_before = previous(initial.output_mw + initial.reserve_mw, top)
    found.at_most("shutdown_limit", names, "output plus reserve before stopping", top_before, stop_limit)

    above_min = output - min_mw * on
    rise = above_min - previous(was_on[0] * (initial.output_mw - min_mw), above_min)
    ramp_up, ramp_down = (column(units, f"ramp_{way}_mw_per_h") * step_hours for way in ("up", "down"))
    # Reserve may take an hour at any step.
    found.at_most("ramp_up", names, "rise plus reserve", rise + reserve, ramp_up / step_hours)
    if step_hours < 1:
        found.at_most("ramp_up", names, "rise", rise, ramp_up)
    found.at_most("ramp_down", names, "fall", -rise, ramp_down)

    for kind, switches, verb in (("min_up", stops, "stops"), ("min_down", starts, "starts")):
        needed = column(units, f"{kind}_hours")
        early = switches & (hours < needed - _HOURS_TOLERANCE)
        found.flag(kind, names, early, f"{verb} after {{}} h, before its minimum of {{}} h", hours, needed)
    found.flag("must_run", names, on < column(units, "must_run"), "is off but must run")

    if day_ahead_on is not None:
        committed = np.round(day_ahead_on)
        found.flag("day_ahead_commitment", names, on < committed, "is off but was committed day-ahead")
        added = (on > committed) & (column(units, "fast_start") == 0)
        found.flag("day_ahead_commitment", names, added, "is added in real time but is not fast-start")


def thermal_cost_usd(system: System, initial: ThermalState, schedule: Schedule, step_hours: float) -> float:
    on, was_on, hours = _history(initial, schedule, step_hours)
    total = 0.0
    for index, unit in enumerate(system.thermal_units):
        usd_per_h = np.interp(schedule.thermal_mw[:, index], unit.cost_points_mw, unit.cost_points_usd_per_h)
        total += step_hours * float(usd_per_h @ on[:, index])
        offline_hours = hours[on[:, index] > was_on[:, index], index]
        reached = np.searchsorted(unit.start_after_hours, offline_hours + _HOURS_TOLERANCE)
        total += float(np.take(unit.start_costs_usd, np.maximum(reached - 1, 0)).sum())
    return total
