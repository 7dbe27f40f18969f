"""Which thermal units must be on, and which may be: `must_run`, and the day-ahead plan in real time."""

import numpy as np

from models.system.arrays import Array, Mask
from models.system.case import System
from models.system.profiles import Profiles
from models.validator.days import day_begins
from models.validator.history import HOURS_TOLERANCE
from models.validator.outages import Outages
from models.validator.violations import Findings, column, previous


def check_commitment(
    found: Findings,
    system: System,
    on: Mask,
    was_on: Mask,
    outages: Outages | None,
    day_ahead_on: Array | None,
    notice_intervals: int,
) -> None:
    """`on` is by [interval, unit], and `was_on` is what precedes it."""
    units = system.thermal_units
    names, must_run = [unit.name for unit in units], column(units, "must_run") > 0
    asked = np.ones(on.shape, dtype=bool) if day_ahead_on is None else np.round(day_ahead_on) > 0
    if outages is not None:
        if day_ahead_on is not None:
            asked &= ~_given_up(found.profiles, asked, outages, column(units, "min_up_hours"))
        asked = (asked | must_run) & ~outages.is_out
    found.flag("must_run", names, must_run & asked & ~on, "is off but must run")
    if day_ahead_on is None:
        return

    found.flag("day_ahead_commitment", names, asked & ~on, "is off but was committed day-ahead")
    added = on & ~asked & (column(units, "fast_start") == 0)
    if outages is not None:  # A unit that is back before its plan expected it is free from then on.
        added &= ~np.logical_or.accumulate(outages.planned_out & ~outages.is_out)
    if not notice_intervals:
        found.flag("day_ahead_commitment", names, added, "is added in real time but is not fast-start")
        return
    index = np.arange(len(on))
    into_day = index - np.maximum.accumulate(np.where(day_begins(found.profiles), index, 0))
    early = added & ~previous(was_on, on) & (into_day < notice_intervals)[:, None]
    found.flag("notice", names, early, "starts beyond its plan before it can have had notice")


def _given_up(profiles: Profiles, plan: Mask, outages: Outages, min_up_hours: Array) -> Mask:
    """The rest of each planned run that, when the unit is back, is too short for its minimum up time."""
    count, is_first = len(plan), day_begins(profiles)[:, None]
    index = np.arange(count)[:, None]
    # A plan is for one day, so a run that reaches midnight has no known end.
    breaks = np.where(~plan | is_first, index, count)
    end = np.minimum.accumulate(np.vstack([breaks[1:], np.full_like(breaks[:1], count)])[::-1])[::-1]
    is_plain_stop = np.vstack([~is_first & ~outages.planned_begins, np.zeros_like(plan[:1])])
    is_short = (end - index) * profiles.step_hours < min_up_hours - HOURS_TOLERANCE
    is_back = plan & ~outages.is_out & previous(False, plan & outages.is_out) & ~is_first
    gives_up = is_back & is_short & np.take_along_axis(is_plain_stop, end, axis=0)
    return index < np.maximum.accumulate(np.where(gives_up, end, 0))
