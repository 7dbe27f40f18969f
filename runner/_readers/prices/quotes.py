"""Quotes, the form that every layout is read into: one row for each published price."""

import re
from pathlib import PurePath

import numpy as np
import pandas as pd

from runner._errors import InputError
from runner._readers.tables import Table

DAY_AHEAD, REAL_TIME = "da_lmp", "rt_lmp"
HOUR_SECONDS = 3600
_MARKET_WORDS = {
    DAY_AHEAD: re.compile(r"(?<![a-z])(dam?(lmp|lbmp)?|day.?ahead)(?![a-z])"),
    REAL_TIME: re.compile(r"(?<![a-z])(rt[dm]?(lmp|lbmp)?|real.?time)(?![a-z])"),
}
_PROVISIONAL_WORDS = re.compile(r"prelim|unverified|ex.?ante", re.IGNORECASE)


def make_quotes(
    table: Table,
    market: str,
    prices: np.ndarray,
    clock: pd.DatetimeIndex,
    offset_minutes: np.ndarray,
    *,
    seconds: np.ndarray | float | None = None,
    label: str = "",
) -> pd.DataFrame:
    """`clock` is each interval's start. Without `seconds`, an interval lasts until the next, or one usual step."""
    quotes = pd.DataFrame(
        {
            "clock": clock,
            "offset_minutes": offset_minutes,  # NaN where the file gives clock times only
            "seconds": seconds,
            "price": prices,
            "market": market,
            "provisional": bool(
                _PROVISIONAL_WORDS.search(" ".join((label, PurePath(table.name).name, *table.titles)))
            ),
            "file": table.name,
            "row": table.rows,
        }
    )
    if seconds is None:
        # Day-ahead prices beside five-minute ones are often given on the hour only.
        on_the_hour = (clock.minute == 0)[~np.isnan(prices)].all()
        hourly = market == DAY_AHEAD and on_the_hour
        quotes["seconds"] = HOUR_SECONDS if hourly else _seconds_to_next(clock, offset_minutes)
    return quotes


def _seconds_to_next(clock: pd.DatetimeIndex, offset_minutes: np.ndarray) -> np.ndarray:
    starts, position = np.unique(
        clock.as_unit("s").asi8 - 60 * np.nan_to_num(offset_minutes), return_inverse=True
    )
    spacing = np.minimum(np.diff(starts), HOUR_SECONDS)
    step = pd.Series(spacing).mode().max() if len(spacing) else HOUR_SECONDS
    return np.minimum(np.append(spacing, step), step)[position]


def market_named(text: str) -> str | None:
    found = [market for market, words in _MARKET_WORDS.items() if words.search(text.casefold())]
    return found[0] if len(found) == 1 else None


def market_of(table: Table) -> str:
    """For layouts whose columns do not tell: by the title, the file's name, or its folder's or zip's."""
    for text in (" ".join(table.titles), *PurePath(table.name).parts[:-3:-1]):
        if market := market_named(text):
            return market
    raise InputError(
        f"{table.name}: nothing tells whether these are day-ahead or real-time prices. "
        "Keep the name that it was published under, or put day_ahead or real_time in its name."
    )
