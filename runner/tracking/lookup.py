"""Which runs of an experiment are a result folder's own.

A study's fingerprint does not settle it: the same study can be in many folders, with other timings in each.
In any doubt the folder gets new runs, which harms no others.
"""

import re
from collections import defaultdict
from math import isclose
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Run, ViewType

from runner.results.record import StudyRecord
from runner.results.timing import job_name
from runner.tracking import marks, values


def runs_of_study(client: MlflowClient, experiment_id: str, record: StudyRecord) -> list[Run]:
    """From any folder, and with the deleted ones, which still tell whose a family of runs is."""
    fingerprint = re.sub("[^0-9a-f]", "", record.fingerprint)
    query = f"tags.`{marks.STUDY}` = '{fingerprint}'"
    runs: list[Run] = []
    token = None
    while True:
        page = client.search_runs([experiment_id], query, ViewType.ALL, max_results=100, page_token=token)
        runs += page
        if not (token := page.token):
            return runs


def own_runs(runs: list[Run], folder: Path, record: StudyRecord) -> tuple[Run | None, list[Run]]:
    """The folder's active parent and children. If the user deleted the parent, the children need another."""
    if not runs:
        return None, []
    results = _Results(folder, record)
    parents = [run for run in runs if marks.JOB not in run.data.tags]
    parents.sort(key=lambda run: (_is_active(run), is_at(run, folder), run.info.start_time), reverse=True)
    children: dict[str, list[Run]] = defaultdict(list)  # by their parent's id
    for run in runs:
        if marks.JOB in run.data.tags:
            children[run.data.tags.get(marks.PARENT, "")].append(run)

    parent = next((run for run in parents if results.belong_to(run, children[run.info.run_id])), None)
    own = children.pop(parent.info.run_id) if parent else []
    active_parents = {run.info.run_id for run in parents if _is_active(run)}
    orphans = [run for key, family in children.items() if key not in active_parents for run in family]
    adopted = [run for run in orphans if run.info.run_id in results.receipted and not results.contradict(run)]
    active_children = [run for run in adopted + own if _is_active(run)]
    return parent if parent and _is_active(parent) else None, active_children


def by_job(children: list[Run]) -> dict[str, Run]:
    """The run that stands for each job: an active one before a deleted one, and then the newest."""
    ordered = sorted(children, key=lambda run: (_is_active(run), run.info.start_time))
    return {run.data.tags[marks.JOB]: run for run in ordered if marks.SUPERSEDED not in run.data.tags}


def is_at(parent: Run, folder: Path) -> bool:
    return parent.data.tags.get(marks.FOLDER) == str(folder.resolve())


def is_copy(folder: Path, parent: Run) -> bool:
    """Whether the parent's own folder is still elsewhere. One that was moved leaves no receipt behind."""
    if marks.FOLDER not in parent.data.tags or is_at(parent, folder):
        return False
    return parent.info.run_id in marks.receipted_runs(Path(parent.data.tags[marks.FOLDER]))


def can_show(run: Run, points: list[values.Point]) -> bool:
    """Whether adding to a run is enough to show `points`. MLflow cannot take a metric back.

    Only the metrics that both have count: a release can add a column, and a user a metric.
    """
    shared = {name: value for name, value in values.latest(points).items() if name in run.data.metrics}
    if not shared:
        return not run.data.metrics
    return all(has_value(run, name, value) for name, value in shared.items())


def has_value(run: Run, name: str, value: float) -> bool:
    return name in run.data.metrics and isclose(run.data.metrics[name], value, rel_tol=1e-12)


class _Results:
    """What a folder holds, for comparing with runs."""

    def __init__(self, folder: Path, record: StudyRecord) -> None:
        self.folder = folder
        self.record = record
        self.hash = marks.results_hash(folder)
        self.receipted = marks.receipted_runs(folder)
        self.rows = {job_name(job.summary): job.summary for job in values.logged_jobs(folder, record)}

    def belong_to(self, parent: Run, children: list[Run]) -> bool:
        tags, finished = parent.data.tags, parent.info.status == "FINISHED"
        receipted, in_place = parent.info.run_id in self.receipted, is_at(parent, self.folder)
        if tags.get(marks.RESULTS_HASH) == self.hash:
            return True  # These very results were logged.
        if receipted and in_place and not finished:
            return True  # A study that is resumed where it was may do jobs again.
        cut_short = marks.RESULTS_HASH not in tags and (in_place or marks.FOLDER not in tags)
        if not (receipted or in_place or cut_short) or self._differ(parent, children):
            return False
        both_finished = finished and self.record.status == "finished"
        return both_finished or cut_short or (receipted and not is_copy(self.folder, parent))

    def contradict(self, child: Run) -> bool:
        if row := self.rows.get(child.data.tags[marks.JOB]):
            return not can_show(child, values.summary_metrics(row))
        return self.record.status == "running"

    def _differ(self, parent: Run, children: list[Run]) -> bool:
        if children or self.rows:  # The parent's totals grow with the jobs, so they prove nothing.
            return any(self.contradict(child) for child in by_job(children).values())
        return not can_show(parent, values.study_metrics(self.folder, self.record))


def _is_active(run: Run) -> bool:
    return run.info.lifecycle_stage == "active"
