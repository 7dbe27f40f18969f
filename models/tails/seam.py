"""From a window's end, at any step, to the state that the tail's hourly LP begins in."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from models.market.horizon import Horizon, Market
from models.market.tail import ScenarioTail, WindowEnd
from models.system.arrays import Array, Mask
from models.system.schedule import Schedule


class TailStart(NamedTuple):
    """An open cell is an [hour, thermal unit] whose status the tail may choose."""

    level_mwh: Array  # [plant]
    generating: Array  # [group]
    pumping: Array
    on: Array  # [thermal unit]
    held_on: Array  # [open cell]: 1 where a minimum time that began before the tail decides it
    held_off: Array


@dataclass(frozen=True, eq=False)
class Seam:
    """The cells of a `TailStart` are `matrix @ those of a WindowEnd + offset`."""

    matrix: sparse.csr_array
    offset: Array


def open_cells(tail: ScenarioTail) -> Mask:
    return tail.commitment.on_min < tail.commitment.on_max


def end_of(market: Market, window: Horizon, schedule: Schedule) -> Array:
    """The cells of a schedule's `WindowEnd`."""
    members = market.groups.members
    change = np.diff(
        schedule.on, axis=0, prepend=[window.state.thermal.on if window.state else schedule.on[0]]
    )
    end = WindowEnd(
        schedule.level_mwh[-1],
        schedule.generating[-1] @ members,
        schedule.pumping[-1] @ members,
        schedule.on[-1],
        change.clip(min=0),
        (-change).clip(min=0),
    )
    return np.concatenate([table.ravel() for table in end])


def make_seam(market: Market, window: Horizon, tail: ScenarioTail) -> Seam:
    """A minimum time holds an hour if it lasts past the hour's start, or past the window's end within it."""
    fleet, intervals = market.fleet, len(window.profiles)
    hour, unit = np.nonzero(open_cells(tail))
    after_hours = np.maximum(hour - elapsed_share(window), 0)
    # An outage cancels what a unit owes. By [interval from which there is none, open cell]:
    is_unbroken = np.ones((intervals, len(unit)), dtype=bool)
    if outages := window.commitment.outages:
        is_unbroken &= ~np.logical_or.accumulate(outages.begins[::-1])[::-1][:, unit]
    if outages := tail.commitment.outages:
        is_unbroken &= ~np.logical_or.accumulate(outages.begins)[hour, unit]
    age_hours = np.arange(intervals, 0, -1)[:, None] * market.step_hours + after_hours

    def held(least_hours: Array, status: int) -> tuple[sparse.csr_array, Array]:
        t, cell = np.nonzero(is_unbroken & (age_hours < least_hours[unit] - 1e-9))
        shape = len(unit), intervals * len(fleet)
        by_window = sparse.csr_array((np.ones(len(t)), (cell, t * len(fleet) + unit[cell])), shape=shape)
        if window.state is None:
            return by_window, np.zeros(len(unit))
        before = window.state.thermal
        owes = (before.on.round() == status) & (True if before.owes_no_time is None else ~before.owes_no_time)
        owed_hours = np.where(owes, least_hours - before.hours_in_state, 0)
        return by_window, 1.0 * (is_unbroken[0] & (age_hours[0] < owed_hours[unit] - 1e-9))

    (by_start, on_anyway), (by_stop, off_anyway) = held(fleet.min_up_hours, 1), held(fleet.min_down_hours, 0)
    of_plants = len(market.system.plants) + 2 * len(market.groups.units)
    may_run = sparse.diags_array(tail.commitment.on_max[0] * tail.commitment.choosable)
    return Seam(
        sparse.block_diag([sparse.eye_array(of_plants), may_run, by_start, by_stop], format="csr"),
        np.r_[np.zeros(of_plants + len(fleet)), on_anyway, off_anyway],
    )


def elapsed_share(window: Horizon) -> float:
    """Of the hour in which the window ends."""
    return window.profiles.end.minute / 60
