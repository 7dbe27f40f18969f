"""ISO New England's reports. Preliminary hourly ones have no node ids, and five-minute ones no names."""

import pandas as pd

from runner.formats.prices.clock import EASTERN, zone_offsets
from runner.formats.prices.layouts.layout import Layout, prices_in
from runner.formats.prices.layouts.stamps import (
    eastern_hours,
    hour_labels,
    market_times,
    report_day,
    times_of_day,
    us_times,
)
from runner.formats.prices.markets import REAL_TIME, market_of
from runner.formats.prices.quotes import HOUR_SECONDS, make_quotes
from runner.formats.tables import Table

_PRICE = ("Locational Marginal Price", "LMP")
_NAME, _ID = ("Location Name", "Location"), ("Location ID",)
_STAMPS = (("Local Time", "Date"), ("Hour Ending",))
_STEP_SECONDS = 300


def _hourly(table: Table) -> pd.DataFrame:
    """Hours ending 1 to 24 by the clock; 02X is the repeated hour."""
    since_midnight, marked_repeat = hour_labels(table, "Hour Ending", first=1)
    starts = eastern_hours(table, us_times(table, "Date")[0] + since_midnight, marked_repeat)
    return make_quotes(table, market_of(table), prices_in(table, *_PRICE), *starts, seconds=HOUR_SECONDS)


def _five_minute(table: Table) -> pd.DataFrame:
    """Daily reports give the time of day alone, and the rolling report the date too."""
    if table.matches("Local Time", r"^\d\d?:").any():
        since_midnight, offsets = times_of_day(table, "Local Time")
        clock = report_day(table) + since_midnight
        offsets = zone_offsets(clock, EASTERN, table.where) if pd.isna(offsets).all() else offsets
    else:
        clock, offsets = market_times(table, "Local Time", EASTERN)
    return make_quotes(table, REAL_TIME, prices_in(table, *_PRICE), clock, offsets, seconds=_STEP_SECONDS)


def _data_rows(table: Table) -> Table:
    """Without the second header row, which gives the columns' types, and the trailer."""
    return table.select(~table.matches("H", "(?i)^[cht]$")) if "H" in table else table


LAYOUTS = tuple(
    Layout("ISO-NE", header, quotes, _STAMPS, _NAME, _ID, EASTERN, _data_rows)
    for header, quotes in (
        ((("Date",), ("Hour Ending",), (*_NAME, *_ID), _PRICE), _hourly),
        ((("Local Time",), _ID, ("Energy Component",), _PRICE), _five_minute),
    )
)
