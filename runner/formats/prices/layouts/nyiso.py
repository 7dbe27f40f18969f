"""NYISO's daily files and custom reports. Hours carry their start, and shorter intervals their end."""

import numpy as np
import pandas as pd

from runner.formats.prices.clock import HOUR_SECONDS
from runner.formats.prices.layouts.layout import Layout, column_of, make_quotes, prices_in
from runner.formats.prices.layouts.stamps import market_times
from runner.formats.prices.markets import DAY_AHEAD, REAL_TIME, market_of
from runner.formats.prices.zones import EASTERN
from runner.formats.tables import Table

_END_STAMP = "RTD End Time Stamp"
_TIME = ("Time Stamp", "Eastern Date Hour", _END_STAMP)
_NAME, _ID = ("Name", "Zone Name", "Gen Name"), ("PTID", "Zone PTID", "Gen PTID")
# Custom reports name the market in the price's column; TWI is the time-weighted real-time price.
_MARKET_OF_COLUMN = {
    f"{prefix} {place} LBMP": market
    for prefix, market in (("DAM", DAY_AHEAD), ("RTD", REAL_TIME), ("TWI", REAL_TIME))
    for place in ("Zonal", "Gen")
}
_PRICE = ("LBMP ($/MWHr)", "LBMP ($/MWh)", "LBMP", *_MARKET_OF_COLUMN)
_STEP_SECONDS, _LONGEST_SECONDS = 300, 600
_ADVISORY_SECONDS, _MOST_ADVISORY_PRICES = 900, 12  # NYISO looks ahead for under three hours


def _quotes(table: Table) -> pd.DataFrame:
    time_column, price_column = column_of(table, _TIME), column_of(table, _PRICE)
    clock, offsets = market_times(table, time_column, EASTERN)
    prices = prices_in(table, price_column)
    if time_column != _END_STAMP and (clock == clock.floor("h")).all():
        market = _MARKET_OF_COLUMN.get(price_column) or market_of(table)
        return make_quotes(table, market, prices, clock, offsets, seconds=HOUR_SECONDS)
    if _MARKET_OF_COLUMN.get(price_column) == DAY_AHEAD:
        cause = "is not on the hour, as day-ahead prices are. Correct it."
        table.refuse(time_column, clock != clock.floor("h"), cause)
    ends, position = np.unique(clock.as_unit("s").asi8 - 60 * offsets, return_inverse=True)
    seconds = np.diff(ends, prepend=ends[0] - _STEP_SECONDS)
    seconds = np.where(seconds > _LONGEST_SECONDS, _STEP_SECONDS, seconds)  # after missing rows
    if time_column != _END_STAMP and (count := _advisory_count(ends, clock.min())):
        is_advisory = position >= len(ends) - count
        prices, seconds[-count:] = np.where(is_advisory, np.nan, prices), _STEP_SECONDS
        first = clock[position == len(ends) - count][0]
        table.note(
            f"its last {count} price(s), stamped each quarter-hour from {first}, were left out. "
            "They are NYISO's advisory prices for times that had not yet come."
        )
    seconds = np.minimum(seconds, (ends - 1) % HOUR_SECONDS + 1)[position]
    starts = clock - pd.to_timedelta(seconds, unit="s")
    return make_quotes(table, REAL_TIME, prices, starts, offsets, seconds=seconds)


def _advisory_count(ends: np.ndarray, first_stamp: pd.Timestamp) -> int:
    """Count the forecasts that end a file of the current day. `ends` are its stamps in seconds, rising.

    After the last dispatch, the file goes on with the advisory prices of NYISO's real-time commitment.
    Nothing marks them, except that they fall on quarter-hours and skip the five-minute stamps between.
    """
    # Around midnight, the new day's file holds nothing else.
    may_all_be = f"{first_stamp:%H:%M}" == "00:15" and len(ends) <= _MOST_ADVISORY_PRICES
    skips = np.append(may_all_be, np.diff(ends) > _STEP_SECONDS)
    dispatched = np.flatnonzero(~skips | (ends % _ADVISORY_SECONDS > 0))
    if not len(dispatched):
        return len(ends)
    # A file of quarter-hours alone has no dispatch for them to follow.
    return len(ends) - 1 - int(dispatched[-1]) if (ends % _ADVISORY_SECONDS).any() else 0


LAYOUT = Layout(
    "NYISO",
    _quotes,
    header=(_TIME, _NAME, _PRICE),
    time_columns=(_TIME,),
    name_columns=_NAME,
    id_columns=_ID,
    zone=EASTERN,
)
