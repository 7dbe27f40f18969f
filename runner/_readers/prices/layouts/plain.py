"""The plain table: a time, or a date and an hour, with da_lmp and rt_lmp."""

import re
from difflib import get_close_matches

import numpy as np
import pandas as pd

from runner._errors import InputError
from runner._readers.prices.layouts.layout import (
    Layout,
    column_of,
    eastern_hours,
    hour_labels,
    prices_in,
    times_of_day,
)
from runner._readers.prices.quotes import DAY_AHEAD, REAL_TIME, make_quotes
from runner._readers.tables import Table, name_key

# The last two are what pandas calls an index without a name.
_TIME = ("time", "timestamp", "datetime", "date_time", "date", "__index_level_0__", "(unnamed column 1)")
_HOUR_ENDING = ("hour_ending", "he", "hr_end")
_HOUR = (*_HOUR_ENDING, "hour_beginning", "hour")
_KNOWN = {name_key(column) for column in (*_TIME, *_HOUR, DAY_AHEAD, REAL_TIME, "node")}


def _quotes(table: Table) -> pd.DataFrame:
    unknown = [column for column in table.columns if name_key(column) not in _KNOWN]
    markets = [
        market
        for market in (DAY_AHEAD, REAL_TIME)
        if market in table or get_close_matches(market, map(name_key, unknown))  # misspelt: say so below
    ]
    table.require(markets)
    if unknown:
        table.notes.append(f"{table.name}: these columns were not used: {', '.join(unknown[:10])}.")
    starts = _starts(table)
    return pd.concat(make_quotes(table, market, prices_in(table, market), *starts) for market in markets)


def _starts(table: Table) -> tuple[pd.DatetimeIndex, np.ndarray]:
    column = column_of(table, _TIME)
    if "date" in table and re.match(r"\d\d?:", table.text(column)[0]):
        since_midnight, offset_minutes = times_of_day(table, column)
        return table.clock_times("date")[0].normalize() + since_midnight, offset_minutes
    clock, offset_minutes = table.clock_times(column)
    if (hour_column := table.first_of(*_HOUR)) is None or (clock != clock.normalize()).any():
        return clock, offset_minutes
    since_midnight, marked_repeat = hour_labels(table, hour_column, _first_hour(table, hour_column))
    if marked_repeat.any():
        table.notes.append(f"{table.name} marks the repeated hour with X, so it was read as US Eastern time.")
        return eastern_hours(table, clock + since_midnight, marked_repeat)
    return clock + since_midnight, np.full(len(table), np.nan)


def _first_hour(table: Table, column: str) -> int:
    if column != "hour":
        return int(column in _HOUR_ENDING)
    hours = set(pd.Series(table.text(column)).str.extract(r"(\d\d?)")[0].astype(float))
    if (0 in hours) == (24 in hours):
        raise InputError(
            f"{table.name}: the column hour could label each hour's start or its end. "
            "Rename it hour_beginning (0 to 23) or hour_ending (1 to 24)."
        )
    table.notes.append(
        f"{table.name}: hours were read as labelled by their {'end' if 24 in hours else 'start'}."
    )
    return int(24 in hours)


LAYOUTS = (Layout("plain", (_TIME, (DAY_AHEAD, REAL_TIME)), _quotes, ("node",)),)
