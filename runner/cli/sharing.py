"""Which runs of a grid go together. Each may have its own folder, cache, workers and MLflow store."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from runner.cli.runs import Run, folder_names
from runner.errors import InputError

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups: dict[Key, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def by_destination(runs: Sequence[Run]) -> list[list[Run]]:
    """The runs that share each `output_dir`, in one order for all commands, lest two wait for each other."""
    groups = grouped(runs, lambda run: run.destination)
    for outer, group in groups.items():
        for name in folder_names(group):
            if outer and len(group) > 1 and (inner := groups.get(outer / name)):
                raise InputError(
                    f"output_dir of {inner[0].label} is {outer / name}, where another run of the grid goes. "
                    "Choose another."
                )
    return [groups[folder] for folder in sorted(groups, key=str)]


def as_placed(group: Sequence[Run], runs: Sequence[Run]) -> Sequence[Run]:
    """A run that shares its folder with none of the other `runs` is stored as it would be without -m."""
    return [replace(group[0], swept={})] if len(group) == 1 < len(runs) else group


def require_shared(runs: Sequence[Run], key: str, value: Callable[[Run], Hashable], why: str) -> None:
    if len(groups := list(grouped(runs, value).values())) > 1:
        raise InputError(
            f"{key} differs between {groups[0][0].label} and {groups[1][0].label}, but {why}. "
            f"Give {key} on the command line, or run them one by one."
        )
