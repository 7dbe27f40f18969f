"""Thermal units, by the pglib-uc model, and what their outages override."""

import numpy as np

from models.system.case import System, ThermalState
from models.system.profiles import Profiles
from models.system.schedule import Schedule
from models.validator.history import HOURS_TOLERANCE, hours_in_state, owes_no_time
from models.validator.outages import Outages
from models.validator.violations import Findings, column, previous


def check_thermal(
    found: Findings, system: System, initial: ThermalState, schedule: Schedule, outages: Outages | None
) -> None:
    units, step_hours = system.thermal_units, found.profiles.step_hours
    names = [unit.name for unit in units]
    on = np.round(schedule.on)
    was_on = previous(np.round(initial.on), on)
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

    ramp_up, ramp_down = (column(units, f"ramp_{way}_mw_per_h") * step_hours for way in ("up", "down"))
    hour_ramp_down = ramp_down / step_hours
    stop_limit = np.where(stops, column(units, "shutdown_limit_mw"), np.inf)
    if outages is not None:
        found.flag("availability", names, outages.is_out & (on > 0), "is on but is out")
        derated = np.where(outages.available_mw < column(units, "max_mw"), outages.available_mw, np.inf)
        found.at_most("availability", names, "output plus reserve", top, derated)
        trips = stops & outages.begins
        stop_limit[trips] = np.inf
        fall_mw = outages.fall_mw(found.profiles, previous(initial.output_mw, output))
        ramp_down = np.where(trips, np.inf, np.maximum(ramp_down, fall_mw))

    start_limit = np.where(starts, column(units, "startup_limit_mw"), np.inf)
    found.at_most("startup_limit", names, "output plus reserve on starting", top, start_limit)
    top_before = previous(initial.output_mw + initial.reserve_mw, top)
    found.at_most("shutdown_limit", names, "output plus reserve before stopping", top_before, stop_limit)

    above_min = output - min_mw * on
    rise = above_min - previous(was_on[0] * (initial.output_mw - min_mw), above_min)
    # Reserve may take an hour at any step.
    found.at_most("ramp_up", names, "rise plus reserve", rise + reserve, ramp_up / step_hours)
    if step_hours < 1:
        found.at_most("ramp_up", names, "rise", rise, ramp_up)
    found.at_most("ramp_down", names, "fall", -rise, ramp_down)
    is_down = [product.direction == "down" for product in system.reserve_products]
    down = schedule.product_mw[:, np.array(is_down, dtype=bool), : len(units)].sum(axis=1)
    shared = np.where(down > 0, np.maximum(hour_ramp_down, ramp_down), np.inf)
    found.at_most("ramp_down", names, "fall plus downward reserve", down - rise, shared)

    hours, owes = hours_in_state(initial, on, step_hours)[:-1], ~owes_no_time(initial, on, outages)[:-1]
    for kind, switches, verb in (("min_up", stops, "stops"), ("min_down", starts, "starts")):
        needed = column(units, f"{kind}_hours")
        early = switches & owes & (hours < needed - HOURS_TOLERANCE)
        found.flag(kind, names, early, f"{verb} after {{}} h, before its minimum of {{}} h", hours, needed)


def thermal_cost_usd(system: System, profiles: Profiles, initial: ThermalState, schedule: Schedule) -> float:
    on, step_hours = np.round(schedule.on), profiles.step_hours
    starts = on > previous(np.round(initial.on), on)
    min_down_hours = column(system.thermal_units, "min_down_hours")
    offline_hours = np.maximum(hours_in_state(initial, on, step_hours)[:-1], min_down_hours)
    total = 0.0
    for index, unit in enumerate(system.thermal_units):
        output_mw = schedule.thermal_mw[:, index]
        usd_per_h = np.interp(output_mw, unit.cost_points_mw, unit.cost_points_usd_per_h)
        if unit.name in profiles.thermal_usd_per_mwh:
            usd_per_h += (profiles.thermal_usd_per_mwh[unit.name] - unit.usual_usd_per_mwh) * output_mw
        total += step_hours * float(usd_per_h @ on[:, index])
        hours = offline_hours[starts[:, index], index]
        reached = np.searchsorted(unit.start_after_hours, hours + HOURS_TOLERANCE)
        total += float(np.take(unit.start_costs_usd, np.maximum(reached - 1, 0)).sum())
    return total
