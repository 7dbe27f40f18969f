"""The one reader of result files."""

from collections import defaultdict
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
from runner.results.record import StudyRecord, read_record
from runner.results.rows import Status
from runner.results.statistics import savings_table
from runner.results.storage import read_arrays
from runner.results.writing import forecast_file
from runner.simulation.variants import BASELINE

_REMEDY = "Run the study's command again with this output_dir to write it anew."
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
    def savings(self) -> pd.DataFrame:
        return savings_table(self.summary)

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
    record = read_record(folder)
    path, columns = folder / f"{name}.csv", record.columns[name]
    numbers = [column for column in columns if column not in TEXT_COLUMNS]
    if name in ADDED_TABLES and f"{name}.csv" not in record.files and not path.exists():
        return pd.DataFrame(
            {column: pd.Series(dtype=float if column in numbers else str) for column in columns}
        )
    try:
        # Only an empty number is missing: a plant may be called "NA" or "007".
        table = pd.read_csv(
            path,
            dtype=defaultdict(lambda: "str", dict.fromkeys(numbers, "float64")),
            keep_default_na=False,
            na_values={column: [""] for column in numbers},
        )
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read ({str(error).strip()}). {_REMEDY}") from error
    for column in columns:
        if column not in table and column not in ADDED_COLUMNS:
            raise InputError(f"{path} has no column {column} in its first line. {_REMEDY}")
        if column in TEXT_COLUMNS:
            table[column] = table[column].str.replace(ESCAPED, r"\1", regex=True) if column in table else ""
    table = table.reindex(columns=columns)
    for problem, wrong in _faults(table, numbers).items():
        if wrong.any():
            raise InputError(f"{path}, row {wrong.argmax() + 2}, has {problem}. {_REMEDY}")
    return table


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
