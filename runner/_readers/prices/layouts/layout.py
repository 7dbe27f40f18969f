"""What a layout is, and the cells that several layouts write alike."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
import pandas as pd

from runner._errors import InputError
from runner._readers.prices.clock import EASTERN, skipped_and_repeated, zone_offsets
from runner._readers.tables import Table
from runner._readers.tables.times import parse_times

MAX_PRICE_USD_PER_MWH = 1e6


@dataclass(frozen=True)
class Layout:
    name: str
    header: tuple[tuple[str, ...], ...]  # a table has this layout if it has a column of each group
    quotes: Callable[[Table], pd.DataFrame]
    name_columns: tuple[str, ...] = ()  # of the node
    id_columns: tuple[str, ...] = ()
    zone: str | None = None  # the market's clock
    price_rows: Callable[[Table], Table] = lambda table: table

    def missing_from(self, table: Table) -> list[tuple[str, ...]]:
        return [group for group in self.header if not table.first_of(*group)]


def column_of(table: Table, names: tuple[str, ...]) -> str:
    return table.first_of(*names) or names[0]


def prices_in(table: Table, *names: str) -> np.ndarray:
    """From the first of these columns; NaN where it is empty."""
    column = column_of(table, names)
    prices = table.numbers(column, empty=np.nan)
    cause = f"is beyond {MAX_PRICE_USD_PER_MWH:,.0f} $/MWh. Check its decimal mark, or empty the cell."
    table.complain(column, {cause: np.abs(prices) > MAX_PRICE_USD_PER_MWH})
    return prices


def us_dates(table: Table, column: str) -> pd.DatetimeIndex:
    """Month first, as published, unless the file's name shows that a spreadsheet has turned them round."""
    clock = table.clock_times(column, day_first=False)[0]
    if (named := _day_in_name(table)) is not None and named not in clock.normalize():
        turned = table.clock_times(column, day_first=True)[0]
        return turned if named in turned.normalize() else clock
    return clock


def report_day(table: Table) -> pd.Timestamp:
    """The day of a report whose rows have no date: from its title, or else its name."""
    named = _day_in_name(table)
    titles = np.array([re.sub(r"(?i)^report for: *(\S+).*", r"\1", title) for title in table.titles], object)
    month_first, day_first = (parse_times(titles, order)[0].dropna()[:1] for order in (False, True))
    if named is not None and (month_first.empty or named in day_first):
        return named
    if month_first.empty:
        raise InputError(f"{table.name}: the market day is missing. Put it above the header, as 2024-03-01.")
    return month_first[0]


def _day_in_name(table: Table) -> pd.Timestamp | None:
    found = re.search(r"(?<!\d)20\d{6}(?!\d)", PurePath(table.name).name)
    day = pd.to_datetime(found[0], format="%Y%m%d", errors="coerce") if found else None
    return None if pd.isna(day) else day


def times_of_day(table: Table, column: str) -> tuple[pd.TimedeltaIndex, np.ndarray]:
    """Cells such as 13:05 as the time since midnight, and their UTC offsets in minutes (NaN if none)."""
    cells = table.text(column)
    clock, offset_minutes, _, _ = parse_times("2000-01-01 " + cells, None)
    cause = "is not a time of day. Write the interval's start, from 00:00 to 23:55."
    table.complain(column, {cause: clock.isna()})
    return clock - clock.normalize(), offset_minutes


def hour_labels(table: Table, column: str, first: int) -> tuple[pd.TimedeltaIndex, np.ndarray]:
    """Hours numbered from `first` as the time from midnight to their start, and which are marked X."""
    labels = pd.Series(table.text(column)).str.extract(r"(?i)^(?:h[eb] ?)?(\d\d?)(x?)(?:[.,]0+|(?::00)+)?$")
    hours = labels[0].astype(float).to_numpy() - first
    cause = f"is not an hour. Write {first} to {first + 23}, and the repeated hour as {first + 1:02}X."
    table.complain(column, {cause: ~((hours >= 0) & (hours < 24))})
    return pd.to_timedelta(hours, unit="h"), (labels[1] != "").to_numpy()


def eastern_hours(
    table: Table, clock: pd.DatetimeIndex, marked_repeat: np.ndarray
) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """Starts of hours that were labelled by their ends, and their UTC offsets in minutes."""
    # The spring day's second hour ends at 02:00, which is also 03:00, and may carry either label.
    clock -= pd.to_timedelta(skipped_and_repeated(clock, EASTERN)[0].astype(int), unit="h")
    return clock, zone_offsets(clock, EASTERN, table.where, marked_repeat if marked_repeat.any() else None)
