"""ISO New England's yearly SMD workbook: a sheet for each load zone, and `ISO NE CA` for the hub."""

import numpy as np
import pandas as pd

from runner.formats.prices.clock import EASTERN, skipped_and_repeated
from runner.formats.prices.layouts.layout import Layout, prices_in
from runner.formats.prices.layouts.plain import NODE_COLUMNS
from runner.formats.prices.layouts.stamps import eastern_hours, hour_labels, us_times
from runner.formats.prices.markets import DAY_AHEAD, REAL_TIME
from runner.formats.prices.quotes import HOUR_SECONDS, make_quotes
from runner.formats.tables import Table

_STAMPS = (("Date",), ("Hr_End",))


def _quotes(table: Table) -> pd.DataFrame:
    since_midnight, marked_repeat = hour_labels(table, "Hr_End", first=1)
    clock = us_times(table, "Date")[0] + since_midnight
    rows = _rows_by_real_hour(table, clock)
    is_second_pass = marked_repeat[rows] | pd.Index(rows).duplicated()
    table = table.take(rows)
    starts = eastern_hours(table, clock[rows], is_second_pass)
    return pd.concat(
        make_quotes(table, market, prices_in(table, market), *starts, seconds=HOUR_SECONDS)
        for market in (DAY_AHEAD, REAL_TIME)
    )


def _rows_by_real_hour(table: Table, clock: pd.DatetimeIndex) -> np.ndarray:
    """The workbook's notes say how it gives 24 rows to days of 23 and 25 hours, which is undone here."""
    skipped, repeated = skipped_and_repeated(clock, EASTERN)
    made_up = clock.isin(clock[skipped] - pd.Timedelta(hours=1))
    averaged = repeated & ~clock.duplicated(keep=False)
    for row in np.flatnonzero(made_up):
        table.note(f"row {table.rows[row]} was left out: ISO-NE makes up hour 02 of {clock[row]:%Y-%m-%d}.")
    for row in np.flatnonzero(averaged):
        table.note(
            f"both hours from 01:00 on {clock[row]:%Y-%m-%d} have the prices of row {table.rows[row]}, "
            "since ISO-NE gives only their mean."
        )
    return np.repeat(np.arange(len(table)), ~made_up * (1 + averaged))


_HEADER = (*_STAMPS, (DAY_AHEAD,), (REAL_TIME,), ("DA_Demand", "DA_EC"))
LAYOUTS = (Layout("ISO-NE SMD", _HEADER, _quotes, _STAMPS, NODE_COLUMNS, zone=EASTERN),)
