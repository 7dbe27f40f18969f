"""What each task does with its runs. Each returns the exit status."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from runner._cli import printing
from runner._cli.config import Config
from runner._cli.owner import run_owner_task
from runner._cli.printing import say, warn
from runner._cli.runs import OUTPUTS, Run, claim_folders, require_single, write_combined
from runner._cli.studies import Planner
from runner._errors import InputError
from runner._readers.systems import describe_system, export_system
from runner._study import folder as stored
from runner._study.execute import run_studies
from runner._study.publish import publish
from runner._study.storage import Cache
from runner._study.tracking import Tracking
from runner._study.workers import LocalWorkers, Workers


def dispatch(runs: Sequence[Run], planner: Planner) -> int:
    config = runs[0].config
    if len({run.config.task for run in runs}) > 1:
        raise InputError("The runs of a grid must have one task. Run these experiments one by one.")
    if config.task == "check":
        return _check(runs, planner)
    if config.task == "export":
        return _export(require_single(runs), planner)
    tracking = Tracking.at(config.tracking_uri, OUTPUTS)
    if config.task == "report":
        return _report(require_single(runs), tracking)
    if config.task in ("backtest", "advise"):
        return run_owner_task(runs, tracking)
    return _study(runs, planner, tracking)


def _study(runs: Sequence[Run], planner: Planner, tracking: Tracking) -> int:
    config = runs[0].config
    studies = [planner.study(run.config) for run in runs]
    printing.show_notes(note for study in studies for note in (*study.system.notes, *study.notes))
    cache = Cache.open(Path(config.cache_dir).expanduser())
    with (
        claim_folders(runs, [study.record for study in studies]) as (root, folders),
        closing(LocalWorkers(config.parallel.n_jobs)) as local,
    ):
        workers = _cluster(config) if config.parallel.name == "dask" else local
        try:
            run_studies(dict(zip(folders, studies, strict=True)), cache, workers)
        finally:
            if workers is not local:
                workers.close()
        records = [stored.read_record(folder) for folder in folders]
        printing.show_notes(note for record in records for note in record["forecast_notes"])
        if runs[0].swept:
            name = "scaling" if config.task == "scaling" else "summary"
            tables = {folder: stored.read_result_table(folder, name) for folder in folders}
            combined = write_combined(root, name, tables, runs)
            if config.task == "scaling":
                printing.show_table("All runs", combined.drop(columns="run").round(3))
            else:
                printing.show_summary("All runs", combined, runs[0].swept)
        else:
            printing.show_results(config.task, root)
        failures = {
            f"{job} [{run.label}]" if run.swept else job: reason
            for run, record in zip(runs, records, strict=True)
            for job, reason in record["failures"].items()
        }
        if failures:
            printing.show_failures(failures)
        return max(_finish(root, folders, tracking, local), int(bool(failures)))


def _cluster(config: Config) -> Workers:
    try:
        from runner._study.cluster import DaskWorkers
    except ImportError as error:
        raise InputError(
            "parallel=dask needs Dask. Install it with: pip install 'dask[distributed]'"
        ) from error
    return DaskWorkers(str(config.parallel.address), config.parallel.n_jobs)


def _finish(root: Path, folders: Sequence[Path], tracking: Tracking, workers: LocalWorkers) -> int:
    outcome = publish(folders, tracking, workers)
    for problem in outcome.report_problems:
        warn(f"Error: {problem}")
    say("", f"Results: {root}")
    if (root / "report.html").exists():
        say(f"Report:  {root / 'report.html'}")
    elif (folders[0] / "report.html").exists():
        say("Reports: report.html in each run's folder there")
    printing.show_tracking(tracking, outcome.tracking_problem, root, folders[0])
    return int(bool(outcome.report_problems))


def _report(config: Config, tracking: Tracking) -> int:
    if not config.output_dir:
        raise InputError("task=report needs a study's results. Add output_dir=<their folder>.")
    root = Path(config.output_dir).expanduser()
    record = stored.require_record(root)
    folders = [root / Path(name).name for name in record.get("runs", ())] or [root]
    with stored.locked(root), closing(LocalWorkers(config.parallel.n_jobs)) as workers:
        for folder in folders:
            record = stored.require_record(folder)
            if record.get("status") == "running" and "models" in record:
                stored.write_tables(folder)
                warn(f"{folder} is unfinished: it shows the jobs that ended. Its own command does the rest.")
            if stored.has_report(record):
                from runner._report import write_report

                write_report(folder)
        return _finish(root, folders, tracking, workers)


def _check(runs: Sequence[Run], planner: Planner) -> int:
    for run in runs:
        config = run.config.model_copy(update={"task": "simulate"})
        system = planner.system(config)
        say(describe_system(system))
        printing.show_notes(system.notes)
        try:
            study = planner.study(config)
        except InputError as error:
            if config.day is not None:
                raise
            say("", f"The system has no problems, but these settings cannot run on it: {error}")
        else:
            printing.show_notes(study.notes)
            say("", f"No problems found. Ready to run: {study.name}.")
    return 0


def _export(config: Config, planner: Planner) -> int:
    system = planner.system(config)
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
