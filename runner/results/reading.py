"""A study's stored files, read back."""

import zipfile
import zlib
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from runner.errors import InputError
from runner.formats.tables.writing import ESCAPED
from runner.results.columns import SIZES
from runner.results.comparison import with_profit_at_baseline_prices
from runner.results.statistics import BASELINE, savings_table
from runner.results.storage import FORMAT_VERSION, read_json

_REMEDY = "Run the study's command again with this output_dir to write it anew."
_STATUSES = ("ok", "time_limit", "failed")
_FORECAST_ARRAYS = ("plants", "point", "scenarios", "correlation", "observed")


@dataclass(frozen=True)
class _Layout:
    """The columns of a file that the report uses. `amounts` are finite in each row of a finished job."""

    keys: tuple[str, ...]
    amounts: tuple[str, ...]
    optional_numbers: tuple[str, ...] = ()
    text: tuple[str, ...] = ()


_LAYOUTS = {
    "summary": _Layout(
        ("day", "model"),
        (
            *("system_cost", "penalty_cost", "water_credit", "solve_seconds", "first_window_seconds"),
            *("unserved_mwh", "surplus_mwh", "reserve_short_mwh", "overload_mwh"),
        ),
        ("gap_cost", "max_gap", "violations"),
        ("status", "reason"),
    ),
    "profits": _Layout(("day", "model", "plant"), ("da_profit", "rt_profit"), ("rt_profit_pct",)),
    "psh_schedule": _Layout(
        ("day", "model", "plant", "time"),
        ("generate_mw", "pump_mw", "level_mwh", "da_generate_mw", "da_pump_mw", "da_lmp", "rt_lmp"),
    ),
    "windows": _Layout(("day", "model", "window"), ("window", *SIZES)),
    "scaling": _Layout(
        (),
        (),
        ("scenarios", "first_window_seconds", "time_ratio", *SIZES, *(f"{s}_growth_pct" for s in SIZES)),
        ("model", "tail", "stop_reason"),
    ),
}


@dataclass(frozen=True, eq=False)
class Results:
    """Only `summary` has rows of failed jobs. `study` is the content of study.json."""

    folder: Path
    study: dict[str, Any]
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
        return list(dict.fromkeys([*self.study.get("models", ()), *self.summary["model"]]))

    @property
    def compared_models(self) -> list[str]:
        return [model for model in self.models if model != BASELINE]

    @cached_property
    def days(self) -> list[str]:
        return sorted({*self.study.get("days", ()), *self.summary["day"]})

    def forecast(self, day: str) -> dict[str, np.ndarray] | None:
        """The day's first price forecast, if any model used one."""
        path = self.folder / "forecasts" / f"{day}.npz"
        if not path.exists():
            return None
        try:
            with path.open("rb") as stream, np.load(stream, allow_pickle=False) as arrays:
                return {name: arrays[name] for name in _FORECAST_ARRAYS}
        except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(f"{path} is damaged ({error}). {_REMEDY}") from error


def read_study(folder: Path) -> dict[str, Any]:
    if not any((folder / name).exists() for name in ("summary.csv", "scaling.csv")):
        raise InputError(f"{folder} has no summary.csv. Set output_dir to the folder of a simulated study.")
    study = read_json(folder / "study.json")
    if not study:
        raise InputError(f"{folder / 'study.json'} is missing or damaged. {_REMEDY}")
    if (version := study.get("format_version")) != FORMAT_VERSION:
        raise InputError(
            f"{folder / 'study.json'} has format version {version}, and this psh-lac reads version "
            f"{FORMAT_VERSION}. Build the report with the release that ran the study."
        )
    return study


def read_scaling(folder: Path) -> pd.DataFrame | None:
    return _read_table(folder, "scaling") if (folder / "scaling.csv").exists() else None


def read_results(folder: Path, study: dict[str, Any]) -> Results:
    summary = _read_table(folder, "summary")
    if summary.empty:
        raise InputError(f"{folder / 'summary.csv'} has no rows. {_REMEDY}")
    finished = summary.loc[summary["status"] != "failed", ["day", "model"]]
    profits, schedule, windows = (
        _read_table(folder, name).merge(finished) for name in ("profits", "psh_schedule", "windows")
    )
    profits = with_profit_at_baseline_prices(profits, schedule)  # Not read: older folders lack the column.
    return Results(folder, study, summary, profits, schedule.sort_values("time", kind="stable"), windows)


def _read_table(folder: Path, name: str) -> pd.DataFrame:
    path, layout = folder / f"{name}.csv", _LAYOUTS[name]
    numbers = [*layout.amounts, *layout.optional_numbers]
    text = [column for column in (*layout.keys, *layout.text) if column not in numbers]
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
    if missing := [column for column in (*text, *numbers) if column not in table]:
        raise InputError(f"{path} has no column {missing[0]} in its first line. {_REMEDY}")
    for column in text:
        table[column] = table[column].str.replace(ESCAPED, r"\1", regex=True)
    for problem, wrong in _faults(table, layout).items():
        if wrong.any():
            raise InputError(f"{path}, row {wrong.argmax() + 2}, has {problem}. {_REMEDY}")
    return table[text + numbers]


def _faults(table: pd.DataFrame, layout: _Layout) -> dict[str, pd.Series]:
    if not layout.keys:
        return {}
    status = table["status"] if "status" in layout.text else pd.Series("ok", table.index)
    is_date = pd.to_datetime(table["day"], format="%Y-%m-%d", errors="coerce").notna()
    return {
        "a day that is not a date written YYYY-MM-DD": ~is_date | (table["day"].str.len() != 10),
        f"a status that is not one of {', '.join(_STATUSES)}": ~status.isin(_STATUSES),
        f"the same {', '.join(layout.keys)} as an earlier row": table.duplicated(list(layout.keys)),
        **{
            f"no number for {name}": ~np.isfinite(table[name]) & (status != "failed")
            for name in layout.amounts
        },
    }
