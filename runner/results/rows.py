"""What a job adds to the result files."""

from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from models.system.schedule import State

Status = Literal["ok", "time_limit", "failed"]


@dataclass(frozen=True, kw_only=True)
class Summary:
    """A row of summary.csv; docs/outputs.md explains the columns. What a job cannot tell is None."""

    day: str
    model: str
    scenarios: int | None = None
    status: Status
    system_cost: float | None = None
    objective_delta_pct: float | None = None
    penalty_cost: float | None = None
    cost_bound: float | None = None
    water_credit: float | None = None
    solve_seconds: float | None = None
    first_window_seconds: float | None = None
    max_gap: float | None = None
    gap_cost: float | None = None
    violations: int | None = None
    unserved_mwh: float | None = None
    surplus_mwh: float | None = None
    reserve_short_mwh: float | None = None
    overload_mwh: float | None = None
    day_ahead_cost: float | None = None
    day_ahead_gap: float | None = None
    reason: str | None = None
    run_start: str | None = None
    fuel_cost: float | None = None
    start_cost: float | None = None
    fuel_saving: float | None = None
    start_saving: float | None = None
    penalty_saving: float | None = None
    water_saving: float | None = None
    curtailed_mwh: float | None = None
    fast_starts: int | None = None
    co2_t: float | None = None
    spill_mwh: float | None = None
    missed_level_mwh: float | None = None
    penalty_priced_intervals: int | None = None

    @property
    def has_failed(self) -> bool:
        return self.status == "failed"

    @property
    def cells(self) -> dict[str, Any]:
        """The columns that have a value."""
        return {column: value for column, value in vars(self).items() if value is not None}


@dataclass(frozen=True, eq=False)
class JobRows:
    """`tables` holds the job's rows of the other files, by their names without `.csv`."""

    summary: Summary
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    state_after: State | None = None  # where the next linked day begins

    def in_columns(self, files: dict[str, list[str]]) -> dict[str, pd.DataFrame]:
        """Its rows of each of `files` that it has any for, with exactly that file's columns."""
        tables = {"summary": pd.DataFrame([self.summary.cells]), **self.tables}
        return {name: tables[name].reindex(columns=files[name]) for name in files if name in tables}
