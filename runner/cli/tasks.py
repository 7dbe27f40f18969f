"""What each task does with its runs. Each returns the exit status."""

import re
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import replace
from pathlib import Path

from runner.cli import printing
from runner.cli.conclusion import conclude
from runner.cli.config.files import ConfigFiles
from runner.cli.config.grid import Point
from runner.cli.owner import run_owner_task
from runner.cli.printing import say, warn
from runner.cli.publish import publish
from runner.cli.replay import config_notes, replay_command, replay_flags
from runner.cli.runs import Run, claim_folders, folders_of, grouped
from runner.cli.studies import StudyBuilder
from runner.errors import InputError
from runner.formats.systems import cautions, describe_system, export_system, remarks
from runner.plugins.importing import command_scope
from runner.report import write_report
from runner.report.wording import counted
from runner.results.folder import locked
from runner.results.record import read_record
from runner.results.writing import write_tables
from runner.settings.config import OUTPUTS, Config
from runner.sweep.cache import Cache
from runner.sweep.execute import run_studies
from runner.sweep.workers import Workers
from runner.tracking.store import Tracking


def run_command(
    files: ConfigFiles,
    points: Sequence[Point],
    configs: Sequence[Config],
    local: Mapping[int, Workers],
    notes: Sequence[str],
) -> int:
    printing.show_notes([*config_notes(files, points), *notes])
    runs = [
        Run(config, point.swept, point.overrides, replay_flags(files, config.tracking_uri))
        for point, config in zip(points, configs, strict=True)
    ]
    with command_scope():
        return _dispatch(runs, StudyBuilder(), local)


def _dispatch(runs: Sequence[Run], builder: StudyBuilder, local: Mapping[int, Workers]) -> int:
    first, task = runs[0], runs[0].config.task
    if other := next((run for run in runs if run.config.task != task), None):
        raise InputError(
            f"task differs between {first.label} and {other.label}, but the runs of a grid share one task. "
            "Give task on the command line, or run them one by one."
        )
    if task in ("export", "report") and len(runs) > 1:
        raise InputError(f"task={task} takes one set of settings. Leave out -m.")
    if task == "check":
        return _check(runs, builder)
    if task == "export":
        return _export(first.config, builder)
    trackings = {run: Tracking.at(run.config.tracking_uri, OUTPUTS) for run in runs}
    if task == "report":
        return _report(first.config, trackings[first], local[first.config.parallel.n_jobs])
    if task in ("prices", "backtest", "advise"):
        return run_owner_task(runs, trackings, local[first.config.parallel.n_jobs])
    return _study(runs, builder, trackings, local)


def _study(
    runs: Sequence[Run],
    builder: StudyBuilder,
    trackings: Mapping[Run, Tracking],
    local: Mapping[int, Workers],
) -> int:
    studies = {run: builder.study(run.config) for run in runs}
    if not any(study.file_prices for study in studies.values()):
        _check_unused_prices(runs)
    printing.show_notes(note for study in studies.values() for note in (*study.system.notes, *study.notes))
    printing.show_cautions(caution for study in studies.values() for caution in study.cautions)
    caches = {run: Cache.open(Path(run.config.cache_dir).expanduser().resolve()) for run in runs}
    records = {run: studies[run].record(run.config.for_storing) for run in runs}
    with claim_folders(records) as roots:
        folders = folders_of(runs, roots)
        batches = grouped(runs, lambda run: (caches[run], run.config.parallel))
        # Clusters come first: one that does not answer is bad input, to be found before local solves.
        for batch in sorted(batches.values(), key=lambda batch: batch[0].config.parallel.name != "dask"):
            with _workers(batch[0].config, local) as workers:
                run_studies({folders[run]: studies[run] for run in batch}, caches[batch[0]], workers)
        status = int(conclude(folders, roots))
        fewest = min(local.values(), key=lambda workers: workers.capacity())
        for root, within in roots.items():
            stores = {folder: trackings[run] for run, folder in within.items()}
            status |= publish(root, stores, fewest, replay_command(root, next(iter(within)).replay_flags))
        return status


def _check_unused_prices(runs: Sequence[Run]) -> None:
    """Whether a study reads price files is known only when its models and plants are."""
    for run in (run for run in runs if run.config.prices.path):
        why = f"task={run.config.task} reads it only to forecast prices for a plant, and this study does not."
        if any(re.match(r"\+*prices\b", text) for text in run.overrides):
            raise InputError(
                f"prices.path: {why} Leave it out, or give the study a plant and a model that forecasts."
            )
        printing.show_notes([f"prices.path is not used: {why}"])
        return


def _workers(config: Config, local: Mapping[int, Workers]) -> AbstractContextManager[Workers]:
    if config.parallel.name == "local":
        return nullcontext(local[config.parallel.n_jobs])  # They stay, to draw the reports.
    try:
        from runner.sweep.cluster import DaskWorkers
    except ImportError as error:
        raise InputError(
            "parallel=dask needs Dask. Install it with: pip install 'dask[distributed]'"
        ) from error
    return closing(DaskWorkers(str(config.parallel.address), config.parallel.n_jobs))


def _report(config: Config, tracking: Tracking, workers: Workers) -> int:
    if not config.output_dir:
        raise InputError("task=report needs a study's results. Add output_dir=<their folder>.")
    root = Path(config.output_dir).expanduser()
    record = read_record(root)
    folders = [root / Path(name).name for name in record.runs] or [root]
    with locked(root):
        for folder in folders:
            record = read_record(folder)
            if record.status == "running" and record.models:
                write_tables(folder)
                warn(f"{folder} is unfinished: it shows the jobs that ended. Its own command does the rest.")
            if record.has_report:
                write_report(folder)
        return publish(root, dict.fromkeys(folders, tracking), workers)


def _check(runs: Sequence[Run], builder: StudyBuilder) -> int:
    for run in runs:
        config = replace(run.config, task="simulate")
        system = builder.system(config)
        say(describe_system(system))
        printing.show_notes([*system.notes, *remarks(system)])
        found = cautions(system, config.penalties)
        printing.show_cautions(found)
        verdict = (
            f"The system loads, with {counted(len(found), 'caution')} above."
            if found
            else "No problems found."
        )
        try:
            study = builder.study(config)
        except InputError as error:
            if config.day is not None:
                raise
            lead = verdict if found else "The system has no problems."
            say("", f"{lead} But these settings cannot run on it: {error}")
        else:
            printing.show_notes(note for note in study.notes if note not in remarks(system))
            say("", f"{verdict} Ready to run: {study.record(config.for_storing).name}.")
    return 0


def _export(config: Config, builder: StudyBuilder) -> int:
    system = builder.system(config)
    folder = Path(config.output_dir or OUTPUTS / f"{config.system['name']}_system").expanduser()
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(
            f"{folder} is not an empty folder, and may hold your edits. Give another output_dir."
        )
    export_system(system, folder)
    printing.show_notes(system.notes)
    say(
        f"Wrote {system.name} to {folder}. Run it with:",
        f"  python -m runner system=custom {printing.override('system.path', folder)}",
    )
    return 0
