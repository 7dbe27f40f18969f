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
_FINAL_WORDS = re.compile(r"final|ex.?post", re.IGNORECASE)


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
    """`clock` is each interval's start. Without `seconds`, one lasts until the next, or one usual step."""
    quotes = pd.DataFrame(
        {
            "clock": clock,
            "offset_minutes": offset_minutes,  # NaN where the file gives clock times only
            "seconds": seconds,
            "price": prices,
            "market": market,
            "provisional": _is_provisional(table, label),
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


def market_of(table: Table, default: str | None = None) -> str:
    """For layouts whose columns do not tell."""
    if market := next(filter(None, map(market_named, _descriptions(table))), default):
        return market
    raise InputError(
        f"{table.name}: nothing tells whether these are day-ahead or real-time prices. "
        "Keep the name that it was published under, or put day_ahead or real_time in its name."
    )


def _is_provisional(table: Table, label: str) -> bool:
    for text in (label, *_descriptions(table)):
        if _PROVISIONAL_WORDS.search(text):
            return True
        if _FINAL_WORDS.search(text):
            break
    return False


def _descriptions(table: Table) -> tuple[str, ...]:
    """The title, the file's name, and its folder's or zip's: the most telling first."""
    return (" ".join(table.titles), *PurePath(table.name).parts[:-3:-1])
