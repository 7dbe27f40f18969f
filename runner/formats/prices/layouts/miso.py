"""MISO's market reports, which keep Eastern Standard Time all year."""

import numpy as np
import pandas as pd

from runner.formats.prices.layouts.layout import Layout, prices_in
from runner.formats.prices.layouts.stamps import market_times, report_day, us_times
from runner.formats.prices.markets import REAL_TIME, market_of
from runner.formats.prices.quotes import HOUR_SECONDS, make_quotes
from runner.formats.tables import Table

_ZONE, _OFFSET_MINUTES = "Etc/GMT+5", -300.0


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
    return make_quotes(table, REAL_TIME, prices_in(table, "LMP"), *market_times(table, "MKTHOUR_EST", _ZONE))


def _without_footer(table: Table) -> Table:
    priced = table.matches("LMP", r"\d") | table.matches("MKTHOUR_EST", r"^\d")
    return table.select(np.logical_or.accumulate(priced[::-1])[::-1])


LAYOUTS = (
    Layout(
        "MISO",
        (("Node",), ("Value",), _hour_columns(1)),
        _hourly,
        (("Value",), ("market_day",)),
        ("Node",),
        (),
        _ZONE,
        _without_components,
    ),
    Layout(
        "MISO",
        (("MKTHOUR_EST",), ("PNODENAME",), ("LMP",)),
        _five_minute,
        (("MKTHOUR_EST",),),
        ("PNODENAME",),
        (),
        _ZONE,
        _without_footer,
    ),
)
