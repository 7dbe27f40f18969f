"""Hydra turns overrides into plain dictionaries: one for a run, one for each point of a grid.

Only its compose API is used. Its own launcher would run grid points apart, sharing no work.
"""

import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product
from math import prod
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException, MissingConfigException
from omegaconf import OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from runner._errors import InputError
from runner._readers.systems.problems import suggestion
from runner._study.provenance import INSTALL_ROOT

BUILT_IN = INSTALL_ROOT / "conf"
MAX_GRID_POINTS = 1000
_COMMON_TO_A_GRID = ("task", "parallel", "output_dir", "cache_dir", "tracking_uri")
_FAULTS = (HydraException, OmegaConfBaseException, yaml.YAMLError, OSError, ValueError, RecursionError)


@dataclass(frozen=True)
class GridPoint:
    overrides: tuple[str, ...]
    swept: dict[str, str]


@dataclass(frozen=True)
class ConfigFiles:
    """The built-in YAML files, and those in the user's folder."""

    user_folder: Path | None = None

    @staticmethod
    def find(given: Path | None) -> "ConfigFiles":
        folder = (given or Path("conf")).expanduser().resolve()
        if given and not folder.is_dir():
            raise InputError(f"--config-dir {given}: there is no such folder.")
        if folder == BUILT_IN or not folder.is_dir():
            return ConfigFiles()
        sys.path.append(str(folder))  # Plug-ins may lie beside the files that name them.
        return ConfigFiles(folder)

    def options(self, group: str) -> dict[str, Path]:
        folders = [folder / group for folder in (self.user_folder, BUILT_IN) if folder]
        return {path.stem: path for folder in folders for path in sorted(folder.glob("*.yaml"))}

    def file(self, group: str, option: str) -> Path:
        options = self.options(group)
        if option not in options:
            own = f"Your own goes in {self.user_folder or 'conf'}/{group}/{option}.yaml."
            raise InputError(
                f"{group}={option}: there is no such {group}. {suggestion(option, options)} {own}"
            )
        path = options[option]
        own_file = self.user_folder / group / path.name if self.user_folder else path
        if own_file.is_file() and own_file.read_bytes() != path.read_bytes():
            raise InputError(
                f"{own_file} has the name of a built-in {group}, which would hide it. Rename it."
            )
        return path

    def node(self, group: str, option: str) -> dict[str, Any]:
        """One option's settings. A plain file is read directly, which is much faster than composing."""
        plain = _read(self.file(group, option))
        if "defaults" in plain or "${" in str(plain):
            return self._compose([f"{group}={option}"])[group]
        return plain

    def compose(self, overrides: tuple[str, ...]) -> dict[str, Any]:
        parsed = [_parse(text) for text in overrides]
        texts, chosen = [], {}
        for text, override in zip(overrides, parsed, strict=True):
            key, value = override.key_or_group, override.value()
            if not (BUILT_IN / key).is_dir() or override.is_delete() or isinstance(value, dict):
                texts.append(text)
            elif key == "model" and isinstance(value, list):
                # Hydra would merge the files into one model.
                texts += ["model=all", f"model.members={override.get_value_element_as_str()}"]
                chosen[key] = "all"
            elif isinstance(value, list):
                raise InputError(f"{text}: choose one {key}, or run each with -m {key}=A,B.")
            elif key != "experiment" or value is not None:
                chosen[key] = "null" if value is None else str(value)
                _read(self.file(key, chosen[key]))
                texts.append(f"{key}={override.get_value_element_as_str()}")
        if "experiment" in chosen:
            _require_global_header(self.file("experiment", chosen["experiment"]))
        config = self._compose(texts)
        if "experiment" in chosen and "model" in chosen:
            # The experiment's own model settings would stay mixed into the model that was asked for.
            config["model"] = self._compose([text for text in texts if re.match(r"\+*model\b", text)])[
                "model"
            ]
        return config

    def _compose(self, overrides: list[str]) -> dict[str, Any]:
        search = []
        if self.user_folder:
            quoted = self.user_folder.as_posix().replace("'", "\\'")
            search = [f"hydra.searchpath=['file://{quoted}']"]
        try:
            with hydra.initialize_config_dir(str(BUILT_IN), version_base="1.3"):
                composed = hydra.compose("config", [*overrides, *search], return_hydra_config=True)
            with open_dict(composed):
                options = composed.hydra.runtime.choices
                del composed["hydra"]
                for group in ("model", "forecast", "psh"):
                    if OmegaConf.is_dict(composed.get(group)):
                        composed[group].setdefault("name", options.get(group))
            # Plants are data, like the rest of a system: nothing in them is interpolated.
            plants = OmegaConf.to_container(composed.psh) if OmegaConf.is_dict(composed.get("psh")) else None
            if plants is not None:
                composed.psh = None
            config: Any = OmegaConf.to_container(composed, resolve=True, throw_on_missing=True)
        except _FAULTS as error:
            raise InputError(self._explain(error, overrides)) from error
        return config if plants is None else config | {"psh": plants}

    def _explain(self, error: BaseException, overrides: list[str]) -> str:
        if isinstance(error, MissingConfigException) and "/" in (error.missing_cfg_file or ""):
            self.file(*str(error.missing_cfg_file).rsplit("/", 1))
        if unknown := re.match(r"Could not override '([^']+)'\.\nTo append", str(error)):
            groups = [text for text in overrides if (BUILT_IN / text.partition("=")[0]).is_dir()]
            known = ["experiment", *_keys(self._compose(groups))]
            key = unknown[1]
            inside = [name for name in known if name.endswith(f".{key}")]
            remedy = f"Did you mean {inside[0]!r}?" if inside else suggestion(key, known)
            return f"{key}: there is no such key. {remedy} `python -m runner --cfg` lists the keys."
        causes = [str(part).split("\n    full_key")[0] for part in (error, error.__cause__) if part]
        return f"The config cannot be put together: {': '.join(filter(None, causes))}"


def grid_points(overrides: list[str], multirun: bool) -> list[GridPoint]:
    axes: dict[str, list[tuple[str, str | None]]] = {}
    for text in overrides:
        override = _parse(text)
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
    if key.partition(".")[0] in _COMMON_TO_A_GRID:
        raise InputError(f"{text}: the runs of a grid share one {key}. Give a single value.")
    try:
        values = dict.fromkeys(islice(override.sweep_string_iterator(), MAX_GRID_POINTS + 1))
    except (HydraException, AssertionError) as error:
        raise InputError(f"{text}: list the values, as in {key}=A,B, or use range(FIRST,STOP).") from error
    if not values:
        raise InputError(f"{text} has no values. Give at least one.")
    return [(f"{override.get_key_element()}={value}", value) for value in values]


def _parse(text: str) -> Override:
    key, _, value = text.partition("=")
    try:
        return OverridesParser.create().parse_overrides([text])[0]
    except HydraException as error:
        if value:
            raise InputError(
                f"{text}: cannot read this. Quote a value with signs in it: \"{key}='{value}'\"."
            ) from error
        raise InputError(f"{text}: write settings as key=value, with no spaces. See --help.") from error


def _read(path: Path) -> dict[str, Any]:
    try:
        content: Any = OmegaConf.to_container(OmegaConf.load(path))
    except UnicodeError as error:
        raise InputError(f"{path} is not in UTF-8. Save it with that encoding.") from error
    except _FAULTS as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from error
    if not isinstance(content, dict):
        raise InputError(f"{path} holds a list. It should hold `key: value` pairs.")
    return content


def _require_global_header(path: Path) -> None:
    """Hydra stops looking for it at the first other line, even a comment."""
    text = path.read_text(encoding="utf-8")
    if text.startswith("\ufeff"):
        raise InputError(
            f"{path} begins with a byte-order mark, which hides its header. Save it as plain UTF-8."
        )
    if not re.match(r"\s*#\s*@package\s+_global_", text):
        raise InputError(f"{path} must begin with the line `# @package _global_`. Put it first.")


def _keys(config: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in config.items():
        yield f"{prefix}{key}"
        if isinstance(value, dict):
            yield from _keys(value, f"{prefix}{key}.")
