"""Settings that are changed from their defaults, but that the command's task does not read."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any

from runner.cli.config.compose import built_in_config
from runner.cli.config.grid import Point
from runner.errors import InputError, listing
from runner.settings.checking import flatten
from runner.settings.config import PLACEMENT_KEYS
from runner.settings.tasks import is_within, why_unread

_Flat = Mapping[str, Any]  # settings by dotted key


def check_all_are_read(points: Sequence[Point]) -> list[str]:
    """Refuse unread settings that were meant for this command, and return a note on any others.

    The others come from files that serve several tasks. In a grid, a setting needs one run that reads it.
    """
    configs = [flatten(point.composed) for point in points]
    is_unread = cache(lambda key: all(why_unread(config, key) for config in configs))
    refused, passed_over = {}, defaultdict(list)
    for point, config in zip(points, configs, strict=True):
        unread = list(filter(is_unread, _changed(config)))
        for key, is_meant in _origins(point, config, unread) if unread else ():
            group = key.partition(".")[0]
            is_option = f"{group}.name" in unread  # Its other keys came with it.
            if is_meant:
                shown = f"{group}={config[f'{group}.name']}" if is_option else key
                refused[shown] = f"{shown}: {why_unread(config, key)}"
            else:
                passed_over[config["task"]].append(group if is_option else key)
    if refused:
        raise InputError("\n".join(refused.values()))
    return [
        f"task={task} does not read these settings of your files: {listing(dict.fromkeys(keys))}."
        for task, keys in passed_over.items()
    ]


def _changed(config: _Flat) -> Iterator[str]:
    """A key outside all known groups is left to the config check, which suggests a spelling."""
    groups = built_in_config()
    defaults = flatten(groups)
    for key, value in config.items():
        if key.partition(".")[0] in groups and value != defaults.get(key):
            yield key


def _origins(point: Point, config: _Flat, keys: list[str]) -> Iterator[tuple[str, bool]]:
    """Yield each key that no other refers to, and whether it was meant for this command.

    It was if the command line sets it, or an experiment whose own run would not read it either. So a primary
    config may hold defaults for all tasks, and an experiment may lend its system to another task.
    """

    def with_only(pattern: str) -> _Flat:
        return point.composer.as_written([text for text in point.overrides if re.match(pattern, text)])

    given = point.composer.as_written(point.overrides)
    of_experiment = with_only(r"[+~]*(experiment|hydra\.searchpath)\b")
    of_primary = with_only(r"[+~]*hydra\.searchpath\b")
    is_experiments_task = given.get("task") == of_experiment.get("task")
    referred_to = _referred_to(given, config)
    for key in keys:
        if is_within(key, referred_to):
            continue
        if given.get(key) != of_experiment.get(key):
            yield key, True
        elif given.get(key) != of_primary.get(key):
            yield key, is_experiments_task and bool(why_unread(of_experiment, key))
        else:
            yield key, False


def _referred_to(written: _Flat, config: _Flat) -> list[str]:
    """A key is read, too, if one that shapes the results takes its value with `${...}`."""
    read = [key for key in written if not why_unread(config, key) and not is_within(key, PLACEMENT_KEYS)]
    return re.findall(r"\$\{(?:oc\.select:)?\s*([\w.]+)", " ".join(str(written[key]) for key in read))
