"""The runs of one command, and the folders that they go to."""

import re
from collections import ChainMap
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import pandas as pd

from runner.errors import InputError
from runner.results.columns import WHOLE_COLUMNS, grid_table
from runner.results.folder import claim
from runner.results.record import StudyRecord, update_record
from runner.results.storage import digest
from runner.results.writing import save_table
from runner.settings.config import OUTPUTS, Config

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Run:
    """One config. In a grid, `swept` holds the values that set it apart."""

    config: Config
    swept: dict[str, str]
    overrides: tuple[str, ...]
    replay_flags: str

    @property
    def label(self) -> str:
        return ",".join(f"{key}={value}" for key, value in self.swept.items())


# By each `output_dir`, the folders of the runs that go there: itself, or in a grid one within it for each.
Roots = dict[Path, dict[Run, Path]]


def grouped(runs: Iterable[Run], key: Callable[[Run], Key]) -> dict[Key, list[Run]]:
    groups: dict[Key, list[Run]] = {}
    for run in runs:
        groups.setdefault(key(run), []).append(run)
    return groups


@contextmanager
def claim_folders(records: Mapping[Run, StudyRecord]) -> Iterator[Roots]:
    groups = grouped(records, lambda run: run.config.destination)
    _refuse_nesting(groups)
    roots: Roots = {}
    with ExitStack() as held:
        # In one order for all commands, lest two wait for each other.
        for runs in (groups[destination] for destination in sorted(groups, key=str)):
            # A run that shares its folder with none of the others is stored as it would be without -m.
            stands_apart = len(runs) == 1 and len(records) > 1
            is_grid = runs[0].swept and not stands_apart
            top = _grid_record({run: records[run] for run in runs}) if is_grid else records[runs[0]]
            given = runs[0].config.output_dir
            root = Path(given).expanduser() if given else OUTPUTS / f"{_slug(top.name)}_{top.fingerprint[:8]}"
            held.enter_context(claim(root, top))
            if not is_grid:
                roots[root] = {runs[0]: root}
                continue
            roots[root] = {run: root / name for run, name in zip(runs, top.runs, strict=True)}
            for run, folder in roots[root].items():
                labelled = records[run].changed(name=f"{records[run].name} [{run.label}]")
                held.enter_context(claim(folder, labelled, lock=False))
        yield roots


def folders_of(runs: Iterable[Run], roots: Roots) -> dict[Run, Path]:
    folders = ChainMap(*roots.values())
    return {run: folders[run] for run in runs}


def swept_values(runs: Iterable[Run]) -> dict[str, list[str]]:
    """Experiments may each sweep keys of their own."""
    pairs = dict.fromkeys(pair for run in runs for pair in run.swept.items())
    return {key: [value for other, value in pairs if other == key] for key, _ in pairs}


def write_combined(roots: Roots, tables: Mapping[Run, pd.DataFrame]) -> pd.DataFrame:
    """Write one table of the runs in each grid's folder, and return one of all runs."""
    named = {run: tables[run].assign(run=folder.name) for run, folder in folders_of(tables, roots).items()}
    for root, within in roots.items():
        if root not in within.values() and within.keys() & named.keys():
            table = _combined({run: named[run] for run in within if run in named})
            save_table(root, grid_table(next(iter(within)).config.task), table)
            update_record(root, status="failed" if "failed" in set(table.get("status", ())) else "finished")
    return _combined(named).drop(columns="run")


def _combined(tables: Mapping[Run, pd.DataFrame]) -> pd.DataFrame:
    """Led by the swept keys. A job that runs share is listed once."""
    columns = next(iter(tables.values())).columns
    # The table's own day, model and scenarios say more: current practice is in every run.
    keys = [key for key in swept_values(tables) if key not in columns]
    parts = [table.assign(**{key: run.swept.get(key, "") for key in keys}) for run, table in tables.items()]
    table = pd.concat(parts, ignore_index=True).astype(
        dict.fromkeys(WHOLE_COLUMNS.intersection(columns), "Int64")
    )
    table = table[[*keys, *table.columns.drop([*keys, "run"]), "run"]]
    timings = [column for column in table if column.endswith("_seconds")]
    return table.drop_duplicates(table.columns.drop(["run", *timings]))


def _grid_record(records: Mapping[Run, StudyRecord]) -> StudyRecord:
    first, swept = next(iter(records.values())), swept_values(records)
    return StudyRecord(
        task="multirun",
        name=f"multirun {' '.join(swept)}",
        fingerprint=digest([record.fingerprint for record in records.values()], swept),
        config=first.config | {"grid": swept},
        versions=first.versions,
        runs=tuple(_folder_names(records)),
    )


def _refuse_nesting(groups: Mapping[Path | None, list[Run]]) -> None:
    for outer, runs in groups.items():
        for name in _folder_names(runs):
            if outer and len(runs) > 1 and (inner := groups.get(outer / name)):
                raise InputError(
                    f"output_dir of {inner[0].label} is {outer / name}, where another run of the grid goes. "
                    "Choose another."
                )


def _folder_names(runs: Iterable[Run]) -> list[str]:
    names = [_slug(run.label) for run in runs]
    if len({name.casefold() for name in names}) == len(names):
        return names
    return [f"{name}_{number}" for number, name in enumerate(names, 1)]


def _slug(text: str) -> str:
    """Safe as a folder's name, and as the value of output_dir on a command line."""
    return re.sub(r"[^A-Za-z0-9._-]+", "_", text.replace("=", "-")).strip("._")[:100]
