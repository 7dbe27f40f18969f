"""Hydra turns overrides into plain dictionaries: one for a run, one for each point of a grid.

Only its compose API is used. Its own launcher would run grid points apart, sharing no work.
"""

import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.errors import HydraException, MissingConfigException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from runner.cli.members import members
from runner.cli.overrides import parse_override
from runner.errors import InputError, suggestion
from runner.own_names import INSTALL_ROOT

BUILT_IN = INSTALL_ROOT / "conf"
_FAULTS = (HydraException, OmegaConfBaseException, yaml.YAMLError, OSError, ValueError, RecursionError)


@dataclass(frozen=True)
class ConfigFiles:
    """The built-in YAML files, and those in the user's folder."""

    user_folder: Path | None = None

    @staticmethod
    def find(given: Path | None) -> "ConfigFiles":
        folder = (given or Path("conf")).expanduser().resolve()
        if given and not folder.is_dir():
            raise InputError(f"--config-dir {given}: there is no such folder.")
        if not folder.is_dir():
            return ConfigFiles()
        sys.path.append(str(folder))  # Plug-ins may lie beside the files that name them.
        return ConfigFiles(None if folder == BUILT_IN else folder)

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
        """One option's settings, with `${...}` left for each run to fill in.

        A plain file is read directly, which is much faster than composing.
        """
        path = self.file(group, option)
        plain = _read(path)
        if "defaults" not in plain and "@package" not in path.read_text(encoding="utf-8"):
            return plain
        chosen, default = self._compose([f"{group}={option}"]), self._compose([])
        if others := [key for key in chosen if key != group and chosen[key] != default.get(key)]:
            raise InputError(
                f"{path} also sets {others[0]}, which a member of a set cannot. Move that to an experiment."
            )
        return chosen[group]

    def compose(self, overrides: tuple[str, ...]) -> dict[str, Any]:
        texts, chosen = [], {}
        for text, override in zip(overrides, map(parse_override, overrides), strict=True):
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
        written = self._compose(texts)
        if "experiment" in chosen and "model" in chosen:
            # The experiment's own model settings would stay mixed into the model that was asked for.
            of_model = [text for text in texts if re.match(r"[+~]*model\b", text)]
            written["model"] = self._compose(of_model).get("model")
        return self._resolved(written)

    def _resolved(self, written: dict[str, Any]) -> dict[str, Any]:
        """`${...}` is filled in last, so that it sees the whole run wherever it was written."""
        # Plants are data, like the rest of a system: nothing in them is interpolated.
        plants = {"psh": written["psh"]} if "psh" in written else {}
        context = written | dict.fromkeys(plants)
        config = _filled_in(context) | plants
        if isinstance(config.get("model"), dict) and "members" in config["model"]:
            fill = partial(_filled_in_as_model, context)
            config["model"]["members"] = list(members(config["model"], partial(self.node, "model"), fill))
        return config

    def _compose(self, overrides: list[str]) -> dict[str, Any]:
        """The merged files and overrides, with `${...}` as it was written."""
        search = []
        if self.user_folder:
            quoted = self.user_folder.as_posix().replace("'", "\\'")
            search = [f"hydra.searchpath=['file://{quoted}']"]
        try:
            with hydra.initialize_config_dir(str(BUILT_IN), version_base="1.3"):
                composed = hydra.compose("config", [*overrides, *search], return_hydra_config=True)
        except _FAULTS as error:
            raise InputError(self._explain(error, overrides)) from error
        config: Any = OmegaConf.to_container(composed)
        options = config.pop("hydra")["runtime"]["choices"]
        for group in ("model", "forecast", "psh"):
            if isinstance(config.get(group), dict):
                config[group].setdefault("name", options.get(group))
        return config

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
        return _cannot_compose(error)


def _filled_in(written: dict[str, Any]) -> dict[str, Any]:
    try:
        config: Any = OmegaConf.to_container(OmegaConf.create(written), resolve=True, throw_on_missing=True)
    except _FAULTS as error:
        raise InputError(_cannot_compose(error)) from error
    return config


def _filled_in_as_model(written: dict[str, Any], member: dict[str, Any]) -> dict[str, Any]:
    """A member of a set gets the values that it would get as the run's only model."""
    if not re.search(r"\$\{|\?\?\?", str(member)):
        return member
    try:
        model = OmegaConf.create(written | {"model": member})["model"]
        filled: Any = OmegaConf.to_container(model, resolve=True, throw_on_missing=True)
    except _FAULTS as error:
        raise InputError(f"model {member.get('name')}: {_cannot_compose(error)}") from error
    return filled


def _cannot_compose(error: BaseException) -> str:
    causes = [str(part).split("\n    full_key")[0] for part in (error, error.__cause__) if part]
    return f"The config cannot be put together: {': '.join(filter(None, causes))}"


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
