"""Which runs of an experiment are a result folder's own.

A study's fingerprint does not settle it: the same study can be in many folders, with other timings in each.
In any doubt the folder gets new runs, which harms no others.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from math import isclose
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Run, ViewType

from runner.results.record import StudyRecord
from runner.results.rows import Summary
from runner.tracking import marks, values


@dataclass(frozen=True)
class Found:
    """Active runs only. `parent` is None if the user deleted it, and its children then need a new one."""

    parent: Run | None = None
    children: list[Run] = field(default_factory=list)
    is_copy: bool = False  # of another folder, whose parent run is whole and is left as it is


def find_runs(
    client: MlflowClient,
    experiment: str,
    folder: Path,
    record: StudyRecord,
    wait_for_report: Callable[[], object],
) -> Found:
    parents: list[Run] = []
    children: dict[str, list[Run]] = defaultdict(list)  # by their parent's id
    for run in _runs_of_study(client, experiment, record.fingerprint):
        (children[run.data.tags.get(marks.PARENT, "")] if marks.JOB in run.data.tags else parents).append(run)
    if not parents and not children:
        return Found()
    wait_for_report()  # It is part of the folder's content.
    results = _Results.of(folder, record)
    parents.sort(key=lambda run: (_is_active(run), results.is_at(run), run.info.start_time), reverse=True)
    parent = next((run for run in parents if results.belong_to(run, children[run.info.run_id])), None)
    own = children.pop(parent.info.run_id) if parent else []
    for active in filter(_is_active, parents):
        children.pop(active.info.run_id, None)
    orphans = [
        run
        for family in children.values()
        for run in family
        if run.info.run_id in results.receipted and not results.contradict(run)
    ]
    active_children = list(filter(_is_active, [*orphans, *own]))
    if parent and _is_active(parent):
        is_whole = marks.CONTENT in parent.data.tags and marks.INCOMPLETE not in parent.data.tags
        return Found(parent, active_children, is_whole and results.are_a_copy_for(parent))
    return Found(None, active_children)


def by_job(children: list[Run]) -> dict[str, Run]:
    """The run that stands for each job: an active one before a deleted one, and then the newest."""
    ordered = sorted(children, key=lambda run: (_is_active(run), run.info.start_time))
    return {run.data.tags[marks.JOB]: run for run in ordered if marks.SUPERSEDED not in run.data.tags}


def can_show(run: Run, row: Summary) -> bool:
    """Whether adding to a child is enough to show `row`. MLflow cannot take a metric back."""
    return _agrees(run, values.latest(values.summary_metrics(row)))


def has_value(run: Run, name: str, value: float) -> bool:
    return name in run.data.metrics and isclose(run.data.metrics[name], value, rel_tol=1e-12)


@dataclass(frozen=True)
class _Results:
    """What a folder holds, for comparing with runs."""

    folder: Path
    record: StudyRecord
    content: str
    receipted: set[str]
    rows: dict[str, Summary]

    @staticmethod
    def of(folder: Path, record: StudyRecord) -> "_Results":
        rows = {values.job_name(job.summary): job.summary for job in values.logged_jobs(folder, record)}
        return _Results(folder, record, marks.content(folder), marks.receipted_runs(folder), rows)

    def belong_to(self, parent: Run, children: list[Run]) -> bool:
        tags, finished = parent.data.tags, parent.info.status == "FINISHED"
        receipted, in_place = parent.info.run_id in self.receipted, self.is_at(parent)
        if tags.get(marks.CONTENT) == self.content:
            return True  # These very results were logged.
        if receipted and in_place and not finished:
            return True  # A study that is resumed where it was may do jobs again.
        cut_short = marks.CONTENT not in tags and (in_place or marks.FOLDER not in tags)
        if not (receipted or in_place or cut_short) or self._differ(parent, children):
            return False
        same = finished and self.record.status == "finished"
        return same or cut_short or (receipted and not self.are_a_copy_for(parent))

    def is_at(self, parent: Run) -> bool:
        return parent.data.tags.get(marks.FOLDER) == marks.place(self.folder)

    def are_a_copy_for(self, parent: Run) -> bool:
        """A folder that was moved leaves no receipt behind."""
        other = parent.data.tags.get(marks.FOLDER)
        if other is None or self.is_at(parent):
            return False
        return parent.info.run_id in marks.receipted_runs(Path(other))

    def contradict(self, child: Run) -> bool:
        row = self.rows.get(child.data.tags[marks.JOB])
        return not can_show(child, row) if row else self.record.status == "running"

    def _differ(self, parent: Run, children: list[Run]) -> bool:
        if children or self.rows:  # The parent's totals grow with the jobs, so they prove nothing.
            return any(map(self.contradict, by_job(children).values()))
        return not _agrees(parent, values.latest(values.study_metrics(self.folder, self.record)))


def _agrees(run: Run, metrics: Mapping[str, float]) -> bool:
    """Only the metrics that both have count: a release can add a column, and a user a metric."""
    shared = [name for name in metrics if name in run.data.metrics]
    return all(has_value(run, name, metrics[name]) for name in shared) if shared else not run.data.metrics


def _is_active(run: Run) -> bool:
    return run.info.lifecycle_stage == "active"


def _runs_of_study(client: MlflowClient, experiment: str, fingerprint: str) -> Iterator[Run]:
    """With the deleted ones, which still tell whose a family of runs is."""
    query, token = f"tags.`{marks.STUDY}` = '{re.sub('[^0-9a-f]', '', fingerprint)}'", None
    while True:
        page = client.search_runs([experiment], query, ViewType.ALL, max_results=100, page_token=token)
        yield from page
        if not (token := page.token):
            return
