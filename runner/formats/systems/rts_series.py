"""RTS-GMLC's time series, found through timeseries_pointers.csv."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from models.system.arrays import Array
from runner.errors import InputError
from runner.formats.limits import MAX_SERIES_BYTES, require_count, require_file
from runner.formats.tables import Table, read_table

DATE_COLUMNS = ("Year", "Month", "Day")
POINTER_COLUMNS = ("Simulation", "Object", "Parameter", "Data File")

Key = tuple[str, str]  # an object and one of its parameters


@dataclass(frozen=True, eq=False)
class Series:
    """One simulation's series, in MW already whatever the pointers' `Scaling Factor` says."""

    start: datetime
    intervals: int
    values_mw: dict[Key, Array]


def read_series(
    source: Path, pointers: Table, simulation: str, caps_mw: dict[Key, float], step_minutes: int
) -> Series:
    """The series in `caps_mw` that have a pointer, capped, then averaged or repeated to `step_minutes`."""
    wanted: dict[str, list[Key]] = {}
    for kind, name, parameter, file in zip(*map(pointers.text, POINTER_COLUMNS), strict=True):
        if kind == simulation and (name, parameter) in caps_mw:
            wanted.setdefault(file, []).append((name, parameter))
    if not wanted:
        raise InputError(f"{pointers.name}: no row points to a {simulation} series. Restore the file.")
    values_mw, spans = {}, {}
    for file, file_keys in wanted.items():
        path = find_file(source, file)
        start, days, columns = _read_file(path, {name for name, _ in file_keys})
        spans[start, days] = path
        for key in file_keys:
            values_mw[key] = _at_step(np.minimum(columns[key[0]], caps_mw[key]), days, step_minutes)
    if len(spans) > 1:
        found = [f"{path} has {days} days from {start.date()}" for (start, days), path in spans.items()]
        raise InputError(f"The series cover different days: {'; '.join(found)}. Give them all the same days.")
    return Series(start, days * 1440 // step_minutes, values_mw)


def find_file(source: Path, pointer: str) -> Path:
    """Upstream's pointers differ from its file names in case, which only Linux minds."""
    path = source
    for part in Path(pointer.replace("\\", "/")).parts:
        if path.is_dir() and not (path / part).exists():
            part = next((entry.name for entry in path.iterdir() if entry.name.lower() == part.lower()), part)
        path = path / part
    return path.resolve()


def _read_file(path: Path, names: set[str]) -> tuple[datetime, int, dict[str, Array]]:
    require_file(path, MAX_SERIES_BYTES)
    columns = _numeric_columns(path)
    if "Period" not in columns and len(names) == 1:  # the wide layout: a row a day, a column a period
        labels = [str(period + 1) for period in range(len(columns.keys() - DATE_COLUMNS))]
        if not columns.keys() >= set(labels):
            raise InputError(f"{path}: no column Period, nor columns 1 to {len(labels)}. Restore the header.")
        periods = np.column_stack([columns[label] for label in labels])
        days, count = periods.shape
        columns = {label: np.repeat(columns[label], count) for label in DATE_COLUMNS if label in columns}
        columns |= {"Period": np.tile(np.arange(1.0, count + 1), days), min(names): periods.ravel()}
    # A storage's inflow is filed under its generator's name.
    data = [label for label in columns if label not in (*DATE_COLUMNS, "Period")]
    if len(names) == len(data) == 1 and min(names).endswith("_STORAGE"):
        columns[min(names)] = columns[data[0]]
    if missing := sorted({*DATE_COLUMNS, "Period", *names} - set(columns)):
        raise InputError(f"{path}: no column {', '.join(missing)}. Restore it, or mend its pointer.")
    start, days = _span(path, columns)
    for name in sorted(names):
        if (negative := np.flatnonzero(columns[name] < 0)).size:
            raise InputError(
                f"{path}, column {name}: value {negative[0] + 1} is negative. Give MW, 0 or more."
            )
    return start, days, {name: columns[name] for name in names}


def _numeric_columns(path: Path) -> dict[str, Array]:
    # The real-time files hold ten million cells, so clean ones skip the forgiving reader.
    with suppress(pa.ArrowException, OSError, UnicodeError):
        plain = csv.read_csv(path, csv.ReadOptions(use_threads=False))
        columns = {
            label.strip(): column.cast(pa.float64()).to_numpy()
            for label, column in zip(plain.column_names, plain.columns, strict=True)
        }
        is_clean = all(np.isfinite(values).all() for values in columns.values())
        if is_clean and len(plain) and len(columns) == plain.num_columns > len(DATE_COLUMNS):
            return columns
    table = read_table(path, expect=DATE_COLUMNS)
    if not len(table) or len(table.columns) <= len(DATE_COLUMNS):
        raise InputError(f"{path}: this is not a table of values by date. Download it again.")
    return {label: table.numbers(label) for label in table.columns}


def _span(path: Path, columns: dict[str, Array]) -> tuple[datetime, int]:
    """The first day and the number of days, which must be whole and in order."""
    period = columns["Period"]
    require_count(path, "intervals", len(period))
    dates = pd.to_datetime(pd.DataFrame({label: columns[label] for label in DATE_COLUMNS}), errors="coerce")
    per_day = int(np.clip(period.max(), 1, 1440))
    day, position = np.divmod(np.arange(len(period)), per_day)
    wrong = ((dates - dates[0]).dt.days.to_numpy() != day) | (period != position + 1)
    wrong[-1] |= position[-1] != per_day - 1 or 1440 % per_day != 0
    if wrong.any():
        row = int(wrong.argmax())
        place = "-".join(f"{columns[label][row]:02.0f}" for label in DATE_COLUMNS)
        raise InputError(
            f"{path}, at {place} period {period[row]:g}: periods are missing, repeated or out of order. "
            f"Give periods 1 to {per_day} of every day."
        )
    return dates[0].to_pydatetime(), int(day[-1]) + 1


def _at_step(values: Array, days: int, step_minutes: int) -> Array:
    own_minutes = days * 1440 // len(values)
    common = int(np.gcd(own_minutes, step_minutes))
    return np.repeat(values, own_minutes // common).reshape(-1, step_minutes // common).mean(axis=1)
