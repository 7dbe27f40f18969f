"""How a day begins when the case does not say: as if the day before had been like it.

Nothing then leads into the first interval, so each market chooses that interval freely, and pays for no
start and is held by no ramp there. The state before midnight is read off the result.
"""

from dataclasses import replace

import numpy as np

from models._fleet import Fleet
from models._schedule import Schedule, State
from models._system import Array, ThermalState


def offline_hours(fleet: Fleet, day_ahead_on: Array, step_hours: float) -> Array:
    """How long a unit that begins the day off has been off: since the day's own plan last has it on.

    That is lengthened where a minimum down time would hold the unit back from a start that it may make.
    """
    since_hours = np.where(day_ahead_on.any(axis=0), day_ahead_on[::-1].argmax(axis=0) * step_hours, np.inf)
    until_start_hours = np.where(fleet.fast_start, 0.0, day_ahead_on.argmax(axis=0) * step_hours)
    return np.maximum(since_hours, fleet.min_down_hours - until_start_hours)


def steady_state(fleet: Fleet, schedule: Schedule, day_ahead_on: Array, step_hours: float) -> ThermalState:
    """Before midnight each unit did what it does in the schedule's first interval."""
    on = schedule.on[0]
    hours = np.where(on > 0.5, np.inf, offline_hours(fleet, day_ahead_on, step_hours))
    return ThermalState(on, hours, schedule.thermal_mw[0], np.zeros(len(on)))


def with_modes_of_day_end(state: State, day: Schedule) -> State:
    """For start costs: a pump-turbine that ends the day in its first mode ran through midnight."""
    return replace(state, generating=day.generating[-1], pumping=day.pumping[-1])
