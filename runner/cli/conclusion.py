"""What follows a command's jobs: a grid's combined tables, and the results and failures on the screen."""

from collections.abc import Mapping
from pathlib import Path

from runner.cli import printing
from runner.cli.runs import Roots, Run, swept_values, write_combined
from runner.cli.study_printing import show_linked_totals, show_study
from runner.report.cautions import study_cautions
from runner.results.columns import grid_table
from runner.results.reading import read_study, read_table
from runner.results.record import StudyRecord, read_record


def conclude(folders: Mapping[Run, Path], roots: Roots) -> bool:
    """Return whether a job failed."""
    records = {run: read_record(folder) for run, folder in folders.items()}
    printing.show_notes(note for record in records.values() for note in record.forecast_notes)
    first = next(iter(folders))
    if first.swept:
        name = grid_table(first.config.task)
        table = write_combined(roots, {run: read_table(folder, name) for run, folder in folders.items()})
        if name == "scaling":
            printing.show_table("All runs", table.round(3))
        else:
            printing.show_summary("All runs", table, swept_values(folders))
            show_linked_totals(
                (run.label, read_study(folder))
                for run, folder in folders.items()
                if run.config.task == "simulate" and records[run].config.get("carry_over")
            )
    else:
        _show_results(first.config.task, folders[first])
    _show_cautions(folders, records)
    failures = {
        f"{job} [{run.label}]" if run.swept else job: reason
        for run, record in records.items()
        for job, reason in record.failures.items()
    }
    if failures:
        printing.show_failures(failures)
    return bool(failures)


def _show_results(task: str, folder: Path) -> None:
    if task == "scaling":
        printing.show_scaling(read_table(folder, "scaling"))
    elif task == "day_ahead":
        printing.show_summary("Day-ahead market", read_table(folder, "summary").drop(columns="model"))
    else:
        show_study(read_study(folder))


def _show_cautions(folders: Mapping[Run, Path], records: Mapping[Run, StudyRecord]) -> None:
    """The system's come again, since a long study has scrolled them away."""
    runs_of: dict[str, list[str]] = {}
    for run, folder in folders.items():
        if run.config.task != "scaling":
            summary, schedule = (read_table(folder, name) for name in ("summary", "psh_schedule"))
            profits = read_table(folder, "profits") if run.config.task == "simulate" else None
            for caution in study_cautions(records[run], summary, schedule, profits):
                runs_of.setdefault(caution, []).append(run.label)
    if runs_of:
        printing.say("")
    printing.show_cautions(
        caution if len(labels) == len(folders) else f"[{'; '.join(labels)}] {caution}"
        for caution, labels in runs_of.items()
    )
