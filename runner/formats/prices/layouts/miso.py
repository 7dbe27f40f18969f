"""MISO's market reports, which keep Eastern Standard Time all year."""

import numpy as np
import pandas as pd

from runner.formats.prices.clock import HOUR_SECONDS
from runner.formats.prices.layouts.layout import Layout, make_quotes, prices_in
from runner.formats.prices.layouts.stamps import market_times, report_day, us_times
from runner.formats.prices.markets import REAL_TIME, market_of
from runner.formats.tables import Table

_ZONE = "Etc/GMT+5"
_OFFSET_MINUTES = -300.0


def _hour_columns(hour: int) -> tuple[str, ...]:
    return f"HE {hour}", f"HE{hour}", f"HE{hour:02}"


def _hourly(table: Table) -> pd.DataFrame:
    """A column for each hour ending."""
    if "market_day" in table:
        days = us_times(table, "market_day")[0]
    else:
        days = pd.DatetimeIndex([report_day(table)] * len(table))
    prices = np.concatenate([prices_in(table, *_hour_columns(hour)) for hour in range(1, 25)])
    clock = pd.DatetimeIndex(np.add.outer(np.arange(24) * np.timedelta64(1, "h"), days.to_numpy()).ravel())
    by_hour = table.take(np.tile(np.arange(len(table)), 24))
    offsets = np.full(len(clock), _OFFSET_MINUTES)
    return make_quotes(by_hour, market_of(table), prices, clock, offsets, seconds=HOUR_SECONDS)


def _without_components(table: Table) -> Table:
    unknown = ~table.matches("Value", "(?i)^(lmp|mcc|mlc)$")
    table.refuse("Value", unknown, "is none of LMP, MCC and MLC. Correct it, or delete the row.")
    return table.select(table.matches("Value", "(?i)^lmp$"))


def _five_minute(table: Table) -> pd.DataFrame:
    prices = prices_in(table, "LMP")
    clock, offsets = market_times(table, "MKTHOUR_EST", _ZONE)
    return make_quotes(table, REAL_TIME, prices, clock, offsets)


def _without_footer(table: Table) -> Table:
    priced = table.matches("LMP", r"\d") | table.matches("MKTHOUR_EST", r"^\d")
    return table.select(np.logical_or.accumulate(priced[::-1])[::-1])


HOURLY = Layout(
    "MISO",
    _hourly,
    header=(("Node",), ("Value",), _hour_columns(1)),
    time_columns=(("Value",), ("market_day",)),
    name_columns=("Node",),
    zone=_ZONE,
    price_rows=_without_components,
)
FIVE_MINUTE = Layout(
    "MISO",
    _five_minute,
    header=(("MKTHOUR_EST",), ("PNODENAME",), ("LMP",)),
    time_columns=(("MKTHOUR_EST",),),
    name_columns=("PNODENAME",),
    zone=_ZONE,
    price_rows=_without_footer,
)
