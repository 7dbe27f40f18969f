"""How a day begins when the case does not say: as if the day before had been like it.

Nothing then leads into the first interval, so each market chooses that interval freely, and is held by no
ramp there. The state before midnight is read off the result. Only real time can owe a start in the first
interval: for a unit that is known to have been off.
"""

from dataclasses import replace

import numpy as np

from models.system.arrays import Array, Mask
from models.system.case import ThermalState
from models.system.schedule import Schedule, State


def offline_hours(day_ahead_on: Array, step_hours: float) -> Array:
    """How long a unit that begins the day off has been off: since it is last on day-ahead."""
    return np.where(day_ahead_on.any(axis=0), day_ahead_on[::-1].argmax(axis=0) * step_hours, np.inf)


def steady_state(schedule: Schedule, day_ahead_on: Array, step_hours: float) -> ThermalState:
    """Before midnight each unit did what it does in the schedule's first interval.

    An assumed time offline prices a unit's first start, and never delays it.
    """
    on = schedule.on[0]
    hours = np.where(on > 0.5, np.inf, offline_hours(day_ahead_on, step_hours))
    return ThermalState(on, hours, schedule.thermal_mw[0], np.zeros(len(on)), owes_no_time=on < 0.5)


def with_first_starts(state: ThermalState, was_off: Mask, hours_off: Array) -> ThermalState:
    """For start costs: a unit that was off, and is on in the first interval, has just started."""
    starts = was_off & (state.on > 0.5)
    hours = np.where(starts, hours_off, state.hours_in_state)
    return replace(state, on=state.on * ~starts, hours_in_state=hours)


def with_modes_of_day_end(state: State, day: Schedule) -> State:
    """For start costs: a pump-turbine that ends the day in its first mode ran through midnight."""
    return replace(state, generating=day.generating[-1], pumping=day.pumping[-1])
