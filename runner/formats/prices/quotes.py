"""Quotes, the form that every layout is read into: one row for each published price."""

import numpy as np
import pandas as pd

from runner.formats.prices.markets import DAY_AHEAD, is_provisional
from runner.formats.tables import Table

HOUR_SECONDS = 3600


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
            "provisional": is_provisional(table, label),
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
