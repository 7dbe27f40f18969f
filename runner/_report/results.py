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

from runner._errors import InputError
from runner._readers.tables.writing import ESCAPED
from runner._report.statistics import savings_table
from runner._study.storage import FORMAT_VERSION, read_json

_REMEDY = "Run the study's command again with this output_dir to write it anew."
_TEXT_COLUMNS = {
    "summary": ["day", "model", "status", "reason"],
    "profits": ["day", "model", "plant"],
    "psh_schedule": ["day", "model", "plant", "time"],
    "windows": ["day", "model"],
}
_NUMBER_COLUMNS = {
    "summary": [
        *("system_cost", "penalty_cost", "gap_cost", "max_gap", "violations"),
        *("solve_seconds", "first_window_seconds"),
        *("unserved_mwh", "surplus_mwh", "reserve_short_mwh", "overload_mwh"),
    ],
    "profits": ["da_profit", "rt_profit", "rt_profit_pct"],
    "psh_schedule": [
        "generate_mw",
        "pump_mw",
        "level_mwh",
        "da_generate_mw",
        "da_pump_mw",
        "da_lmp",
        "rt_lmp",
    ],
    "windows": ["window", "rows", "columns", "nonzeros"],
}
_FORECAST_ARRAYS = ("plants", "point", "scenarios", "correlation", "observed")


@dataclass(frozen=True, eq=False)
class Results:
    """Only `summary` has rows of failed jobs. `study` is the content of study.json."""

    folder: Path
    study: dict[str, Any]
    summary: pd.DataFrame
    profits: pd.DataFrame
    psh_schedule: pd.DataFrame
    windows: pd.DataFrame

    @property
    def finished(self) -> pd.DataFrame:
        return self.summary[self.summary["status"] != "failed"]

    @cached_property
    def savings(self) -> pd.DataFrame:
        return savings_table(self.summary)

    @property
    def models(self) -> list[str]:
        return list(self.summary["model"].unique())

    @property
    def days(self) -> list[str]:
        return sorted(self.summary["day"].unique())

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


def read_results(folder: Path) -> Results:
    if not (folder / "summary.csv").exists():
        raise InputError(f"{folder} has no summary.csv. Set output_dir to the folder of a simulated study.")
    study = read_json(folder / "study.json")
    if not study:
        raise InputError(f"{folder / 'study.json'} is missing or damaged. {_REMEDY}")
    if (version := study.get("format_version")) != FORMAT_VERSION:
        raise InputError(
            f"{folder / 'study.json'} has format version {version}, and this psh-lac reads version "
            f"{FORMAT_VERSION}. Build the report with the release that ran the study."
        )
    summary, *others = (_read_table(folder, name) for name in _TEXT_COLUMNS)
    if summary.empty:
        raise InputError(f"{folder / 'summary.csv'} has no rows. {_REMEDY}")
    finished = summary.loc[summary["status"] != "failed", ["day", "model"]]
    return Results(folder, study, summary, *(table.merge(finished) for table in others))


def _read_table(folder: Path, name: str) -> pd.DataFrame:
    path, text, numbers = folder / f"{name}.csv", _TEXT_COLUMNS[name], _NUMBER_COLUMNS[name]
    try:
        # Only an empty number is missing: a plant may be called "NA" or "007".
        table = pd.read_csv(
            path,
            usecols=text + numbers,
            dtype=defaultdict(lambda: "str", dict.fromkeys(numbers, "float64")),
            keep_default_na=False,
            na_values={column: [""] for column in numbers},
        )
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read ({error}). {_REMEDY}") from error
    for column in text:
        table[column] = table[column].str.replace(ESCAPED, r"\1", regex=True)
    keys = [key for key in ("day", "model", "plant", "time", "window") if key in table]
    for problem, wrong in (
        ("a day that is not written YYYY-MM-DD", ~table["day"].str.fullmatch(r"\d{4}-\d\d-\d\d", na=False)),
        (f"the same {', '.join(keys)} as an earlier row", table.duplicated(keys)),
    ):
        if wrong.any():
            raise InputError(f"{path}, row {wrong.argmax() + 2}, has {problem}. {_REMEDY}")
    return table
