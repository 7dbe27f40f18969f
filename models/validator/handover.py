"""The state that a linked day hands to the next."""

import numpy as np

from models.system.case import System, ThermalState
from models.system.profiles import Profiles
from models.system.schedule import Schedule, State
from models.validator.history import HOURS_TOLERANCE, hours_in_state, owes_no_time
from models.validator.outages import find_outages
from models.validator.plants import unit_names
from models.validator.shapes import malformed, state_arrays
from models.validator.violations import Violation, column, number, tolerance


def check_handover(
    system: System,
    profiles: Profiles,
    initial: ThermalState,
    schedule: Schedule,
    handed: State,
    planned: Profiles | None = None,
) -> list[Violation]:
    """Every way in which `handed` is not the state that `schedule` leaves."""
    arrays = {
        **state_arrays(system, "handed", handed.thermal),
        "handed.generating": (handed.generating, (len(system.psh_units),)),
        "handed.pumping": (handed.pumping, (len(system.psh_units),)),
        "handed.level_mwh": (handed.level_mwh, (len(system.plants),)),
    }
    if violations := malformed(system, profiles, planned, initial, schedule, arrays):
        return violations

    units, thermal, on = system.thermal_units, handed.thermal, np.round(schedule.on)
    names, plants = [unit.name for unit in units], [plant.name for plant in system.plants]
    hours = hours_in_state(initial, on, profiles.step_hours)[-1]
    for what, subjects, given, left in (
        ("status", names, thermal.on, on[-1]),
        ("hours in that status", names, thermal.hours_in_state, hours),
        ("output in MW", names, thermal.output_mw, schedule.thermal_mw[-1]),
        ("reserve in MW", names, thermal.reserve_mw, schedule.reserve_mw[-1]),
        ("generate status", unit_names(system), handed.generating, schedule.generating[-1]),
        ("pump status", unit_names(system), handed.pumping, schedule.pumping[-1]),
        ("level in MWh", plants, handed.level_mwh, schedule.level_mwh[-1]),
    ):
        # Hours may be infinite, and are then the same only as themselves.
        is_same = np.isclose(given, left, rtol=0, atol=tolerance(np.nan_to_num(left, posinf=0.0)))
        for index in np.flatnonzero(~is_same):
            detail = f"hands on {number(given[index])} as its {what}, but leaves {number(left[index])}"
            violations.append(Violation("handover", subjects[index], profiles.end, detail))

    if thermal.owes_no_time is not None:
        needed = np.where(on[-1] > 0, column(units, "min_up_hours"), column(units, "min_down_hours"))
        is_void = owes_no_time(initial, on, find_outages(system, profiles, planned))[-1]
        owes = ~is_void & (hours < needed - HOURS_TOLERANCE)
        for index in np.flatnonzero(np.logical_and(thermal.owes_no_time, owes)):
            detail = f"is let off its minimum of {number(needed[index])} h after {number(hours[index])} h"
            violations.append(Violation("handover", names[index], profiles.end, detail))
    return violations
