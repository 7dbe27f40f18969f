"""The command's `key=value` words, and the points of a grid that they span."""

from dataclasses import dataclass
from itertools import islice, product
from math import prod

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException

from runner.errors import InputError
from runner.settings.config import PLACEMENT_KEYS

MAX_GRID_POINTS = 1000


@dataclass(frozen=True)
class GridPoint:
    overrides: tuple[str, ...]
    swept: dict[str, str]


def grid_points(overrides: list[str], multirun: bool) -> list[GridPoint]:
    axes: dict[str, list[tuple[str, str | None]]] = {}
    for text in overrides:
        override = parse_override(text)
        key = override.key_or_group
        if key.partition(".")[0].partition("/")[0] == "hydra":
            raise InputError(
                f"{text}: Hydra's own settings have no effect here. Use output_dir and parallel."
            )
        axes[key] = _sweep(text, override, multirun) if override.is_sweep_override() else [(text, None)]
    if prod(map(len, axes.values())) > MAX_GRID_POINTS:
        raise InputError(f"The grid has more than {MAX_GRID_POINTS:,} points. Split it; day takes a range.")
    return [
        GridPoint(
            tuple(text for text, _ in point),
            {key: value for key, (_, value) in zip(axes, point, strict=True) if value is not None},
        )
        for point in product(*axes.values())
    ]


def _sweep(text: str, override: Override, multirun: bool) -> list[tuple[str, str | None]]:
    key = override.key_or_group
    if not multirun:
        listed = f", or write a list as '{key}=[A,B]'" if key in ("day", "model") else ""
        raise InputError(f"{text} has several values. Add -m to run each{listed}.")
    if key == "task":
        raise InputError(f"{text}: the runs of a grid share one task. Give a single value.")
    if key.partition(".")[0] in PLACEMENT_KEYS:
        raise InputError(
            f"{key} changes no result, so it cannot be swept. Give one value, or set it in each experiment."
        )
    try:
        values = dict.fromkeys(islice(override.sweep_string_iterator(), MAX_GRID_POINTS + 1))
    except (HydraException, AssertionError) as error:
        raise InputError(f"{text}: list the values, as in {key}=A,B, or use range(FIRST,STOP).") from error
    if not values:
        raise InputError(f"{text} has no values. Give at least one.")
    return [(f"{override.get_key_element()}={value}", value) for value in values]


def parse_override(text: str) -> Override:
    key, _, value = text.partition("=")
    try:
        return OverridesParser.create().parse_overrides([text])[0]
    except HydraException as error:
        if value:
            raise InputError(
                f"{text}: cannot read this. Quote a value with signs in it: \"{key}='{value}'\"."
            ) from error
        raise InputError(f"{text}: write settings as key=value, with no spaces. See --help.") from error
