"""The one reader of result files."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from runner.errors import InputError
from runner.formats.tables.writing import ESCAPED
from runner.results.columns import ADDED_COLUMNS, ADDED_TABLES, JOB, TEXT_COLUMNS
from runner.results.comparison import with_profit_at_baseline_prices
from runner.results.linked import is_linked, run_starts, whole_runs
from runner.results.record import StudyRecord, read_record
from runner.results.rows import Status
from runner.results.statistics import savings_table
from runner.results.storage import read_arrays
from runner.results.writing import forecast_file
from runner.simulation.variants import BASELINE

_REMEDY = "Run the study's command again with this output_dir to write it anew."
_CHUNK_ROWS = 100_000
_FORECAST_ARRAYS = {"plants", "point", "scenarios", "correlation", "observed"}
_ROW_KEYS = [
    *JOB,
    "plant",
    "bus",
    "unit",
    "product",
    "branch",
    "outage",
    "kind",
    "source",
    "tail",
    "scenarios",
    "time",
]
# These may be empty in a finished job's row. In any other column an empty number is damage.
_MAY_BE_EMPTY = {"objective_delta_pct", "rt_profit_pct", "cost_bound", *ADDED_COLUMNS}
_MAY_BE_EMPTY |= {"gap", "max_gap", "gap_cost", "day_ahead_gap"}


@dataclass(frozen=True, eq=False)
class StoredStudy:
    """The files of `task=simulate`. Only `summary` has rows of failed jobs."""

    folder: Path
    record: StudyRecord
    summary: pd.DataFrame
    profits: pd.DataFrame
    psh_schedule: pd.DataFrame
    windows: pd.DataFrame

    @cached_property
    def finished(self) -> pd.DataFrame:
        return self.summary[self.summary["status"] != "failed"]

    @cached_property
    def comparable(self) -> pd.DataFrame:
        """`summary` as comparisons must see it: a linked run counts whole or not at all."""
        return whole_runs(self.summary, self.days)

    @cached_property
    def is_linked(self) -> bool:
        return is_linked(self.comparable)

    @cached_property
    def runs(self) -> dict[str, list[str]]:
        """The days of each run, under its first. An independent day is a run of its own."""
        days = self.comparable["day"].groupby(run_starts(self.comparable))
        return {str(start): sorted(set(run)) for start, run in days}

    @cached_property
    def savings(self) -> pd.DataFrame:
        return savings_table(self.comparable)

    @cached_property
    def models(self) -> list[str]:
        """Like `days`, this counts what an interrupted study planned and never reached."""
        return list(dict.fromkeys([*self.record.models, *self.summary["model"]]))

    @property
    def compared_models(self) -> list[str]:
        return [model for model in self.models if model != BASELINE]

    @cached_property
    def days(self) -> list[str]:
        return sorted({*self.record.days, *self.summary["day"]})

    def forecast(self, day: str) -> dict[str, np.ndarray] | None:
        """The day's first price forecast, if any model used one."""
        path = forecast_file(self.folder, day)
        if not path.exists():
            return None
        arrays = read_arrays(path) or {}
        if not _FORECAST_ARRAYS.issubset(arrays):
            raise InputError(f"{path} is damaged. {_REMEDY}")
        return arrays


def read_study(folder: Path) -> StoredStudy:
    record, summary = read_record(folder), read_table(folder, "summary")
    if summary.empty:
        raise InputError(f"{folder / 'summary.csv'} has no rows. {_REMEDY}")
    finished = summary.loc[summary["status"] != "failed", JOB]
    profits, schedule, windows = (
        read_table(folder, name).merge(finished) for name in ("profits", "psh_schedule", "windows")
    )
    profits = with_profit_at_baseline_prices(profits, schedule)  # Not read: older folders lack the column.
    return StoredStudy(folder, record, summary, profits, schedule.sort_values("time", kind="stable"), windows)


def read_table(folder: Path, name: str) -> pd.DataFrame:
    """A result file, checked. Every number is a float."""
    (table,) = _read_chunks(folder, name, None)
    return table


def read_means(folder: Path, name: str, slot_hours: Mapping[str, int]) -> pd.DataFrame:
    """A table by interval, averaged over slots of each day. A year of it is too large to hold whole.

    A day is one slot unless `slot_hours` has it. `time` gives way to the slot's first `hour` and its `hours`.
    """
    sums = []
    for chunk in _read_chunks(folder, name, _CHUNK_ROWS):
        hour = pd.to_datetime(chunk.pop("time"), format="ISO8601", errors="coerce").dt.hour
        if hour.isna().any():
            row = hour.isna().idxmax() + 2
            raise InputError(f"{folder / name}.csv, row {row}, has a time that cannot be read. {_REMEDY}")
        hours = chunk["day"].map(slot_hours).astype(float).fillna(24).astype(int)
        keys = [*(column for column in chunk if column in TEXT_COLUMNS), "hour", "hours"]
        slots = chunk.assign(hour=hour // hours * hours, hours=hours, intervals=1)
        sums.append(slots.groupby(keys, sort=False).sum())
    total = pd.concat(sums).groupby(keys, sort=False).sum()  # A slot can span two chunks.
    intervals = total.pop("intervals")
    return total.div(intervals, axis=0).reset_index()


def _read_chunks(folder: Path, name: str, rows: int | None) -> Iterator[pd.DataFrame]:
    record = read_record(folder)
    path, columns = folder / f"{name}.csv", record.columns[name]
    numbers = [column for column in columns if column not in TEXT_COLUMNS]
    if name in ADDED_TABLES and f"{name}.csv" not in record.files and not path.exists():
        yield pd.DataFrame(
            {column: pd.Series(dtype=float if column in numbers else str) for column in columns}
        )
        return
    first_row = 2
    for table in _parsed(path, numbers, rows):
        for column in columns:
            if column not in table and column not in ADDED_COLUMNS:
                raise InputError(f"{path} has no column {column} in its first line. {_REMEDY}")
            if column in TEXT_COLUMNS:
                table[column] = _unescaped(table[column]) if column in table else ""
        table = table.reindex(columns=columns)
        for problem, wrong in _faults(table, numbers).items():
            if wrong.any():
                raise InputError(f"{path}, row {first_row + wrong.argmax()}, has {problem}. {_REMEDY}")
        first_row += len(table)
        yield table


def _parsed(path: Path, numbers: list[str], rows: int | None) -> Iterator[pd.DataFrame]:
    try:
        # Only an empty number is missing: a plant may be called "NA" or "007".
        with pd.read_csv(
            path,
            dtype=defaultdict(lambda: "str", dict.fromkeys(numbers, "float64")),
            keep_default_na=False,
            na_values={column: [""] for column in numbers},
            iterator=True,
            chunksize=rows,
        ) as chunks:
            yield from chunks
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read ({str(error).strip()}). {_REMEDY}") from error


def _unescaped(texts: pd.Series) -> pd.Series:
    """Few of a column's texts differ, and hardly any is escaped, so most columns are spared the search."""
    if not any(text.startswith("'") for text in texts.dropna().unique()):
        return texts
    return texts.str.replace(ESCAPED, r"\1", regex=True)


def _faults(table: pd.DataFrame, numbers: list[str]) -> dict[str, pd.Series]:
    """The rows that have each fault."""
    status = table.get("status", pd.Series("ok", table.index))
    is_date = pd.to_datetime(table["day"], format="%Y-%m-%d", errors="coerce").notna()
    keys = JOB if "status" in table else [column for column in _ROW_KEYS if column in table]
    return {
        "a day that is not a date written YYYY-MM-DD": ~is_date | (table["day"].str.len() != 10),
        f"a status that is not one of {', '.join(get_args(Status))}": ~status.isin(get_args(Status)),
        f"the same {', '.join(keys)} as an earlier row": table.duplicated(keys),
        **{
            f"no number for {name}": ~np.isfinite(table[name]) & (status != "failed")
            for name in numbers
            if name not in _MAY_BE_EMPTY
        },
    }
