"""study.json: what a result folder holds, and how it was made."""

import re
from pathlib import Path
from typing import Any, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, FiniteFloat, ValidationError

from runner.errors import InputError
from runner.results.columns import files_of
from runner.results.storage import FORMAT_VERSION, read_json, write_json

RECORD, CONFIG, REPORT = "study.json", "config.yaml", "report.html"


class SystemRecord(BaseModel):
    name: str = "a study"
    notes: tuple[str, ...] = ()


class Span(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    started: AwareDatetime
    seconds: FiniteFloat


class StudyRecord(BaseModel):
    """Only the fields that were given are stored. Those of other releases are kept."""

    model_config = ConfigDict(frozen=True, extra="allow", defer_build=True)

    format_version: int = FORMAT_VERSION
    status: Literal["running", "failed", "finished"] = "running"
    task: str = "simulate"  # or `multirun`, in a folder of runs
    name: str = ""
    fingerprint: str = ""  # equal for two commands exactly when their results belong in one folder
    system: SystemRecord = SystemRecord()
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    days: tuple[str, ...] = ()
    models: dict[str, dict[str, Any]] = {}  # each one's settings, in the order of the rows
    variants: dict[str, str] = {}  # each model's class
    config: dict[str, Any] = {}
    versions: dict[str, str] = {}
    input_hashes: dict[str, str] = {}
    # While jobs run
    wall_time: Span | None = None  # summed over the commands that worked on the study
    job_times: dict[str, Span] = {}  # by day and model, of the jobs that did not come from the cache
    # When jobs have ended
    failures: dict[str, str] = {}  # the reason, by job
    files: dict[str, str | None] = {}  # the hash, by name
    forecast_notes: tuple[str, ...] = ()
    # Of a grid
    runs: tuple[str, ...] = ()  # their folders
    # Of a plant owner's task
    tables: dict[str, dict[str, Any]] = {}  # as printed, by title
    params: dict[str, Any] = {}
    metrics: dict[str, float] = {}

    @property
    def has_report(self) -> bool:
        """Whether a report is drawn from its tables. A plant owner's task draws its own."""
        return self.task in ("simulate", "scaling")

    @property
    def columns(self) -> dict[str, list[str]]:
        """Of each result file that the study writes."""
        return files_of(self.task, bool(self.config.get("detail")))

    def swept_in(self, grid: "StudyRecord") -> dict[str, str]:
        """Only its name holds the values of a grid's run, as in `demo robust 2025-04-15 [seed=1,tail=x]`."""
        keys = "|".join(map(re.escape, grid.config["grid"]))
        _, *parts = re.split(rf"(?: \[|,)({keys})=", self.name.removesuffix("]"))
        return dict(zip(parts[::2], parts[1::2], strict=True))

    def changed(self, **changes: Any) -> "StudyRecord":
        return StudyRecord(**self.model_dump(exclude_unset=True) | changes)


def read_record(folder: Path) -> StudyRecord:
    path = folder / RECORD
    if not (stored := read_json(path)):
        raise InputError(
            f"{folder} has no readable {RECORD}. Set output_dir to the folder of a study. If this is one, "
            "move its results away and run its command again: finished jobs are in the cache."
        )
    if (version := stored.get("format_version")) != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this psh-lac reads version {FORMAT_VERSION}. "
            "Use the release that wrote it."
        )
    try:
        return StudyRecord(**stored)
    except ValidationError as error:
        key = ".".join(map(str, error.errors()[0]["loc"]))
        raise InputError(f"{path} is damaged at {key}. Undo the edit, or run the study anew.") from error


def write_record(folder: Path, record: StudyRecord) -> None:
    always = {"format_version": record.format_version, "status": record.status}
    write_json(folder / RECORD, always | record.model_dump(exclude_unset=True))


def update_record(folder: Path, **changes: Any) -> None:
    write_record(folder, read_record(folder).changed(**changes))
