"""The two time columns of a case's intraday forecasts, put on the case's clock."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.system.arrays import Mask
from runner.errors import InputError
from runner.formats.systems.case_clock import DAYLIGHT_SAVING, Clock
from runner.formats.tables import Table
from runner.formats.tables.times import parse_times

HOUR = np.timedelta64(1, "h")


@dataclass(frozen=True, eq=False)
class IssueTimes:
    """In the file's order of rows."""

    issued: np.ndarray  # datetime64[s]
    hour: np.ndarray  # datetime64[s]


def read_issue_times(table: Table, issued: str, time: str, clock: Clock | None) -> IssueTimes | None:
    """`issued` and `time` are the columns. None if a cell is bad, or if there is no clock to put them on."""
    stamps, offsets_minutes = _parsed(table, (issued, time))
    if clock is None or np.isnat(stamps).any():
        return None
    if np.isnan(offsets_minutes).all() != (clock.offset_minutes is None):
        raise InputError(f"{table.name}, columns {issued} and {time}: {_unaligned(clock)}")
    if clock.offset_minutes is not None:
        stamps -= (60 * (offsets_minutes - clock.offset_minutes)).astype("timedelta64[s]")
    times = IssueTimes(*stamps)
    if _are_swapped(times):
        cause = f"the hours in {time} lie before the times in {issued}, so the two seem to be swapped"
        remedy = f"Give in {issued} when a forecast became known, and in {time} the hour that it is for."
        raise InputError(f"{table.name}: {cause}. {remedy}")

    on_clock = f" on the case's clock, {clock.zone}" if clock.zone else ""
    cause = f"is not the start of an hour{on_clock}. Give hourly averages, each labelled with its start."
    table.refuse(time, _is_off_hour(times.hour), cause)
    is_repeated = pd.DataFrame(stamps.T).duplicated().to_numpy()
    cause = "is repeated within its issue. Keep one row for each hour of an issue, with all its series."
    table.refuse(time, is_repeated, cause if clock.zone else f"{cause} {DAYLIGHT_SAVING}")
    if (times.issued == times.issued.astype("datetime64[D]")).all() and not table.matches(issued, ":").any():
        table.note(
            f"{issued} gives no time of day, so each issue counts as known from 00:00. If it came later, "
            "add the time, or models will see it too early."
        )
    return times


def usable_rows(table: Table, times: IssueTimes, clock: Clock) -> Mask:
    """Notes what no window could use. An hour that has only begun is still being forecast."""
    is_outside = (times.hour < np.datetime64(clock.start)) | (times.hour >= np.datetime64(clock.end))
    if is_outside.all():
        first, last = (f"{hour.item():%Y-%m-%d %H:%M}" for hour in (times.hour.min(), times.hour.max()))
        cause = f"its hours, {first} to {last}, are all outside the case, which covers {clock}"
        raise InputError(f"{table.name}: {cause}. Give forecasts of the case's hours.")
    is_hindsight = (times.issued >= times.hour + HOUR) & ~is_outside
    if (is_outside | is_hindsight).all():
        cause = "every row within the case was issued after its hour had ended"
        raise InputError(f"{table.name}: {cause}. Give as the issue's time when the forecast became known.")
    for rows, cause in (
        (is_outside, f"for hours outside the case, which covers {clock}"),
        (is_hindsight, "issued after their hour had ended"),
    ):
        if rows.any():
            count = f"{rows.sum():,} of {len(table):,}"
            table.note(f"left out: rows {cause} ({count}; the first is row {table.rows[rows][0]}).")
    return ~(is_outside | is_hindsight)


def _parsed(table: Table, labels: tuple[str, str]) -> tuple[np.ndarray, np.ndarray]:
    """Clock times and UTC offsets by [column, row]. Read as one, so that 01/02/2025 is one day in both."""
    stamps, offsets_minutes, faults, note = parse_times(np.concatenate([*map(table.text, labels)]), None)
    stamps = stamps.to_numpy("datetime64[s]").reshape(2, -1)
    offsets_minutes = offsets_minutes.reshape(2, -1)
    has_offsets = ~np.isnan(offsets_minutes)
    for given, other in ((0, 1), (1, 0)):
        if (
            has_offsets[given].all()
            and not has_offsets[other].any()
            and table.matches(labels[other], ":").all()
        ):
            cause = f"{labels[given]} has UTC offsets, but {labels[other]} has none"
            raise InputError(f"{table.name}: {cause}. Give them in both columns or in neither.")
    for cause, is_bad in faults.items():
        for label, in_column in zip(labels, is_bad.reshape(2, -1), strict=True):
            table.refuse(label, in_column, cause)
    if note:
        table.note(note)
    return stamps, offsets_minutes


def _unaligned(clock: Clock) -> str:
    if clock.zone:
        cause = "the times have no UTC offsets, but the forecast's have, so their clock is not known"
        return f"{cause}. Add each time's offset; the case is on {clock.zone}."
    cause = "the times have UTC offsets, but the forecast's have none, so the two cannot be aligned"
    return f"{cause}. Write them on its clock without offsets, or add offsets to forecast and actuals."


def _are_swapped(times: IssueTimes) -> bool:
    """Late rows alone prove nothing, since an issue may repeat the hours of its day that are past."""
    ahead = times.hour - times.issued
    only_issues_on_hour = _is_off_hour(times.hour).any() and not _is_off_hour(times.issued).any()
    return bool((ahead <= -HOUR).mean() >= 0.5 and (only_issues_on_hour or not (ahead >= HOUR).any()))


def _is_off_hour(stamps: np.ndarray) -> Mask:
    return stamps != stamps.astype("datetime64[h]")
