"""How a day begins when the case does not say: as if the day before had been like it.

Nothing then leads into the first interval, so each market chooses that interval freely, and is held by no
ramp there. The state before midnight is read off the result. Only real time can owe a start in the first
interval: for a unit that is known to have been off.
"""

from dataclasses import replace

import numpy as np

from models.market.fleet import Fleet
from models.system.arrays import Array, Mask
from models.system.case import ThermalState
from models.system.schedule import Schedule, State


def offline_hours(day_ahead_on: Array, step_hours: float) -> Array:
    """How long a unit that begins the day off has been off: since it is last on day-ahead."""
    return _hours_until_on(day_ahead_on[::-1], step_hours)


def steady_state(fleet: Fleet, schedule: Schedule, day_ahead_on: Array, step_hours: float) -> ThermalState:
    """Before midnight each unit did what it does in the schedule's first interval.

    One that is off has been so for long enough to make its first start.
    """
    on = schedule.on[0]
    needed_hours = fleet.min_down_hours - _hours_until_on(schedule.on, step_hours)
    hours = np.where(on > 0.5, np.inf, np.maximum(offline_hours(day_ahead_on, step_hours), needed_hours))
    return ThermalState(on, hours, schedule.thermal_mw[0], np.zeros(len(on)))


def hours_before_first_start(fleet: Fleet, day_ahead_on: Array, step_hours: float) -> Array:
    """The time offline that prices a start in the first interval."""
    return np.maximum(offline_hours(day_ahead_on, step_hours), fleet.min_down_hours)


def with_first_starts(state: ThermalState, was_off: Mask, hours_off: Array) -> ThermalState:
    """For start costs: a unit that was off, and is on in the first interval, has just started."""
    starts = was_off & (state.on > 0.5)
    hours = np.where(starts, hours_off, state.hours_in_state)
    return replace(state, on=state.on * ~starts, hours_in_state=hours)


def with_modes_of_day_end(state: State, day: Schedule) -> State:
    """For start costs: a pump-turbine that ends the day in its first mode ran through midnight."""
    return replace(state, generating=day.generating[-1], pumping=day.pumping[-1])


def _hours_until_on(on: Array, step_hours: float) -> Array:
    return np.where(on.any(axis=0), on.argmax(axis=0) * step_hours, np.inf)
