"""Objects that a config node names by `_target_`: our own models and forecasters, or a user's."""

import importlib
import inspect
from collections.abc import Iterator, Mapping
from typing import Any

from runner.errors import InputError
from runner.plugins.clashes import explain_clash
from runner.plugins.importing import Importer, active_importer
from runner.plugins.locating import PUBLIC_PACKAGES, YIELDED_PACKAGES
from runner.plugins.reach import reach_of
from runner.plugins.shipping import Plugin, StandIn

_WHERE = "Its module must be in the working folder, in the config folder or installed."


def load(node: Mapping[str, Any]) -> tuple[Any, Plugin | None]:
    """Call the class or function named by `_target_` with the node's other keys, except `name`.

    The object comes with its code, unless that is all ours.
    """
    target = node.get("_target_")
    label = node.get("name", target)
    if not isinstance(target, str) or not all(target.split(".")) or "." not in target:
        raise InputError(f"{label}: _target_ is {target!r}. Give a dotted path such as my_module.MyClass.")
    module_name, attribute = target.rsplit(".", 1)
    try:
        importer = None if module_name in PUBLIC_PACKAGES else _prepare_import(module_name)
        factory = getattr(importlib.import_module(module_name), attribute)
        signature = inspect.signature(factory)
    except Exception as error:
        remedy = explain_clash(error) or _WHERE
        raise InputError(
            f"{label}: cannot load _target_ {target} ({type(error).__name__}: {error}). {remedy}"
        ) from error
    arguments = {key: value for key, value in node.items() if key not in ("name", "_target_")}
    try:
        signature.bind(**arguments)
    except TypeError as error:
        known = ", ".join(signature.parameters) or "none"
        raise InputError(f"{label}: {target}: {error}. Its settings are: {known}.") from error
    try:
        instance = factory(**arguments)
    except Exception as error:
        cause = f"{error}. {clash}" if (clash := explain_clash(error)) else error
        raise InputError(f"{label}: {target} refuses the settings {arguments}: {cause}") from error
    if importer is None:
        return instance, None
    return instance, Plugin(instance, reach_of(module_name, set(_texts(arguments)), importer), importer)


def build(node: Mapping[str, Any]) -> Any:
    """The object alone, for a caller that uses it and sends it to workers as it likes."""
    instance, plugin = load(node)
    return StandIn(plugin) if plugin else instance


def check_forecaster(forecaster: Any, node: Mapping[str, Any]) -> None:
    has_fit = callable(getattr(forecaster, "fit", None))
    if not (has_fit and isinstance(getattr(forecaster, "min_history_days", None), int)):
        raise InputError(
            f"forecast: {node['_target_']} is no forecaster. Give it a method fit(history) "
            "and a whole number min_history_days."
        )


def _prepare_import(module_name: str) -> Importer:
    importer = active_importer()
    importer.allowed = None
    if module_name not in importer.modules:
        importer.installed_plugins.add(module_name.partition(".")[0])
        # Python asks no finder for `models` while ours is loaded, so ours must make way beforehand. The rest
        # is read as it is imported, since a plug-in may change sys.path.
        for name in reach_of(module_name, set(), Importer({})).modules.keys() & YIELDED_PACKAGES:
            importer.read(name)
        importer.read(module_name)
    return importer


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
