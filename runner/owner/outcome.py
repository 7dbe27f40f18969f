"""What a task hands back to the command line, and how its figures are shown and saved."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from runner.report.page import Page, Table, write_page
from runner.results.ownership import refuse_users_files
from runner.results.record import REPORT
from runner.results.writing import save_table
from runner.settings.tasks import settings_used

Results = Mapping[str, pd.DataFrame]  # a task's tables, by the name of their file


@dataclass(frozen=True, eq=False)
class Outcome:
    notes: tuple[str, ...]
    tables: dict[str, pd.DataFrame]  # cells as text, by title
    files: tuple[Path, ...]
    params: dict[str, str]
    metrics: dict[str, float]


def money(amount: float, currency: str, form: str = "z,.0f") -> str:
    return f"${amount:{form}}".replace("$-", "-$") if currency == "$" else f"{amount:{form}} {currency}"


def as_text(frame: pd.DataFrame, columns: Mapping[str, tuple[str, str]]) -> pd.DataFrame:
    """`columns` maps a column to its heading and format."""
    cells = {}
    for column, (heading, form) in columns.items():
        cells[heading] = ["n/a" if pd.isna(value) else format(value, form) for value in frame[column]]
    return pd.DataFrame(cells)


def require_free_names(output_dir: Path, tables: Iterable[str]) -> None:
    """Refuse if one of these tables, or the page, would replace a file of the user's."""
    refuse_users_files(output_dir, [*(output_dir / f"{name}.csv" for name in tables), output_dir / REPORT])


def publish(
    config: Mapping[str, Any],
    task: str,
    output_dir: Path,
    *,
    results: Results,
    page: Page,
    notes: list[str],
    printed: list[Table],
    metrics: Mapping[str, float],
) -> Outcome:
    """Write each of `results` as `<name>.csv`, and the page."""
    files = [output_dir / f"{name}.csv" for name in results]
    require_free_names(output_dir, results)
    for name, frame in results.items():
        save_table(output_dir, name, frame)
    params: dict[str, Any] = {}
    for name, used in settings_used(config, task).items():
        params |= (
            {f"{name}.{key}": value for key, value in used.items()}
            if isinstance(used, dict)
            else {name: used}
        )
    return Outcome(
        tuple(notes),
        {table.title: table.cells for table in printed},
        (*files, write_page(page, output_dir)),
        {key: str(value) for key, value in params.items()},
        {name: float(value) for name, value in metrics.items() if np.isfinite(value)},
    )
