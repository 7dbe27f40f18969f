"""The command that runs a saved study again, and what a user should know about where settings came from."""

import os
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from subprocess import list2cmdline

from runner.cli.config.files import ConfigFiles
from runner.cli.config.grid import Point
from runner.cli.printing import override
from runner.results.provenance import versions
from runner.results.record import read_record


def replay_flags(files: ConfigFiles, tracking_uri: str | None) -> str:
    """What a saved config cannot say: where plug-ins lie, and the MLflow store."""
    elsewhere = [folder for folder in files.folders if folder != Path("conf").resolve()]
    flags = [f"--config-dir {_quoted(elsewhere[0])}"] if elsewhere else []
    if tracking_uri and "@" not in tracking_uri:  # With @ it may hold a password.
        flags.append(override("tracking_uri", tracking_uri))
    return " ".join(flags)


def replay_command(folder: Path, flags: str) -> str:
    return f"python -m runner -cp {_quoted(folder)} -cn config {flags}".rstrip()


def config_notes(files: ConfigFiles, points: Sequence[Point]) -> Iterator[str]:
    if files.primary:
        yield f"The settings start from {files.primary}."
    if files.primary and files.is_replay:
        saved, now = read_record(files.primary.parent).versions, versions()
        if saved.get("code") != now["code"]:
            yield (
                f"That study ran on other code or solvers (psh-lac {saved.get('psh-lac')}, now "
                f"{now['psh-lac']}), so results may differ. They go to a folder of their own."
            )
    for misnamed in filter(Path.exists, (folder / "config.yml" for folder in files.folders)):
        yield f"{misnamed} is not read. Hydra reads only files that end in .yaml."
    if any("model" not in point.hydra["runtime"]["choices"] for point in points):
        yield "Hydra merges a list of models under `defaults:` into one model. For a set, use model.members."
    if any(point.sweeper_params and not point.multirun for point in points):
        yield "hydra.sweeper.params is not used without -m."


def _quoted(folder: Path) -> str:
    text = folder.as_posix()
    text = f"./{text}" if text.startswith("-") else text
    return shlex.quote(text) if os.name == "posix" else list2cmdline([text])
