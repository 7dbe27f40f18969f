"""Real series for Texas, in their publishers' layouts: ERCOT's load by weather zone, and any wind and sun."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from runner.errors import InputError, listing
from runner.formats.problems import Problems
from runner.formats.systems.case_clock import read_clock
from runner.formats.systems.case_tables import bounded_numbers
from runner.formats.tables import Table, column_key, read_table
from runner.formats.tables.totals import without_summary_rows

Spellings = Mapping[str, Sequence[str]]

# The case's areas are ERCOT's weather zones.
LOAD_COLUMNS: Spellings = {
    str(area): (zone, f"load_mw:{area}")
    for area, zone in enumerate(
        ("Far_West", "North", "West", "South", "North_Central", "South_Central", "Coast", "East"), 1
    )
}
RENEWABLE_COLUMNS: Spellings = {
    "wind": ("wind", "wind_mw", "Wind onshore", "available_mw:wind"),
    "solar": ("solar", "solar_mw", "Photovoltaics", "available_mw:solar"),
}
_TIME_COLUMNS = ("Forecast_time", "time", "Start date")
_CENTRAL_STANDARD_MINUTES = -360
_DAYLIGHT_SAVING_ZONES = ("America/Chicago", "Europe/Berlin")


def read_pair(paths: Sequence[Path], columns: Spellings, notes: list[str]) -> list[pd.DataFrame]:
    """Hourly forecast and actuals, over the whole days that both have."""
    frames = [_read(path, columns, notes) for path in paths]
    first = max(frame.index[0] for frame in frames).ceil("D")
    end = (min(frame.index[-1] for frame in frames) + pd.Timedelta(hours=1)).floor("D")
    if end <= first:
        spans = " and ".join(f"{frame.index[0]} to {frame.index[-1]}" for frame in frames)
        raise InputError(f"{paths[0]} and {paths[1]} share no whole day: they cover {spans}. Give one span.")
    frames = [frame[(frame.index >= first) & (frame.index < end)] for frame in frames]
    if empty := [columns[name][0] for name in columns if frames[1][name].max() <= 0]:
        raise InputError(
            f"{paths[1]}: {listing(empty)} is never above 0, so it cannot be scaled. Fill it in."
        )
    return frames


def on_calendar(hours: pd.DatetimeIndex, times: pd.DatetimeIndex) -> np.ndarray:
    """For each of `times`, the position in `hours` of its day of the year and hour, or -1.

    Both are whole days. A date that `hours` has stands for itself; otherwise the years are paired in order.
    """
    position_of = {day.timetuple()[:3]: 24 * number for number, day in enumerate(hours[::24])}
    years = sorted({year for year, _, _ in position_of})
    starts = []
    for day in times[::24]:
        paired_year = years[(day.year - times[0].year) % len(years)]
        dates = [(year, day.month, day.day) for year in (day.year, paired_year, *years)]
        if (day.month, day.day) == (2, 29):
            dates += [(year, 2, 28) for year in (paired_year, *years) if (year, 3, 1) in position_of]
        starts.append(next((position_of[date] for date in dates if date in position_of), -24))
    return np.maximum(np.add.outer(starts, np.arange(24)).ravel(), -1)


def _read(path: Path, columns: Spellings, notes: list[str]) -> pd.DataFrame:
    problems = Problems()
    expected = [*_TIME_COLUMNS, *(spelling for spellings in columns.values() for spelling in spellings)]
    table = read_table(path, expected).reporting_to(problems.messages)
    time = _label(table, _TIME_COLUMNS, problems, first_wins=True)
    labels = {name: _label(table, spellings, problems) for name, spellings in columns.items()}
    _raise_any(problems)
    table = without_summary_rows(table, [time])
    if not len(table):
        raise InputError(f"{table.name}: there are no rows under the header. Add some.")
    frame = pd.DataFrame({name: bounded_numbers(table, label) for name, label in labels.items()})
    for name, label in labels.items():
        table.refuse(label, frame[name].to_numpy() < 0, "is negative. Give 0 or more.")
    clock = read_clock(table, time, False, problems, _on_standard_time(table, time))
    _raise_any(problems)
    assert clock is not None
    if len(table.columns) > 1 + len(labels):
        table.note(f"of its {len(table.columns)} columns, only {listing([time, *labels.values()])} are read.")
    notes += table.notes
    times = pd.date_range(clock.start, periods=len(frame), freq=f"{clock.step_minutes}min")
    return frame.iloc[clock.order].set_index(times).resample("h").mean()


def _raise_any(problems: Problems) -> None:
    if problems:
        raise InputError("\n".join(problems.messages))


def _label(table: Table, spellings: Sequence[str], problems: Problems, *, first_wins: bool = False) -> str:
    """The header's spelling. What follows a `[`, such as a unit, does not count."""
    keys = [(column_key(label.partition("[")[0]), label) for label in table.columns]
    found = [label for spelling in spellings for key, label in keys if key == column_key(spelling)]
    if not found:
        problems.add(table.name, f"there is no column {' or '.join(map(repr, spellings))}. Add one.")
    elif len(found) > 1 and not first_wins:
        problems.add(table.name, f"the columns {listing(found)} hold the same thing. Keep one.")
    return found[0] if found else ""


def _on_standard_time(table: Table, label: str) -> pd.DatetimeIndex:
    """Times with UTC offsets go on Central Standard Time. Others stay on their own standard time."""
    clock, offsets_minutes = table.clock_times(label)
    if clock.hasnans:
        return clock
    if not np.isnan(offsets_minutes).all():
        return clock + pd.to_timedelta(_CENTRAL_STANDARD_MINUTES - offsets_minutes, unit="min")
    if _is_even(clock.sort_values()):
        return clock
    for zone in _DAYLIGHT_SAVING_ZONES:
        local = clock.tz_localize(zone, ambiguous=~clock.duplicated(), nonexistent="NaT")
        if not local.hasnans and _is_even(local.sort_values()):
            table.note("its clock changes for daylight saving, and was put on standard time.")
            in_utc = local.tz_convert(None)
            return in_utc + (clock - in_utc).min()
    return clock


def _is_even(times: pd.DatetimeIndex) -> bool:
    return len(np.unique(np.diff(times.asi8))) <= 1
