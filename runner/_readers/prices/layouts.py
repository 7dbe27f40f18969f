"""The layouts that are recognised, each by its header, and how each is read into quotes."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import PurePath

import numpy as np
import pandas as pd

from runner._errors import InputError
from runner._readers.prices.clock import EASTERN, zone_offsets
from runner._readers.prices.quotes import (
    DAY_AHEAD,
    HOUR_SECONDS,
    REAL_TIME,
    make_quotes,
    market_named,
    market_of,
)
from runner._readers.tables import Table, name_key
from runner._readers.tables.times import parse_times

_PLAIN_TIME = ("time", "timestamp", "datetime", "date_time")
_NYISO_PRICE = ("LBMP ($/MWHr)", "LBMP ($/MWh)", "LBMP")
_PJM_PRICES = {DAY_AHEAD: "total_lmp_da", REAL_TIME: "total_lmp_rt"}
_GRIDSTATUS_START = ("interval_start_local", "interval_start", "interval_start_utc")
_GRIDSTATUS_PRICE = ("lmp", "spp")
_NYISO_STEP_SECONDS, _NYISO_LONGEST_SECONDS = 300, 600
_MINUTE = pd.Timedelta(minutes=1)


@dataclass(frozen=True)
class Layout:
    name: str
    header: tuple[tuple[str, ...], ...]  # a table has this layout if it has a column of each group
    node_columns: tuple[tuple[str, ...], tuple[str, ...]]  # of the name, and of the id
    quotes: Callable[[Table], pd.DataFrame]
    zone: str | None = None  # the market's clock
    price_rows: Callable[[Table], Table] = lambda table: table


def _plain(table: Table) -> pd.DataFrame:
    known = {*_PLAIN_TIME, *_PJM_PRICES, "node"}
    unknown = [column for column in table.columns if name_key(column) not in known]
    markets = [
        market
        for market in (DAY_AHEAD, REAL_TIME)
        if market in table or get_close_matches(market, map(name_key, unknown))  # misspelt: say so below
    ]
    table.require(markets)
    if unknown:
        table.notes.append(f"{table.name}: these columns were not used: {', '.join(unknown[:10])}.")
    times = table.clock_times(_column(table, _PLAIN_TIME))
    return pd.concat(make_quotes(table, market, _prices(table, market), *times) for market in markets)


def _miso(table: Table) -> pd.DataFrame:
    """A column for each hour ending, in Eastern Standard Time all year."""
    days = (
        _us_dates(table, "market_day") if "market_day" in table else _miso_title_day(table).repeat(len(table))
    )
    spacer = " " if "HE 1" in table else ""
    prices = np.concatenate([_prices(table, f"HE{spacer}{hour}") for hour in range(1, 25)])
    clock = pd.DatetimeIndex(np.add.outer(np.arange(24) * np.timedelta64(1, "h"), days.to_numpy()).ravel())
    by_hour = table.take(np.tile(np.arange(len(table)), 24))
    return make_quotes(
        by_hour, market_of(table), prices, clock, np.full(len(clock), -300.0), seconds=HOUR_SECONDS
    )


def _miso_title_day(table: Table) -> pd.DatetimeIndex:
    named, titles = _day_in_name(table), np.array(table.titles, object)
    month_first, day_first = (parse_times(titles, order)[0].dropna()[:1] for order in (False, True))
    if named is not None and (month_first.empty or named in day_first):
        return pd.DatetimeIndex([named])
    if month_first.empty:
        raise InputError(f"{table.name}: the market day is missing. Put it above the header, as 2024-03-01.")
    return month_first


def _miso_rows(table: Table) -> Table:
    return table.select(np.char.upper(table.text("value").astype(str)) == "LMP")


def _nyiso(table: Table) -> pd.DataFrame:
    """Hourly reports are stamped with the interval's start, and five-minute reports with its end."""
    clock = _us_dates(table, "Time Stamp")
    prices = _prices(table, _column(table, _NYISO_PRICE))
    is_standard = (
        np.char.upper(table.text("Time Zone").astype(str)) == "EST" if "Time Zone" in table else None
    )
    offsets = zone_offsets(clock, EASTERN, table.where, is_standard)
    if not clock.minute.any():
        return make_quotes(table, market_of(table), prices, clock, offsets, seconds=HOUR_SECONDS)
    ends, position = np.unique(clock.as_unit("s").asi8 - 60 * offsets, return_inverse=True)
    seconds = np.diff(ends, prepend=ends[0] - _NYISO_STEP_SECONDS)
    seconds = np.where(seconds > _NYISO_LONGEST_SECONDS, _NYISO_STEP_SECONDS, seconds)  # after missing rows
    seconds = np.minimum(seconds, (ends - 1) % HOUR_SECONDS + 1)[position]
    starts = clock - pd.to_timedelta(seconds, unit="s")
    return make_quotes(table, REAL_TIME, prices, starts, offsets, seconds=seconds)


def _pjm(table: Table) -> pd.DataFrame:
    if "row_is_current" in table and not (current := table.flags("row_is_current", empty=True)).all():
        table.notes.append(f"{table.name}: {(~current).sum():,} superseded row(s) were left out.")
        table = table.select(current)
    if "datetime_beginning_utc" in table:
        clock, offsets = _us_dates(table, "datetime_beginning_utc"), np.zeros(len(table))
    else:
        clock = _us_dates(table, "datetime_beginning_ept")
        offsets = zone_offsets(clock, EASTERN, table.where)
    return pd.concat(
        make_quotes(table, market, _prices(table, column), clock, offsets)
        for market, column in _PJM_PRICES.items()
        if column in table
    )


def _isone(table: Table) -> pd.DataFrame:
    """Hours ending 1 to 24 by the clock; 02X is the repeated hour."""
    labels = [
        re.fullmatch(r"0?([1-9]|1\d|2[0-4])(x?)(?:\.0|:00)?", cell.casefold())
        for cell in table.text("Hour Ending")
    ]
    table.complain(
        "Hour Ending", {"is not an hour. Write 1 to 24, or 02X.": np.array([not label for label in labels])}
    )
    hours, repeats = zip(*((int(label[1]), bool(label[2])) for label in labels if label), strict=True)
    clock = _us_dates(table, "Date") + pd.to_timedelta(np.array(hours) - 1, unit="h")
    # The spring day's second hour ends at 02:00, which is also 03:00, and may carry either label.
    skipped = clock.tz_localize(EASTERN, ambiguous=np.ones(len(clock), bool), nonexistent="NaT").isna()
    clock -= pd.to_timedelta(skipped.astype(int), unit="h")
    offsets = zone_offsets(clock, EASTERN, table.where, np.array(repeats) if any(repeats) else None)
    prices = _prices(table, "Locational Marginal Price")
    return make_quotes(table, market_of(table), prices, clock, offsets, seconds=HOUR_SECONDS)


def _isone_rows(table: Table) -> Table:
    """Without the second header row, which gives the columns' types, and the trailer."""
    return table.select(~np.isin(table.text("H"), ["C", "H", "T", "c", "h", "t"])) if "H" in table else table


def _gridstatus(table: Table) -> pd.DataFrame:
    if "market" not in table:
        return _gridstatus_market(table, market_of(table), "")
    labels = table.text("market")
    markets = {label: market_named(label) for label in pd.unique(labels)}
    unknown = np.isin(labels, [label for label, market in markets.items() if market is None])
    table.complain("market", {"is no known market. Write DAY_AHEAD or REAL_TIME.": unknown})
    return pd.concat(
        _gridstatus_market(table.select(labels == label), str(market), label)
        for label, market in markets.items()
    )


def _gridstatus_market(table: Table, market: str, label: str) -> pd.DataFrame:
    clock, offsets = table.clock_times(_column(table, _GRIDSTATUS_START))
    if np.isnan(offsets).all() and "interval_start_utc" in table:
        offsets = ((clock - table.clock_times("interval_start_utc")[0]) / _MINUTE).to_numpy()
    seconds = None
    if end_column := table.first_of("interval_end_utc", "interval_end_local", "interval_end"):
        end, end_offsets = table.clock_times(end_column)
        end_offsets = np.nan_to_num(end_offsets) if end_column.endswith("utc") else end_offsets
        minutes = ((end - clock) / _MINUTE).to_numpy() - end_offsets + offsets
        table.complain(end_column, {"is not after the interval's start. Correct it.": minutes <= 0})
        seconds = None if np.isnan(minutes).any() else 60 * minutes
    prices = _prices(table, _column(table, _GRIDSTATUS_PRICE))
    return make_quotes(table, market, prices, clock, offsets, seconds=seconds, label=label)


def _column(table: Table, names: tuple[str, ...]) -> str:
    return table.first_of(*names) or names[0]


def _prices(table: Table, column: str) -> np.ndarray:
    return table.numbers(column, empty=np.nan)


def _day_in_name(table: Table) -> pd.Timestamp | None:
    found = re.search(r"(?<!\d)20\d{6}(?!\d)", PurePath(table.name).name)
    day = pd.to_datetime(found[0], format="%Y%m%d", errors="coerce") if found else None
    return None if pd.isna(day) else day


def _us_dates(table: Table, column: str) -> pd.DatetimeIndex:
    """Month first, as published, unless the file's name shows that a spreadsheet has turned them round."""
    clock = table.clock_times(column, day_first=False)[0]
    if (named := _day_in_name(table)) is not None and named not in clock.normalize():
        turned = table.clock_times(column, day_first=True)[0]
        return turned if named in turned.normalize() else clock
    return clock


LAYOUTS = (
    Layout("plain", (_PLAIN_TIME, (DAY_AHEAD, REAL_TIME)), (("node",), ()), _plain),
    Layout("MISO", (("Node",), ("Value",), ("HE 1", "HE1")), (("Node",), ()), _miso, "Etc/GMT+5", _miso_rows),
    Layout("NYISO", (("Time Stamp",), ("Name",), _NYISO_PRICE), (("Name",), ("PTID",)), _nyiso, EASTERN),
    Layout(
        "PJM",
        (("datetime_beginning_utc", "datetime_beginning_ept"), tuple(_PJM_PRICES.values())),
        (("pnode_name",), ("pnode_id",)),
        _pjm,
        EASTERN,
    ),
    Layout(
        "ISO-NE",
        (("Date",), ("Hour Ending",), ("Locational Marginal Price",)),
        (("Location Name",), ("Location ID",)),
        _isone,
        EASTERN,
        _isone_rows,
    ),
    Layout(
        "gridstatus",
        (_GRIDSTATUS_START, _GRIDSTATUS_PRICE),
        (("location", "location_name"), ("location_id",)),
        _gridstatus,
    ),
)
EXPECTED_COLUMNS = frozenset(column for layout in LAYOUTS for group in layout.header for column in group)


def recognise(table: Table) -> Layout | None:
    return next(
        (layout for layout in LAYOUTS if all(table.first_of(*group) for group in layout.header)), None
    )


def unrecognised(table: Table) -> str:
    """Why no layout fits, by the one that comes nearest."""
    nearest = max(LAYOUTS, key=lambda layout: sum(bool(table.first_of(*group)) for group in layout.header))
    missing = ", ".join(" or ".join(group[:2]) for group in nearest.header if not table.first_of(*group))
    return (
        f"{table.name} is not a price table in a known layout. Its columns are "
        f"{', '.join(column[:40] for column in table.columns[:12])}; for the {nearest.name} layout it lacks "
        f"{missing}. Use the header time,da_lmp,rt_lmp, or a file as MISO, NYISO, PJM, ISO-NE or gridstatus gives it."
    )
