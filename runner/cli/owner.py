"""The plant owner's tasks, `prices`, `backtest` and `advise`, with a study's folder rules and tracking."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from runner.cli import printing
from runner.cli.local_workers import logs_in_worker
from runner.cli.publish import publish
from runner.cli.replay import replay_command
from runner.cli.runs import Run, claim_folders, folders_of, write_combined
from runner.errors import InputError
from runner.plugins.loading import load
from runner.results.folder import is_finished
from runner.results.input_files import input_hash
from runner.results.provenance import code_files, source_hash, versions
from runner.results.record import StudyRecord, read_record, update_record
from runner.results.storage import digest, file_hashes
from runner.results.timing import WallClock
from runner.settings.config import Config
from runner.settings.tasks import settings_used
from runner.sweep.workers import Workers
from runner.tracking.store import Tracking


def run_owner_task(runs: Sequence[Run], trackings: Mapping[Run, Tracking], workers: Workers) -> int:
    """In a grid, a run whose input is refused stops no other."""
    if any(run.config.parallel.name != "local" for run in runs):
        raise InputError(f"task={runs[0].config.task} runs on this machine only. Leave out parallel=dask.")
    with claim_folders({run: _record(run.config) for run in runs}) as roots:
        metrics, refusals = {}, []
        for run, folder in folders_of(runs, roots).items():
            try:
                if not is_finished(folder):
                    _run(run.config, folder)
            except InputError as error:
                refusals.append(f"{run.label}: {error}" if run.swept else str(error))
                continue
            record = read_record(folder)
            if run.swept:
                printing.say("", f"[{run.label}]")
            printing.say(*record.notes)
            for title, cells in record.tables.items():
                printing.show_table(title, pd.DataFrame(**cells))
            metrics[run] = pd.DataFrame([record.metrics])
        if runs[0].swept and metrics:
            by_run = write_combined(roots, metrics).round(3).T.reset_index()
            printing.show_table("All runs", by_run.iloc[1:].set_axis(by_run.iloc[0], axis=1))
        for root, within in roots.items():
            if finished := {folder: trackings[run] for run, folder in within.items() if run in metrics}:
                replay = replay_command(root, next(iter(within)).replay_flags)
                publish(root, finished, workers, replay, logs_in_worker(runs[0].config))
        if refusals:
            raise InputError("\n".join(refusals))
    return 0


def _run(config: Config, folder: Path) -> None:
    """What is printed is stored too, so that a repeat has nothing to compute."""
    from runner.owner import run_advise, run_backtest, run_prices

    run_task = {"prices": run_prices, "backtest": run_backtest, "advise": run_advise}[config.task]
    clock = WallClock(folder)
    try:
        outcome = run_task(config.for_storing, folder)
    finally:
        clock.save()
    update_record(
        folder,
        status="finished",
        notes=outcome.notes,
        tables={title: cells.to_dict("split", index=False) for title, cells in outcome.tables.items()},
        params=outcome.params,
        metrics=outcome.metrics,
        files=file_hashes(folder, outcome.files),
    )


def _record(config: Config) -> StudyRecord:
    used: dict[str, Any] = {"task": config.task} | settings_used(config.for_storing, config.task)
    sources = {"prices": config.prices.path, "plan": used[config.task].get("plan")}
    hashes = {name: input_hash(Path(str(path)), config) for name, path in sources.items() if path}
    if "forecast" in used:
        forecaster = load(config.forecast, config)
        hashes |= {f"file/{name}": value for name, value in forecaster.data_hashes.items()}
        hashes["forecast"] = forecaster.key
    code = versions() | {"owner": source_hash(code_files("runner/owner", "runner/formats", "runner/report"))}
    return StudyRecord(
        task=config.task,
        name=f"{config.task} {config.prices.node or Path(config.prices.path or '').stem}",
        fingerprint=digest(used, hashes, code),
        config=used,
        versions=code,
        input_hashes=hashes,
    )
