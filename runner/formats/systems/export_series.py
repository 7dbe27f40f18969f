"""The forecasts and actuals of an export, which for a large network are millions of numbers."""

import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from models.system.arrays import Mask
from models.system.case import System
from models.system.profiles import Profiles
from runner.errors import InputError
from runner.formats.limits import require_count
from runner.formats.systems.case_intraday import ISSUED
from runner.formats.systems.case_profiles import LOAD, MINIMUM, TIME
from runner.formats.systems.case_tables import INTRADAY, header_key
from runner.formats.systems.device_series import AVAILABLE, QUANTITIES, RESERVE, device_columns, named_series
from runner.formats.tables import files
from runner.formats.tables.writing import atomic

_ROWS_SAMPLED = 500
_SAMPLING_MARGIN = 1.02
_BARE_ROWS = arrow_csv.WriteOptions(include_header=False, quoting_style="none")


def series_tables(system: System, has_minimum: Mask) -> dict[str, pa.Table]:
    """Refuses what would be too large to read back. `has_minimum` says which renewables need that column."""
    _require_own_columns(system)
    has_load = np.logical_or(system.forecast.load_mw.any(axis=0), system.actual.load_mw.any(axis=0))
    tables = {}
    for name, profiles in (("forecast", system.forecast), ("actual", system.actual)):
        table = _table(system, profiles, has_load, has_minimum)
        if _excess(table):
            table = _hourly_if_steady(table, 60 // profiles.step_minutes)
        if excess := _excess(table):
            remedy = "Export shorter series" + (", or use lac.step_minutes=60" * (profiles.step_minutes < 60))
            raise InputError(f"{name}.csv would have {excess}, and could not be read back. {remedy}.")
        tables[name] = table
    return tables


def intraday_table(system: System) -> pa.Table | None:
    """None if no issue says anything, as may be so of a system that was cut to some days."""
    if (intraday := system.intraday) is None:
        return None
    values_mw = {} if intraday.total_load_mw is None else {LOAD: intraday.total_load_mw}
    values_mw |= {f"{LOAD}:{bus}": mw for bus, mw in intraday.load_mw.items()}
    values_mw |= {f"{AVAILABLE}:{name}": mw for name, mw in intraday.renewable_max_mw.items()}
    if all(np.isnan(mw).all() for mw in values_mw.values()):
        return None
    require_count(f"{INTRADAY}.csv", "intraday rows", len(intraday.hour))
    stamps = {ISSUED: _as_text(intraday.issued), TIME: _as_text(intraday.hour)}
    table = pa.table(stamps | {column: pa.array(mw, mask=np.isnan(mw)) for column, mw in values_mw.items()})
    if excess := _excess(table):
        raise InputError(
            f"{INTRADAY}.csv would have {excess}, and could not be read back. Export fewer issues."
        )
    return table


def write_series(table: pa.Table, path: Path) -> None:
    """Arrow writes numbers that read back exactly, as pandas does, and many times as fast."""
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(table.column_names)
    with atomic(path) as scratch, scratch.open("wb") as stream:
        stream.write(header.getvalue().encode())
        arrow_csv.write_csv(table, stream, _BARE_ROWS)


def _require_own_columns(system: System) -> None:
    renewables = [renewable.name for renewable in system.renewables]
    products = [product.name for product in system.reserve_products]
    targets, _ = device_columns(system.thermal_units, renewables, system.plants, products)
    usable = {header_key(column) for column in targets}
    for field, series in named_series(system.actual).items():
        for name in series:
            if header_key(column := f"{QUANTITIES[field]}:{name}") not in usable:
                cause = f"another device is named like {name!r}, so the column {column!r} would not read back"
                raise InputError(f"{system.name} cannot be exported: {cause}. Rename one of the two.")


def _table(system: System, profiles: Profiles, has_load: Mask, has_minimum: Mask) -> pa.Table:
    times = pd.date_range(profiles.start, periods=len(profiles), freq=f"{profiles.step_minutes}min")
    columns = {TIME: times.strftime("%Y-%m-%d %H:%M").to_numpy()}
    for index in np.flatnonzero(has_load).tolist():
        columns[f"{LOAD}:{system.buses[index]}"] = profiles.load_mw[:, index]
    columns[RESERVE] = profiles.reserve_mw
    for index, renewable in enumerate(system.renewables):
        columns[f"{AVAILABLE}:{renewable.name}"] = profiles.renewable_max_mw[:, index]
        if has_minimum[index]:
            columns[f"{MINIMUM}:{renewable.name}"] = profiles.renewable_min_mw[:, index]
    for field, series in named_series(profiles).items():
        columns |= {f"{QUANTITIES[field]}:{name}": values for name, values in series.items()}
    return pa.table(columns)


def _as_text(stamps: np.ndarray) -> pa.Array:
    """With seconds only if some time has them."""
    text = pa.array(stamps.astype("datetime64[s]")).cast(pa.string())
    has_seconds = (stamps != stamps.astype("datetime64[m]")).any()
    return text if has_seconds else pc.utf8_slice_codeunits(text, 0, len("2025-01-01 13:00"))


def _excess(table: pa.Table) -> str:
    """What is past a limit of the table reader, if anything."""
    if (cells := len(table) * (table.num_columns + 1)) > files.MAX_CELLS:
        return f"{cells:,} cells, over the limit of {files.MAX_CELLS:,}"
    rows = np.linspace(0, len(table) - 1, min(len(table), _ROWS_SAMPLED)).astype(int)
    sample = io.BytesIO()
    arrow_csv.write_csv(table.take(rows), sample, _BARE_ROWS)
    if (size_bytes := _SAMPLING_MARGIN * sample.tell() * len(table) / len(rows)) > files.MAX_FILE_BYTES:
        return f"about {size_bytes / 1e6:,.0f} MB, over the limit of {files.MAX_FILE_BYTES / 1e6:,.0f} MB"
    return ""


def _hourly_if_steady(table: pa.Table, rows_an_hour: int) -> pa.Table:
    """Values that hold for each whole hour read back the same from one row."""
    by_hour = (column.to_numpy().reshape(-1, rows_an_hour) for column in table.columns[1:])
    is_steady = all((values == values[:, :1]).all() for values in by_hour)
    return table.take(np.arange(0, len(table), rows_an_hour)) if is_steady else table
