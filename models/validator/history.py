"""How long each thermal unit has been on or off, and whether a minimum time still holds it there."""

import numpy as np

from models.system.arrays import Array, Mask
from models.system.case import ThermalState
from models.validator.outages import Outages

HOURS_TOLERANCE = 1e-6


def hours_in_state(initial: ThermalState, on: Array, step_hours: float) -> Array:
    """[interval, unit], as each interval begins, with one more row for the schedule's end."""
    hours, was_on = np.empty((len(on) + 1, on.shape[1])), np.round(initial.on)
    hours[0] = initial.hours_in_state
    for t, is_on in enumerate(on):
        hours[t + 1] = np.where(is_on == was_on, hours[t], 0.0) + step_hours
        was_on = is_on
    return hours


def owes_no_time(initial: ThermalState, on: Array, outages: Outages | None) -> Mask:
    """In the rows of `hours_in_state`: the minimum time of the state that the unit has been in is void."""
    is_void, was_on = np.zeros((len(on) + 1, on.shape[1]), dtype=bool), np.round(initial.on)
    if initial.owes_no_time is not None:
        is_void[0] = initial.owes_no_time
    if outages is None and not is_void[0].any():
        return is_void
    begins = np.zeros(on.shape, dtype=bool) if outages is None else outages.begins
    for t, is_on in enumerate(on):
        is_void[t] |= begins[t]
        # A stop where an outage begins owes nothing, but a start there does.
        is_void[t + 1] = np.where(is_on == was_on, is_void[t], begins[t] & (is_on < was_on))
        was_on = is_on
    return is_void
