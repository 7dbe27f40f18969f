"""Build the model or forecaster that a config node names by `_target_`: one of ours, or a user's."""

import inspect
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import get_object, instantiate

from runner.errors import InputError
from runner.plugins.clashes import explain_clash
from runner.plugins.data_files import data_hashes
from runner.plugins.importing import Importer, active_importer
from runner.plugins.locating import PUBLIC_PACKAGES, YIELDED_PACKAGES
from runner.plugins.reach import reach_of
from runner.plugins.shipping import Component, Plugin, StandIn
from runner.results.storage import digest
from runner.settings.config import Config

_WHERE = "Its module must be in the working folder, in the config folder or installed."


def load(node: Mapping[str, Any], config: Config | None = None) -> Component:
    """Hydra calls the `_target_` with the node's other keys but `name`, building nested ones first.

    `config` is that of the run, whose own results are no part of a data folder that the node names.
    """
    name = node.get("name", node.get("_target_"))
    recipe = {"_target_": None} | {key: value for key, value in node.items() if key != "name"}
    targets = list(_targets(recipe, name))
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"{targets[0]} has the name {name!r}. Give it a word as its name.")
    homes = [target.rpartition(".")[0] for target in targets]
    modules = {home for home in homes if home not in PUBLIC_PACKAGES}
    texts = set(_texts(recipe))
    try:
        importer = _prepare_import(modules, homes[0]) if modules else None
        instance = instantiate({"_convert_": "all"} | recipe)
        plugin = Plugin(instance, reach_of(modules, texts, importer), importer) if importer else None
    except ImportError as error:
        raise InputError(f"{name}: cannot load _target_ {targets[0]}: {error}") from error
    except InstantiationException as error:
        raise InputError(f"{name}: {_explain(error)}") from error
    code, data = (plugin.reach.hashes, data_hashes(texts, plugin, config)) if plugin else ({}, {})
    return Component(name, instance, digest(dict(node), code, data), plugin, dict(node), data)


def build(node: Mapping[str, Any]) -> Any:
    """The object alone, for a caller that uses it and sends it to workers as it likes."""
    component = load(node)
    return StandIn(component.plugin) if component.plugin else component.instance


def check_forecaster(forecaster: Any, node: Mapping[str, Any]) -> None:
    has_fit = callable(getattr(forecaster, "fit", None))
    if not (has_fit and isinstance(getattr(forecaster, "min_history_days", None), int)):
        raise InputError(
            f"forecast: {node['_target_']} is no forecaster. Give it a method fit(history) "
            "and a whole number min_history_days."
        )


def _prepare_import(modules: set[str], outermost: str) -> Importer:
    """An installed package travels to workers only if the outermost `_target_` lies in it."""
    importer = active_importer()
    importer.allowed = None
    if outermost in modules and outermost not in importer.modules:
        importer.installed_plugins.add(outermost.partition(".")[0])
    # Python asks no finder for `models` while ours is loaded, so ours must make way beforehand. The rest
    # is read as it is imported, since a plug-in may change sys.path.
    for name in [*reach_of(modules, set(), Importer({})).modules.keys() & YIELDED_PACKAGES, *modules]:
        importer.read(name)
    return importer


def _explain(error: InstantiationException) -> str:
    step = re.match(r"Error (locating|in call to) target '([^']+)'", str(error))
    cause = error.__cause__
    if not step or not cause:
        return " ".join(str(error).split())
    target = step[2]
    if step[1] == "locating":
        cause = cause.__cause__ or cause
        clash = explain_clash(cause)
        package, _, name = target.rpartition(".")
        if package in PUBLIC_PACKAGES and not clash:
            return f"{package} has no {name}. Check the spelling, or see CHANGELOG.md for what replaces it."
        return f"cannot load _target_ {target} ({type(cause).__name__}: {cause}). {clash or _WHERE}"
    remedy = explain_clash(cause) or ""
    if isinstance(cause, TypeError):
        remedy = "Check that each has the right type, such as a number."
    if isinstance(cause, TypeError) and "argument" in str(cause):
        with suppress(Exception):  # Not every callable can be found again by its name, or has a signature.
            remedy = (
                f"Its settings are: {', '.join(inspect.signature(get_object(target)).parameters) or 'none'}."
            )
    return f"{target.rpartition('.')[2]} refuses its settings: {cause}. {remedy}".rstrip()


def _targets(value: Any, label: object) -> Iterator[str]:
    """The dotted names that Hydra will import, the outermost first."""
    if isinstance(value, dict) and "_target_" in value:
        target = value["_target_"]
        if not isinstance(target, str) or not re.fullmatch(r"[^.]+(\.[^.]+)+", target):
            raise InputError(
                f"{label}: _target_ is {target!r}. Give a dotted path such as my_module.MyClass."
            )
        yield target
        if target.startswith("hydra.utils.get_"):
            yield from _targets({"_target_": value.get("path")}, label)
    for item in _items(value):
        yield from _targets(item, label)


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    for item in _items(value):
        yield from _texts(item)


def _items(value: Any) -> list[Any]:
    return list(value.values()) if isinstance(value, dict) else value if isinstance(value, list) else []
