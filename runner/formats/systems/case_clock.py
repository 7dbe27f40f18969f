"""The time column of a case's forecast or actuals, which must be a gapless clock."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from runner.formats.problems import Problems
from runner.formats.tables import Table

_HOUR, _DAY = 3600, 86_400
_EPOCH = datetime(1970, 1, 1)
_GAPS_NAMED = 10
DAYLIGHT_SAVING = "If the clock changed for daylight saving, use standard time or add UTC offsets."


@dataclass(frozen=True, eq=False)
class Clock:
    start: datetime
    end: datetime
    step_minutes: int
    offset_minutes: int | None  # from UTC; None if the times have no offsets
    order: np.ndarray  # the table's rows by time

    @property
    def zone(self) -> str:
        """Such as UTC-05:00; empty if the times have no offsets."""
        if self.offset_minutes is None:
            return ""
        hours, minutes = divmod(abs(self.offset_minutes), 60)
        return f"UTC{'-' if self.offset_minutes < 0 else '+'}{hours:02}:{minutes:02}"

    def __str__(self) -> str:
        return f"{self.start:%Y-%m-%d %H:%M} to {self.end:%Y-%m-%d %H:%M} {self.zone}".strip()


def read_clock(
    table: Table, label: str, hourly: bool, problems: Problems, times: pd.DatetimeIndex | None = None
) -> Clock | None:
    """Times with UTC offsets are put on the smallest of them, which is standard time.

    `times` stands for the column where the caller has put it on one clock already.
    """
    offsets_minutes = np.array([np.nan])
    if times is None:
        times, offsets_minutes = table.clock_times(label)
    if times.hasnans:
        return None
    seconds = times.to_numpy("datetime64[s]").astype(np.int64)
    standard_minutes = None
    if not np.isnan(standard := offsets_minutes.min()):
        seconds -= (60 * (offsets_minutes - standard)).astype(np.int64)
        standard_minutes = int(standard)
    order = np.argsort(seconds, kind="stable")
    seconds = seconds[order]
    gaps = np.diff(seconds)
    lengths, counts = np.unique(gaps[gaps > 0], return_counts=True)
    step = min(int(lengths[counts.argmax()]), _HOUR) if len(lengths) else _HOUR
    if step % 60 or _HOUR % step or (hourly and step != _HOUR):
        remedy = "Give hourly averages." if hourly else "Use a step that divides an hour, such as 5 or 15."
        problems.add(table.name, f"the rows are {step / 60:g} minutes apart. {remedy}")
        return None

    before = len(problems)
    _check_steps(table, label, order, seconds, step, problems)
    first, end = int(seconds[0]), int(seconds[-1]) + step
    if len(problems) > before:
        return None
    if first % _DAY == end % _DAY == step:
        cause = "the data begin one step after midnight and end at midnight, as if labelled by their ends"
        problems.add(table.where(order[0]), f"{cause}. Label each row with its start, from 00:00.")
    elif first % _HOUR or end % _HOUR:
        row = order[0] if first % _HOUR else order[-1]
        problems.add(table.where(row), "this hour is incomplete. Add its other rows, or remove it.")
    else:
        return Clock(_time(first), _time(end), step // 60, standard_minutes, order)
    return None


def _check_steps(
    table: Table, label: str, order: np.ndarray, seconds: np.ndarray, step: int, problems: Problems
) -> None:
    gaps = np.diff(seconds, prepend=seconds[0] - step)
    off_step = seconds % step != 0
    as_in_file = np.argsort(order)
    cause = f"is not on the table's step of {step // 60} minutes. Correct or remove it."
    table.refuse(label, off_step[as_in_file], cause)
    table.refuse(label, gaps[as_in_file] == 0, f"is repeated. Keep one row for it. {DAYLIGHT_SAVING}")
    after_gap = np.flatnonzero((gaps >= 2 * step) & ~off_step)
    for index in after_gap[:_GAPS_NAMED]:
        count = gaps[index] // step - 1
        first = f"{_time(seconds[index - 1] + step):%Y-%m-%d %H:%M}"
        cause = f"{first} is missing" if count == 1 else f"{count:,} intervals from {first} are missing"
        remedy = "Add a row for each interval." + (f" {DAYLIGHT_SAVING}" if count * step == _HOUR else "")
        problems.add(table.where(order[index]), f"{cause} before this row. {remedy}")
    if len(after_gap) > _GAPS_NAMED:
        problems.add(table.name, f"there are {len(after_gap) - _GAPS_NAMED:,} more gaps. Fill them too.")


def _time(seconds: int) -> datetime:
    return _EPOCH + timedelta(seconds=int(seconds))
