"""The runs of one command, and the folders that they go to."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from runner.errors import InputError
from runner.formats.tables import write_table
from runner.results.columns import WHOLE_COLUMNS
from runner.results.folder import claim
from runner.results.record import StudyRecord, update_record
from runner.results.storage import digest
from runner.settings.config import Config

OUTPUTS = Path("outputs")


@dataclass(frozen=True, eq=False)
class Run:
    """One config. In a grid, `swept` holds the values that set it apart."""

    config: Config
    swept: dict[str, str]
    replay_flags: str

    @property
    def label(self) -> str:
        return ",".join(f"{key}={value}" for key, value in self.swept.items())

    @property
    def destination(self) -> Path | None:
        """Its `output_dir`, however that was spelled."""
        return Path(self.config.output_dir).expanduser().resolve() if self.config.output_dir else None


@contextmanager
def claim_folders(runs: Sequence[Run], records: Sequence[StudyRecord]) -> Iterator[tuple[Path, list[Path]]]:
    """Yield the folder that the runs share and each run's. They are the same unless there is a grid."""
    first, given = records[0], runs[0].config.output_dir
    if swept := swept_values(runs):
        top = StudyRecord(
            task="multirun",
            name=f"multirun {' '.join(swept)}",
            fingerprint=digest([record.fingerprint for record in records], swept),
            config=first.config | {"grid": swept},
            versions=first.versions,
            runs=tuple(folder_names(runs)),
        )
    else:
        top = first
    name = f"{_slug(top.name)}_{top.fingerprint[:8]}"
    root = Path(given).expanduser() if given else OUTPUTS / name
    with ExitStack() as held:
        held.enter_context(claim(root, top))
        if top is first:
            yield root, [root]
            return
        folders = [root / name for name in top.runs]
        for folder, record, run in zip(folders, records, runs, strict=True):
            named = record.changed(name=f"{record.name} [{run.label}]")
            held.enter_context(claim(folder, named, lock=False))
        yield root, folders


def swept_values(runs: Sequence[Run]) -> dict[str, list[str]]:
    """Experiments may each sweep keys of their own."""
    pairs = dict.fromkeys(pair for run in runs for pair in run.swept.items())
    return {key: [value for other, value in pairs if other == key] for key, _ in pairs}


def write_combined(
    root: Path, name: str, tables: Mapping[Path, pd.DataFrame], runs: Sequence[Run]
) -> pd.DataFrame:
    table = combined(tables, runs)
    write_table(table, root / f"{name}.csv")
    update_record(root, status="failed" if "failed" in set(table.get("status", ())) else "finished")
    return table


def combined(tables: Mapping[Path, pd.DataFrame], runs: Sequence[Run]) -> pd.DataFrame:
    """One table of a grid's runs, led by the swept keys. A job that runs share is listed once."""
    parts = []
    for (folder, table), run in zip(tables.items(), runs, strict=True):
        # The table's own day, model and scenarios say more: current practice is in every run.
        swept = {key: value for key, value in run.swept.items() if key not in table}
        table = table.astype(dict.fromkeys(WHOLE_COLUMNS.intersection(table), "Int64"))
        parts.append(table.assign(**swept, run=folder.name))
    table = pd.concat(parts, ignore_index=True)
    leading = [key for key in swept_values(runs) if key not in next(iter(tables.values()))]
    table = table.fillna(dict.fromkeys(leading, ""))[[*leading, *table.columns.drop(leading)]]
    timings = [column for column in table if column.endswith("_seconds")]
    return table.drop_duplicates(table.columns.drop(["run", *timings]))


def require_single(runs: Sequence[Run]) -> Config:
    if len(runs) > 1:
        raise InputError(f"task={runs[0].config.task} takes one set of settings. Leave out -m.")
    return runs[0].config


def folder_names(runs: Sequence[Run]) -> list[str]:
    names = [_slug(run.label) for run in runs]
    if len({name.casefold() for name in names}) == len(names):
        return names
    return [f"{name}_{number}" for number, name in enumerate(names, 1)]


def _slug(text: str) -> str:
    """Safe as a folder's name, and as the value of output_dir on a command line."""
    return re.sub(r"[^A-Za-z0-9._-]+", "_", text.replace("=", "-")).strip("._")[:100]
