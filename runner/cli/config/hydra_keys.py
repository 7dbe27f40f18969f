"""The keys under `hydra`. Each one that a user changes is honoured, or refused by name."""

from collections.abc import Collection
from typing import Any

from runner.cli.config.files import Node
from runner.errors import InputError
from runner.settings.checking import flatten

_HONOURED = ("run.dir", "sweep.dir", "launcher.n_jobs", "sweeper.params", "mode", "searchpath")
_FOR_INTERPOLATION = ("job.name", "job.config")
_SET_BY_HYDRA = (
    "runtime.choices",
    "runtime.cwd",
    "runtime.config_sources",
    "overrides",
    "job.override_dirname",
    "job.config_name",
)
# psh-lac sets up no logging, and `basic` runs one job at a time.
_HONOURED_OPTIONS = ("hydra/job_logging=disabled", "hydra/hydra_logging=disabled", "hydra/launcher=basic")


def refusal(name: str) -> InputError:
    remedy = "Use parallel=dask for a cluster, or leave it out" if "launcher" in name else "Leave it out"
    return InputError(
        f"{name} would have no effect, since psh-lac runs the jobs and lays out their folders itself. "
        f"{remedy}. These work: hydra.run.dir, hydra.sweep.dir, hydra.launcher.n_jobs, hydra.sweeper.params, "
        "hydra.mode and hydra.searchpath."
    )


def refuse_unused(hydra: Node, default: Node) -> None:
    """`default` is what the built-in config alone has under `hydra`."""
    settled = [*_HONOURED, *_FOR_INTERPOLATION, *_SET_BY_HYDRA]
    for group, option in hydra["runtime"]["choices"].items():
        if group.startswith("hydra/") and option != default["runtime"]["choices"].get(group):
            if f"{group}={option}" in _HONOURED_OPTIONS:
                settled.append(group.removeprefix("hydra/"))
            elif _changes(hydra, default, settled):
                raise refusal(f"{group}={option}")
    if changed := _changes(hydra, default, settled):
        raise refusal(f"hydra.{changed[0]}")


def apply_to(config: Node, hydra: Node, typed: Collection[str], multirun: bool) -> None:
    """Set our keys from Hydra's names for them. `typed` are the keys on the command line."""
    used, unused = ("sweep", "run") if multirun else ("run", "sweep")
    if f"hydra.{unused}.dir" in typed and not hydra[used]["dir"] and "output_dir" not in typed:
        runs = "a grid" if multirun else "a run without -m"
        raise InputError(f"hydra.{unused}.dir has no effect on {runs}. Use hydra.{used}.dir or output_dir.")
    if folder := hydra[used]["dir"]:
        _set(config, "output_dir", None, f"hydra.{used}.dir", folder, typed)
    if hydra["runtime"]["choices"].get("hydra/launcher") == "basic":
        _set(config["parallel"], "parallel.n_jobs", -1, "hydra/launcher", 1, typed)
    elif (count := hydra["launcher"].get("n_jobs")) is not None:
        _set(config["parallel"], "parallel.n_jobs", -1, "hydra.launcher.n_jobs", count, typed)


def _set(section: Node, key: str, default: Any, alias: str, value: Any, typed: Collection[str]) -> None:
    """The command line wins over files. If both names are set in one of the two, they must agree."""
    name = key.rpartition(".")[2]
    if key in typed and alias not in typed:
        return
    is_set_beside = key in typed or (alias not in typed and section.get(name, default) != default)
    if is_set_beside and section[name] != value:
        raise InputError(f"{key} is {section[name]}, but {alias} makes it {value}. Keep one of the two.")
    section[name] = value


def _changes(hydra: Node, default: Node, settled: list[str]) -> list[str]:
    now, before = flatten(hydra), flatten(default)
    changed = [key for key in now | before if now.get(key) != before.get(key)]
    return [key for key in changed if not any(f"{key}.".startswith(f"{prefix}.") for prefix in settled)]
