"""A result folder as MLflow runs: a parent for the study, and a child for each day and model.

No run is ever deleted. Logging that was cut short, or that failed in part, continues without duplicates.
"""

import os
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, Run, RunTag
from mlflow.exceptions import MlflowException

from runner.errors import InputError
from runner.results.record import CONFIG, RECORD, Span, StudyRecord, read_record
from runner.results.rows import JobRows, Summary
from runner.results.storage import digest
from runner.results.timing import job_name, job_span, study_span
from runner.tracking import lookup, marks, values

# Each upload to a broken server is retried for seconds, and a long study has thousands.
_UPLOAD_PATIENCE_SECONDS = 60
_SERVED = "mlflow-artifacts:"


@dataclass
class Experiment:
    """`report` is told of each thing that could not be logged, and returns the cause as it may be shown."""

    client: MlflowClient
    id: str
    report: Callable[[str, Exception], str]
    failed_upload_seconds: float = field(default=0, init=False)  # since the last upload that worked

    def upload(self, run: Run, file: Path, within: str | None) -> None:
        if run.info.artifact_uri.startswith(_SERVED) and not self.client.tracking_uri.startswith("http"):
            raise InputError(
                "the experiment was made through MLflow's UI or server, which alone can store its artifacts; "
                "start that server and set tracking_uri to its address, such as http://127.0.0.1:5000"
            )
        if self.failed_upload_seconds > _UPLOAD_PATIENCE_SECONDS:
            raise TimeoutError("not tried, since the uploads before it kept failing")
        began = time.monotonic()
        try:
            self.client.log_artifact(run.info.run_id, str(file), within)
        except Exception:
            self.failed_upload_seconds += time.monotonic() - began
            raise
        self.failed_upload_seconds = 0


def open_experiment(
    uri: str, name: str, artifacts: str | None, report: Callable[[str, Exception], str]
) -> Experiment:
    client = MlflowClient(uri)
    if (found := client.get_experiment_by_name(name)) is None:
        try:
            created = client.create_experiment(name, artifacts, {marks.KIND: marks.MODEL_TRAINING})
            return Experiment(client, created, report)
        except MlflowException:
            if (found := client.get_experiment_by_name(name)) is None:  # Else another command was first.
                raise
    if found.lifecycle_stage != "active":
        raise InputError(
            f"the experiment {name} is deleted; set MLFLOW_EXPERIMENT_NAME to another name, or set "
            f"MLFLOW_TRACKING_URI to this store and run: mlflow experiments restore -x {found.experiment_id}"
        )
    return Experiment(client, found.experiment_id, report)


def log_folder(
    experiment: Experiment, folder: Path, destination: str, wait_for_report: Callable[[Path], object]
) -> list[Run]:
    """Log what the folder's runs lack, keep its receipt for `destination`, and return them, parent first."""
    record, client, place = read_record(folder), experiment.client, str(folder.resolve())
    if candidates := lookup.runs_of_study(client, experiment.id, record):
        wait_for_report(folder)  # It is part of the results' hash.
    parent, children = lookup.own_runs(candidates, folder, record)
    span = study_span(folder, record)
    if parent is None:
        parent = _create(experiment, record, record.name, span, {marks.FOLDER: place})
    parent_id = parent.info.run_id
    owns_parent = not (_logged_hash(parent) and lookup.is_copy(folder, parent))

    def keep_receipt(runs: list[Run], **more: object) -> None:
        ids = [run.info.run_id for run in runs]
        marks.write_receipt(folder, destination, {"experiment": experiment.id, "runs": ids, **more})

    with _never_left_running(client, parent):
        keep_receipt([parent, *children])  # At once: whatever stops us, the folder knows its runs.
        if owns_parent and not lookup.is_at(parent, folder):
            client.set_tag(parent_id, marks.FOLDER, place)
        for child in children:
            if child.data.tags.get(marks.PARENT) != parent_id:
                client.set_tag(child.info.run_id, marks.PARENT, parent_id)
        known, runs = lookup.by_job(children), [parent]
        for job in values.logged_jobs(folder, record):
            child = _child_for(experiment, record, job.summary, parent_id, known)
            _log_job(experiment, child, record, job)
            runs.append(child)
        wait_for_report(folder)
        if owns_parent:
            _log_study(experiment, parent, folder, record, span)
    keep_receipt(runs, ended=True, wall_time=marks.wall_time(folder))
    return runs


def _child_for(
    experiment: Experiment, record: StudyRecord, row: Summary, parent_id: str, known: Mapping[str, Run]
) -> Run:
    name = job_name(row)
    if earlier := known.get(name):
        if lookup.can_show(earlier, values.summary_metrics(row)):
            return earlier
        status = "KILLED" if earlier.info.status == "RUNNING" else None
        experiment.client.update_run(earlier.info.run_id, status, values.run_name(name, " (superseded)"))
        experiment.client.set_tag(earlier.info.run_id, marks.SUPERSEDED, "true")
    tags = {marks.JOB: name, marks.PARENT: parent_id}
    return _create(experiment, record, name, job_span(record, row), tags)


def _log_job(experiment: Experiment, run: Run, record: StudyRecord, job: JobRows) -> None:
    row = job.summary
    update = _Update(experiment, run, digest(row.cells), values.job_status(row), job_span(record, row))
    # With a fixed time, MLflow stores a point once however often it is sent.
    time_ms = run.info.start_time
    if update.is_done:
        if values.PROFIT_OF_ALL_PLANTS not in run.data.metrics:  # Earlier releases did not log it.
            update.log_metrics(values.profit_of_all_plants(job), time_ms)
        return
    with _never_left_running(experiment.client, run), tempfile.TemporaryDirectory() as scratch:
        with update.part("params"):
            tags = {"status": row.status, "reason": values.tag_value(row.reason or "")}
            update.log_params(values.job_params(record, row), tags)
        with update.part("metrics"):
            update.log_metrics(values.job_metrics(job), time_ms)
        with update.part("tables"):
            for name, table in values.job_tables(job, record).items():
                table.to_csv(Path(scratch) / f"{name}.csv", index=False)
        update.upload(Path(scratch).iterdir())
        update.end()


def _log_study(experiment: Experiment, run: Run, folder: Path, record: StudyRecord, span: Span) -> None:
    update = _Update(experiment, run, marks.results_hash(folder), values.study_status(record), span)
    if update.is_done:
        return
    with update.part("params"):
        update.log_params(values.study_params(record), {})
    with update.part("metrics"):
        points = values.study_metrics(folder, record)
        same = {name for name, value in values.latest(points).items() if lookup.has_value(run, name, value)}
        update.log_metrics([point for point in points if point.name not in same], _ms(time.time()))
    names = {RECORD, CONFIG, "report.html", *record.files}
    update.upload(folder / name for name in names.intersection(os.listdir(folder)))
    update.upload(folder.glob("figures/*"), within="figures")
    update.end()


@dataclass(frozen=True)
class _Update:
    """Gives a run its parts one by one. A part that fails is reported, and stops no other."""

    experiment: Experiment
    run: Run
    results_hash: str
    status: str
    span: Span
    failures: list[str] = field(default_factory=list)

    @property
    def end_ms(self) -> int:
        """A run that ended on another record of time, or on none, keeps its duration."""
        info = self.run.info
        if info.status == self.status and info.start_time != _ms(self.span.started.timestamp()):
            return info.end_time
        return info.start_time + _ms(self.span.seconds)

    @property
    def is_done(self) -> bool:
        has_ended = self.run.info.status == self.status and self.run.info.end_time == self.end_ms
        return has_ended and _logged_hash(self.run) == self.results_hash

    @contextmanager
    def part(self, name: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            cause = self.experiment.report(f"{name} of the run {self.run.info.run_name}", error)
            self.failures.append(f"{name}: {cause}")

    def log_params(self, params: Mapping[str, str], tags: Mapping[str, str]) -> None:
        self.experiment.client.log_batch(
            self.run.info.run_id,
            # MLflow refuses to change a param, even one that an earlier release cut short.
            params=[Param(key, value) for key, value in params.items() if key not in self.run.data.params],
            tags=[RunTag(key, value) for key, value in tags.items()],
        )

    def log_metrics(self, points: list[values.Point], time_ms: int) -> None:
        metrics = [Metric(name, value, time_ms, step) for name, value, step in points]
        self.experiment.client.log_batch(self.run.info.run_id, metrics)

    def upload(self, files: Iterable[Path], within: str | None = None) -> None:
        for file in sorted(files):
            with self.part(file.name):
                self.experiment.upload(self.run, file, within)

    def end(self) -> None:
        """In an order such that a run never looks whole before it is."""
        client, run_id = self.experiment.client, self.run.info.run_id
        if self.failures:
            client.set_tag(run_id, marks.INCOMPLETE, values.tag_value("\n".join(self.failures)))
        client.set_terminated(run_id, self.status, self.end_ms)
        if not self.failures:
            client.set_tag(run_id, marks.RESULTS_HASH, self.results_hash)
            if marks.INCOMPLETE in self.run.data.tags:
                client.delete_tag(run_id, marks.INCOMPLETE)


def _logged_hash(run: Run) -> str | None:
    """None unless the run has all of its parts."""
    return None if marks.INCOMPLETE in run.data.tags else run.data.tags.get(marks.RESULTS_HASH)


@contextmanager
def _never_left_running(client: MlflowClient, run: Run) -> Iterator[None]:
    try:
        yield
    except BaseException:
        with suppress(Exception):  # The store itself may be what failed, and that is the error to show.
            if client.get_run(run.info.run_id).info.status == "RUNNING":
                client.set_terminated(run.info.run_id, "KILLED")
        raise


def _create(experiment: Experiment, record: StudyRecord, name: str, span: Span, tags: dict[str, str]) -> Run:
    tags = tags | {marks.STUDY: record.fingerprint, "mlflow.source.name": "python -m runner"}
    start_ms = _ms(span.started.timestamp())
    return experiment.client.create_run(experiment.id, start_ms, tags, values.run_name(name))


def _ms(seconds: float) -> int:
    return round(1000 * seconds)
