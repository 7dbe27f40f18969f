"""A result folder as MLflow runs: a parent for the study, and a child for each day and model.

No run is ever deleted. Logging that was cut short, or that failed in part, continues without duplicates.
"""

import os
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, Run, RunTag
from mlflow.exceptions import MlflowException

from runner.errors import InputError
from runner.results.folder import CONFIG
from runner.results.record import RECORD, StudyRecord, read_record
from runner.results.rows import JobRows, Summary
from runner.results.storage import digest
from runner.results.writing import escaped_tables
from runner.tracking import marks, values
from runner.tracking.lookup import by_job, can_show, find_runs, has_value
from runner.tracking.values import Point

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
            kind = dict([marks.EXPERIMENT_KIND])
            return Experiment(client, client.create_experiment(name, artifacts, kind), report)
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
) -> None:
    """Log what the folder's runs lack, and keep its receipt for `destination`."""
    record, client = read_record(folder), experiment.client
    found = find_runs(client, experiment.id, folder, record, partial(wait_for_report, folder))
    parent = found.parent or _create(experiment, record, record.name, {marks.FOLDER: marks.place(folder)})
    parent_id = parent.info.run_id

    def keep_receipt(children: Iterable[Run], **more: bool) -> None:
        runs = [parent_id, *(run.info.run_id for run in children)]
        marks.write_receipt(folder, destination, {"experiment": experiment.id, "runs": runs, **more})

    with _never_left_running(client, parent):
        keep_receipt(found.children)  # At once: whatever stops us, the folder knows its runs.
        if not found.is_copy and parent.data.tags.get(marks.FOLDER) != marks.place(folder):
            client.set_tag(parent_id, marks.FOLDER, marks.place(folder))
        for child in found.children:
            if child.data.tags.get(marks.PARENT) != parent_id:
                client.set_tag(child.info.run_id, marks.PARENT, parent_id)
        known, children = by_job(found.children), []
        for job in values.logged_jobs(folder, record):
            children.append(_child_for(experiment, record, job.summary, parent_id, known))
            _log_job(experiment, children[-1], record, job)
        wait_for_report(folder)
        if not found.is_copy:
            _log_study(experiment, parent, folder, record)
    keep_receipt(children, ended=True)


def _child_for(
    experiment: Experiment, record: StudyRecord, row: Summary, parent_id: str, known: Mapping[str, Run]
) -> Run:
    name = values.job_name(row)
    if earlier := known.get(name):
        if can_show(earlier, row):
            return earlier
        status = "KILLED" if earlier.info.status == "RUNNING" else None
        experiment.client.update_run(earlier.info.run_id, status, values.run_name(name, " (superseded)"))
        experiment.client.set_tag(earlier.info.run_id, marks.SUPERSEDED, "true")
    return _create(experiment, record, name, {marks.JOB: name, marks.PARENT: parent_id})


def _log_job(experiment: Experiment, run: Run, record: StudyRecord, job: JobRows) -> None:
    row, client = job.summary, experiment.client
    content, status = digest(row.cells), values.job_status(row)
    if _is_whole(run, content, status):
        return
    with _never_left_running(client, run), tempfile.TemporaryDirectory() as scratch:
        update = _Update(experiment, run)
        with update.part("params"):
            tags = {"status": row.status, "reason": values.tag_value(row.reason or "")}
            update.log_params(values.job_params(record, row), tags)
        with update.part("metrics"):
            # With a fixed time, MLflow stores a point once however often it is sent.
            update.log_metrics(values.job_metrics(job), run.info.start_time)
        with update.part("tables"):
            for name, table in escaped_tables(job, record.task).items():
                table.to_csv(Path(scratch) / f"{name}.csv", index=False)
        update.upload(Path(scratch).iterdir())
        # The UI's duration is then the solve's, not the logging's.
        update.end(content, status, run.info.start_time + round(1000 * (row.solve_seconds or 0)))


def _log_study(experiment: Experiment, run: Run, folder: Path, record: StudyRecord) -> None:
    content, status = marks.content(folder), values.study_status(record)
    if _is_whole(run, content, status):
        return
    update, now_ms = _Update(experiment, run), round(1000 * time.time())
    with update.part("params"):
        update.log_params(values.study_params(record), {})
    with update.part("metrics"):
        points = values.study_metrics(folder, record)
        changed = {name for name, value in values.latest(points).items() if not has_value(run, name, value)}
        update.log_metrics([point for point in points if point[0] in changed], now_ms)
    names = {RECORD, CONFIG, "report.html", *record.files}
    update.upload(folder / name for name in names.intersection(os.listdir(folder)))
    update.upload(folder.glob("figures/*"), within="figures")
    update.end(content, status, run.info.end_time if run.info.status == status else None)


@dataclass(frozen=True)
class _Update:
    """Gives a run its parts one by one. A part that fails is reported, and stops no other."""

    experiment: Experiment
    run: Run
    failures: list[str] = field(default_factory=list)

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

    def log_metrics(self, points: list[Point], time_ms: int) -> None:
        metrics = [Metric(name, value, time_ms, step) for name, value, step in points]
        self.experiment.client.log_batch(self.run.info.run_id, metrics)

    def upload(self, files: Iterable[Path], within: str | None = None) -> None:
        for file in sorted(files):
            with self.part(file.name):
                self.experiment.upload(self.run, file, within)

    def end(self, content: str, status: str, end_ms: int | None) -> None:
        """In an order such that a run never looks whole before it is."""
        client, run_id = self.experiment.client, self.run.info.run_id
        if self.failures:
            client.set_tag(run_id, marks.INCOMPLETE, values.tag_value("\n".join(self.failures)))
        client.set_terminated(run_id, status, end_ms)
        if not self.failures:
            client.set_tag(run_id, marks.CONTENT, content)
            if marks.INCOMPLETE in self.run.data.tags:
                client.delete_tag(run_id, marks.INCOMPLETE)


def _is_whole(run: Run, content: str, status: str) -> bool:
    tags = run.data.tags
    return tags.get(marks.CONTENT) == content and marks.INCOMPLETE not in tags and run.info.status == status


@contextmanager
def _never_left_running(client: MlflowClient, run: Run) -> Iterator[None]:
    try:
        yield
    except BaseException:
        with suppress(Exception):  # The store itself may be what failed, and that is the error to show.
            if client.get_run(run.info.run_id).info.status == "RUNNING":
                client.set_terminated(run.info.run_id, "KILLED")
        raise


def _create(experiment: Experiment, record: StudyRecord, name: str, tags: dict[str, str]) -> Run:
    common = {marks.STUDY: record.fingerprint, "mlflow.source.name": "python -m runner"}
    return experiment.client.create_run(experiment.id, tags=common | tags, run_name=values.run_name(name))
