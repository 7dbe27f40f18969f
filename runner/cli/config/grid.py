"""The runs of one command: a grid's points, from the command line, `hydra.sweeper.params` or a saved grid."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from math import prod
from pathlib import Path

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.types import Override
from hydra.types import RunMode

from runner.cli.config.compose import Composer
from runner.cli.config.files import ConfigFiles, Node
from runner.errors import InputError
from runner.results.record import read_record
from runner.settings.checking import checked
from runner.settings.config import PLACEMENT_KEYS, Config
from runner.settings.tasks import remedy_for_unknown

MAX_GRID_POINTS = 1000
_TOO_LARGE = f"The grid has more than {MAX_GRID_POINTS:,} points. Split it; day takes a range."


@dataclass(frozen=True)
class Point:
    composer: Composer
    overrides: tuple[str, ...]
    swept: dict[str, str]  # the values that set it apart
    multirun: bool

    @cached_property
    def composed(self) -> Node:
        return self.composer.compose(self.overrides, self.multirun)

    @property
    def config(self) -> Config:
        task = self.composed.get("task")
        return checked(Config, self.composed, suggest=partial(remedy_for_unknown, task))

    @cached_property
    def hydra(self) -> Node:
        return self.composer.hydra_node(self.overrides, self.multirun)

    @property
    def sweeper_params(self) -> list[str]:
        params = self.hydra["sweeper"]["params"] or {}
        if nested := [key for key, values in params.items() if isinstance(values, dict)]:
            raise InputError(
                f"hydra.sweeper.params nests keys under {nested[0]}. Write `{nested[0]}.KEY: A,B`."
            )
        return [f"{key}={values}" for key, values in params.items()]


def grid_points(files: ConfigFiles, overrides: Sequence[str], multirun: bool) -> list[Point]:
    points = []
    for start in _starts(files, tuple(overrides), multirun):
        for point in _expanded(start):
            if point.multirun or point.hydra["mode"] == RunMode.MULTIRUN:
                point = replace(point, multirun=True)
                points += _expanded(replace(point, overrides=(*point.sweeper_params, *point.overrides)))
            elif point.swept:
                key = next(iter(point.swept))
                listed = f", or write a list as '{key}=[A,B]'" if key in ("day", "model") else ""
                raise InputError(f"{key} has several values. Add -m to run each{listed}.")
            else:
                points.append(point)
            if len(points) > MAX_GRID_POINTS:
                raise InputError(_TOO_LARGE)
    return points


def _starts(files: ConfigFiles, overrides: tuple[str, ...], multirun: bool) -> Iterator[Point]:
    """One point, or for a saved grid one for each run: only their own configs say all about them."""
    root = files.primary.parent if files.primary and files.is_replay else None
    if root is None or not (record := read_record(root)).runs:
        yield Point(Composer(files), overrides, {}, multirun)
        return
    for text in overrides:
        key = text.partition("=")[0].lstrip("+~")
        for swept in record.config["grid"]:
            if key in (swept, swept.rpartition(".")[0], "experiment"):
                remedy = "Give -cp the folder of one of its runs."
                raise InputError(f"{text}: the saved grid sweeps {swept}, which this could undo. {remedy}")
    for folder in (root / Path(name).name for name in record.runs):
        composer = Composer(replace(files, primary=folder / "config.yaml"))
        yield Point(composer, overrides, read_record(folder).swept_in(record), multirun=True)


def _expanded(point: Point) -> list[Point]:
    """Of overrides with one key the last counts, so the command line wins over `hydra.sweeper.params`."""
    by_key = {}
    for override in map(point.composer.parse, point.overrides):
        merges = isinstance(override.value(), dict)  # `model={level:0.5}` adds to `model=cvar`.
        by_key[str(override.input_line) if merges else override.key_or_group] = override
    sweeps = {key: override for key, override in by_key.items() if override.is_sweep_override()}
    if prod(map(_count_values, sweeps.values())) > MAX_GRID_POINTS:
        raise InputError(_TOO_LARGE)
    (combinations,) = BasicSweeper.split_arguments(list(sweeps.values()), max_batch_size=None)
    points = []
    for texts in dict.fromkeys(map(tuple, combinations)):
        chosen = dict(zip(sweeps, texts, strict=True))
        overrides = tuple(chosen.get(key, str(override.input_line)) for key, override in by_key.items())
        swept = {key: text.partition("=")[2] for key, text in chosen.items()}
        points.append(replace(point, overrides=overrides, swept=point.swept | swept))
    return points


def _count_values(sweep: Override) -> int:
    text, key = sweep.input_line, sweep.key_or_group
    if key == "task":
        raise InputError(f"{text}: the runs of a grid share one task. Give a single value.")
    if sweep.is_hydra_override() or key.partition(".")[0] in PLACEMENT_KEYS:
        raise InputError(
            f"{key} changes no result, so it cannot be swept. Give one value, or set it in each experiment."
        )
    if not sweep.is_discrete_sweep():
        raise InputError(f"{text}: list the values, as in {key}=A,B, or use range(FIRST,STOP).")
    if not (count := len(list(islice(sweep.sweep_string_iterator(), MAX_GRID_POINTS + 1)))):
        raise InputError(f"{text} has no values. Give at least one.")
    return count
