"""Exports of the gridstatus library and of gridstatus.io, for any market."""

import numpy as np
import pandas as pd

from runner.formats.prices.layouts.layout import Layout, column_of, make_quotes, prices_in, rows_by_market
from runner.formats.prices.markets import market_of
from runner.formats.tables import Table

_START = ("interval_start_local", "interval_start", "interval_start_utc")
_END = ("interval_end_utc", "interval_end_local", "interval_end")
_PRICE = ("lmp", "spp")
_DISPATCH_TIME, _CYCLE_SECONDS = "sced_timestamp", 300
_MINUTE = pd.Timedelta(minutes=1)


def _quotes(table: Table) -> pd.DataFrame:
    if "market" not in table:
        return _market_quotes(table, market_of(table), "")
    return pd.concat(_market_quotes(*part) for part in rows_by_market(table, "market"))


def _market_quotes(table: Table, market: str, label: str) -> pd.DataFrame:
    clock, offsets = table.clock_times(column_of(table, _START))
    if np.isnan(offsets).all() and "interval_start_utc" in table:
        offsets = ((clock - table.clock_times("interval_start_utc")[0]) / _MINUTE).to_numpy()
    seconds = None
    if end_column := table.first_of(*_END):
        end, end_offsets = table.clock_times(end_column)
        end_offsets = np.nan_to_num(end_offsets) if end_column.endswith("utc") else end_offsets
        minutes = ((end - clock) / _MINUTE).to_numpy() - end_offsets + offsets
        table.refuse(end_column, minutes <= 0, "is not after the interval's start. Correct it.")
        if not np.isnan(minutes).any():
            clock, seconds = _without_overlaps(table, clock, offsets, 60 * minutes)
    return make_quotes(table, market, prices_in(table, *_PRICE), clock, offsets, seconds=seconds, label=label)


def _without_overlaps(
    table: Table, clock: pd.DatetimeIndex, offsets: np.ndarray, seconds: np.ndarray
) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """Return each row's true start and length in seconds.

    An operator may dispatch off the five-minute cycle, and gridstatus gives such a row five minutes too.
    """
    stated = _utc_seconds(clock, offsets)
    starts, ends = stated, stated + seconds
    if _DISPATCH_TIME in table:
        # ERCOT's dispatches of one interval share its start and end. Each price holds until the next one.
        dispatched = pd.Series(_utc_seconds(*table.clock_times(_DISPATCH_TIME)))
        is_later = (dispatched > dispatched.groupby(stated).transform("min")) & dispatched.between(
            stated, ends, "neither"
        )
        starts = np.where(is_later, dispatched, stated)
        edges = np.append(np.unique(starts), np.inf)
        ends = np.minimum(ends, edges[edges.searchsorted(starts, side="right")])
    else:
        # NYISO publishes only each interval's end, so an interval begins no earlier than the end before.
        edges = np.append(-np.inf, np.unique(ends))
        starts = np.where(
            seconds == _CYCLE_SECONDS, np.maximum(stated, edges[edges.searchsorted(ends) - 1]), stated
        )
    return clock + pd.to_timedelta(starts - stated, unit="s"), ends - starts


def _utc_seconds(clock: pd.DatetimeIndex, offset_minutes: np.ndarray) -> np.ndarray:
    return clock.as_unit("s").asi8 - 60 * offset_minutes


LAYOUT = Layout(
    "gridstatus",
    _quotes,
    header=(_START, _PRICE),
    time_columns=(_START,),
    name_columns=("location", "location_name"),
    id_columns=("location_id",),
)
