"""Hydra composes the files and one run's overrides into a plain dictionary."""

import re
from collections.abc import Sequence
from datetime import datetime
from functools import cache, cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import MISSING, OmegaConf

from runner.cli.config import hydra_keys
from runner.cli.config.files import BUILT_IN, FAULTS, GROUPS, ConfigFiles, Node, read_node
from runner.cli.config.members import members
from runner.cli.config.primary import primary_name
from runner.errors import InputError, suggestion
from runner.settings.checking import flatten
from runner.settings.tasks import remedy_for_unknown

_STARTED = datetime.now()


class Composer:
    def __init__(self, files: ConfigFiles) -> None:
        self.files, self.primary = files, primary_name(files)
        self.hydra = _hydra_for(files.folders)
        load = partial(self.hydra.config_loader.load_configuration, self.primary, run_mode=RunMode.RUN)
        self._load = lru_cache(maxsize=16)(lambda overrides: load(list(overrides)))  # Composing is slow.

    def compose(self, overrides: Sequence[str], multirun: bool = False) -> Node:
        texts = self.for_hydra(overrides)
        typed = {self.parse(text).key_or_group for text in texts}
        config = self._merged(texts)
        hydra = config["hydra"]
        if hydra["runtime"]["choices"].get("experiment") and "model" in self._choices(texts):
            # The experiment's own model settings would stay mixed into the model that was asked for.
            of_model = [text for text in texts if re.match(r"[+~]*(model\b|hydra\.searchpath)", text)]
            config["model"] = self._merged(of_model + self.for_hydra(["experiment=null"])).get("model")
        if isinstance(config.get("parallel"), dict):
            hydra_keys.apply_to(config, hydra, typed, multirun)
        # `${...}` is filled in last, so that it sees the whole run wherever it was written. Plants are data,
        # like the rest of a system: nothing in them is filled in.
        plants = {"psh": config.pop("psh")} if "psh" in config else {}
        context = OmegaConf.create(config)
        filled = {key: _filled_in(context, key) for key in config if key != "hydra"}
        if isinstance(filled.get("model"), dict) and "members" in filled["model"]:
            fill = partial(_filled_in_as_model, config)
            filled["model"]["members"] = list(members(filled["model"], self._model_node, fill))
        return filled | plants

    def as_written(self, overrides: Sequence[str]) -> Node:
        """Return a run's settings by dotted key, with `${...}` left as it was written."""
        config = self._merged(self.for_hydra(overrides))
        del config["hydra"]
        if isinstance(config.get("model"), dict) and "members" in config["model"]:
            config["model"]["members"] = list(members(config["model"], self._model_node, dict))
        return flatten(config)

    def hydra_node(self, overrides: Sequence[str], multirun: bool = False) -> Node:
        """What a run has under `hydra`. A grid's other keys are left out: they may need its sweeper's."""
        texts = self.for_hydra(overrides)
        if multirun:
            groups = "|".join(map(re.escape, self.hydra.config_loader.list_groups("")))
            texts = [text for text in texts if re.match(rf"[+~]*(hydra\b|({groups})[=/@])", text)]
        return self._merged(texts)["hydra"]

    def for_hydra(self, overrides: Sequence[str]) -> list[str]:
        """The overrides as Hydra needs them, with the files that they choose checked."""
        texts = []
        for text in overrides:
            override = self.parse(text)
            group, value = override.key_or_group, override.value()
            if re.match(
                r"prices\.columns[.=]", text
            ):  # Its keys are not in the defaults, so Hydra wants a +.
                texts.append(f"++{text}")
            elif group not in GROUPS or override.is_delete() or isinstance(value, dict):
                texts.append(text)
            elif group == "model" and isinstance(value, list):  # Hydra would merge the files into one model.
                texts += ["model=all", f"model.members={override.get_value_element_as_str()}"]
            elif isinstance(value, list):
                raise InputError(f"{text}: choose one {group}, or run each with -m {group}=A,B.")
            elif value is not None:
                if file := self.files.locate(f"{group}/{value}"):
                    _check_file(group, file)
                texts.append(f"{group}={override.get_value_element_as_str()}")
            elif group == "experiment":
                texts += ["~experiment"] if self.hydra_node(())["runtime"]["choices"].get(group) else []
            else:
                raise self._no_such_option(group, "null")
        return texts

    def parse(self, text: str) -> Override:
        key, _, value = text.partition("=")
        try:
            return self._parser.parse_overrides([text])[0]
        except HydraException as error:
            if value:
                raise InputError(
                    f"{text}: cannot read this. Quote a value with signs in it: \"{key}='{value}'\"."
                ) from error
            raise InputError(f"{text}: write settings as key=value, with no spaces. See --help.") from error

    @cached_property
    def _parser(self) -> OverridesParser:
        return OverridesParser.create(self.hydra.config_loader)

    def _choices(self, overrides: Sequence[str]) -> dict[str, str]:
        """The overrides that choose an option, by their group."""
        return {
            key: text for text in overrides if (key := text.partition("=")[0]) in GROUPS and "={" not in text
        }

    def _merged(self, overrides: Sequence[str]) -> Node:
        """The files and overrides, with `${...}` as it was written."""
        try:
            composed = self._load(tuple(overrides))
        except FAULTS as error:
            raise self._explain(error, overrides) from error
        HydraConfig.instance().set_config(composed)  # for ${hydra:...}
        config: Any = OmegaConf.to_container(composed)
        hydra_keys.refuse_unused(config["hydra"], built_in_config()["hydra"])
        for group in ("model", "forecast", "psh"):
            if isinstance(config.get(group), dict):
                config[group].setdefault("name", config["hydra"]["runtime"]["choices"].get(group))
        return config

    def _model_node(self, option: str) -> Node:
        """A member's settings. A plain file is read directly, which is much faster than composing."""
        path = self.files.locate(f"model/{option}")
        if path and "defaults" not in read_node(path) and "@package" not in path.read_text(encoding="utf-8"):
            return read_node(path)
        searched = [f"hydra.searchpath={HydraConfig.get().searchpath}"]
        chosen, default = self._merged([*searched, f"model='{option}'"]), self._merged(searched)
        if others := [
            key for key in chosen if key not in ("model", "hydra") and chosen[key] != default.get(key)
        ]:
            raise InputError(
                f"{path or option} also sets {others[0]}, which a member of a set cannot. "
                "Move that to an experiment."
            )
        return chosen["model"]

    def _explain(self, error: BaseException, overrides: Sequence[str]) -> InputError:
        if isinstance(error, MissingConfigException):
            group, _, option = str(error.missing_cfg_file).partition("/")
            if group == "hydra":
                return hydra_keys.refusal(f"hydra/{option.replace('/', '=', 1)}")
            if group in GROUPS:
                return self._no_such_option(group, option)
        unknown = re.match(r"Could not override '([^']+)'\.\nTo append", str(error))
        if not unknown:
            return InputError(_cannot_compose(error))
        key = unknown[1]
        if key == "hydra.launcher.n_jobs":
            return InputError(f"{key} needs hydra/launcher=joblib, since `basic` runs one job at a time.")
        if key in GROUPS:
            return InputError(
                f"{key}={{...}} names a key that this {key} lacks. `--cfg -p {key}` lists its keys."
            )
        if key.startswith("hydra."):
            return hydra_keys.refusal(key)
        config = self._merged(list(self._choices(overrides).values()))
        del config["hydra"]
        typed = [text.partition("=")[2] for text in overrides if re.match(r"\+*task=", text)]
        task = typed[-1] if typed else config.get("task")
        remedy = remedy_for_unknown(task, key, ["experiment", *config, *flatten(config)])
        return InputError(f"{key}: there is no such key. {remedy} `python -m runner --cfg` lists the keys.")

    def _no_such_option(self, group: str, option: str) -> InputError:
        folders = [folder / group for folder in (*self.files.folders, BUILT_IN)]
        known = [
            path.relative_to(at).with_suffix("").as_posix()
            for at in folders
            for path in sorted(at.rglob("*.yaml"))
        ]
        is_file = Path(option).suffix in (".yaml", ".yml")
        name = Path(option).stem if is_file else option
        own = f"Your own goes in {next(iter(self.files.folders), 'conf')}/{group}/{name}.yaml."
        remedy = f"Give a name, and not a path: {group}={name}." if is_file else suggestion(option, known)
        return InputError(f"{group}={option}: there is no such {group}. {remedy} {own}")


def _hydra_for(folders: Sequence[Path]) -> Hydra:
    """What `@hydra.main` sets up, but for its launcher, under which a grid's runs would share no job."""
    version.setbase("1.3")
    search_path = create_config_search_path(f"file://{BUILT_IN}")
    for folder in folders:
        search_path.prepend("yours", f"file://{folder}", SearchPathQuery(provider="main"))
    hydra = Hydra("runner", ConfigLoaderImpl(search_path))
    # One time for all the runs of a grid, so that ${now:...} gives them one folder.
    OmegaConf.register_new_resolver("now", lambda form: _STARTED.strftime(form), replace=True)
    OmegaConf.register_new_resolver("hydra", _hydra_value, replace=True)
    return hydra


@cache
def built_in_config() -> Any:
    """Return the defaults of all keys, Hydra's included."""
    return OmegaConf.to_container(_hydra_for(()).config_loader.load_configuration("config", [], RunMode.RUN))


def _hydra_value(key: str) -> Any:
    """Hydra's own resolver gives None for what only its launchers set, such as `job.num`."""
    hydra: Any = HydraConfig.get()
    if (value := OmegaConf.select(hydra, key, default=MISSING)) is MISSING:
        raise ValueError(f"hydra.{key} has no value in psh-lac. Use a key of the run, such as ${{seed}}")
    return value


def _filled_in(config: Any, key: str, label: str = "") -> Any:
    try:
        value = config[key]
        return (
            OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
            if OmegaConf.is_config(value)
            else value
        )
    except FAULTS as error:
        raise InputError(label + _cannot_compose(error)) from error


def _filled_in_as_model(config: Node, member: Node) -> Node:
    """A member of a set gets the values that it would get as the run's only model."""
    if not re.search(r"\$\{|\?\?\?", str(member)):
        return member
    return _filled_in(OmegaConf.create(config | {"model": member}), "model", f"model {member.get('name')}: ")


def _cannot_compose(error: BaseException) -> str:
    causes = [str(part).split("\n    full_key")[0] for part in (error, error.__cause__) if part]
    return f"The config cannot be put together: {': '.join(filter(None, causes))}"


def _check_file(group: str, path: Path) -> None:
    """Hydra names no file when one is not YAML, and stops looking for a header at the first other line."""
    read_node(path)
    if group != "experiment":
        return
    text = path.read_text(encoding="utf-8")
    if text.startswith("\ufeff"):
        raise InputError(
            f"{path} begins with a byte-order mark, which hides its header. Save it as plain UTF-8."
        )
    if not re.match(r"\s*#\s*@package\s+_global_", text):
        raise InputError(f"{path} must begin with the line `# @package _global_`. Put it first.")
