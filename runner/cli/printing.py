"""What the command prints. Names come from users' files, so nothing here is read as markup."""

import re
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd
from rich import box
from rich.console import Console
from rich.measure import Measurement
from rich.table import Table
from rich.text import Text

from runner.report import wording
from runner.simulation.variants import BASELINE

_FAILURES_SHOWN = 50


def say(*lines: str) -> None:
    print(*lines, sep="\n", flush=True)


def warn(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def show_notes(notes: Iterable[str]) -> None:
    for note in dict.fromkeys(notes):
        say(f"Note: {note}")


def show_cautions(cautions: Iterable[str]) -> None:
    for caution in dict.fromkeys(cautions):
        say(f"Caution: {caution}")


def show_table(title: str, cells: pd.DataFrame, text_columns: int = 1) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, name in enumerate(cells.columns):
        table.add_column(Text(str(name)), justify="left" if position < text_columns else "right")
    for row in cells.itertuples(index=False):
        table.add_row(*(Text(str(cell)) for cell in row))
    # Wide enough for every cell: a narrow window may wrap a line, but no figure is cut.
    console = Console(width=10_000)
    console.width = Measurement.get(console, console.options, table).maximum
    say("", title)
    console.print(table)


def show_failures(failures: Mapping[str, str]) -> None:
    """`failures` maps a job to its reason. Jobs that failed for one reason are listed together."""
    by_reason: dict[str, list[str]] = {}
    for job, reason in failures.items():
        by_reason.setdefault(reason, []).append(job)
    warn(f"\n{wording.counted(len(failures), 'job')} failed. The same command tries again.")
    for reason, jobs in list(by_reason.items())[:_FAILURES_SHOWN]:
        warn(f"- {', '.join(jobs)}: {reason}")
    if len(by_reason) > _FAILURES_SHOWN:
        warn(f"summary.csv gives the other {len(by_reason) - _FAILURES_SHOWN} reasons.")


def show_summary(title: str, summary: pd.DataFrame, leading: Iterable[str] = ()) -> None:
    formats = {
        "system_cost": ",.2f",
        "objective_delta_pct": "+.3f",
        "penalty_cost": ",.0f",
        "max_gap": ".1e",
        "solve_seconds": ".1f",
    }
    text = [name for name in dict.fromkeys([*leading, "day", "model", "status"]) if name in summary]
    numbers = {name: formatted(summary[name], form) for name, form in formats.items() if name in summary}
    show_table(title, summary[text].assign(**numbers), len(text))


def show_scaling(scaling: pd.DataFrame) -> None:
    for day, rows in scaling.groupby("day"):
        rows = rows.assign(scenarios=formatted(rows["scenarios"], ",.0f"))
        baseline, rows = rows[rows["model"] == BASELINE], rows[rows["model"] != BASELINE]
        cells = formatted(rows["first_window_seconds"], ".2f", " s") + formatted(
            rows["time_ratio"], ".1f", "x"
        ).map(" ({})".format)
        cells += (rows["stop_reason"] == "time_limit").map({True: " time limit", False: ""})
        title = f"Table III. Time of the first window of {day}, by number of scenarios"
        show_table(title, pivot(rows, cells, ["model", "tail"], "scenarios"), 2)
        for row in baseline.itertuples():
            size = f"{row.rows:,.0f} rows, {row.columns:,.0f} columns and {row.nonzeros:,.0f} non-zeros"
            say(f"Current practice takes {row.first_window_seconds:.2f} s, with {size}.")
        sizes = pd.concat(
            [
                rows.assign(size=size, growth=rows[f"{size}_growth_pct"])
                for size in ("rows", "columns", "nonzeros")
            ],
            ignore_index=True,
        ).sort_values(["tail", "model"], kind="stable", ascending=False)
        cells = formatted(sizes["growth"], "+.1f", "%")
        title = "Table IV. Growth of the first window over current practice"
        show_table(title, pivot(sizes, cells, ["model", "tail", "size"], "scenarios"), 3)


def formatted(values: pd.Series, form: str, unit: str = "") -> pd.Series:
    return pd.Series([wording.number(value, form, unit) for value in values], values.index, dtype=str)


def pivot(rows: pd.DataFrame, cells: pd.Series, down: list[str], across: str) -> pd.DataFrame:
    """Rows and columns keep the order in which they first appear."""
    table = rows.assign(cell=cells).pivot(index=down, columns=across, values="cell")
    order = rows[down].drop_duplicates().set_index(down).index
    return (
        table.reindex(index=order, columns=rows[across].unique())
        .fillna("")
        .reset_index(allow_duplicates=True)
    )


def override(key: str, value: Path | str) -> str:
    """`key=value` as it must be typed, past both the shell and Hydra."""
    text = value.as_posix() if isinstance(value, Path) else value
    return f"{key}={text}" if re.fullmatch(r"[A-Za-z0-9_./:-]+", text) else f"\"{key}='{text}'\""
