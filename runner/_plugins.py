"""Objects that a config node names by `_target_`: our own models and forecasters, or a user's."""

import ast
import importlib
import inspect
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from runner._errors import InputError

_NOT_USER_MODULES = {"forecasting", "models", "runner", *sys.stdlib_module_names}


def build(node: Mapping[str, Any]) -> Any:
    """Call the class or function named by `_target_` with the node's other keys, except `name`."""
    target = node.get("_target_")
    label = node.get("name", target)
    if not isinstance(target, str) or "." not in target.strip("."):
        raise InputError(f"{label}: _target_ is {target!r}. Give a dotted path such as my_module.MyClass.")
    module_name, attribute = target.rsplit(".", 1)
    try:
        factory = getattr(importlib.import_module(module_name), attribute)
        signature = inspect.signature(factory)
    except Exception as error:
        raise InputError(
            f"{label}: cannot load _target_ {target} ({type(error).__name__}: {error}). "
            "Its module must be in the working folder, in the config folder or installed."
        ) from error
    arguments = {key: value for key, value in node.items() if key not in ("name", "_target_")}
    try:
        signature.bind(**arguments)
    except TypeError as error:
        known = ", ".join(signature.parameters) or "none"
        raise InputError(f"{label}: {target}: {error}. Its settings are: {known}.") from error
    try:
        return factory(**arguments)
    except Exception as error:
        raise InputError(f"{label}: {target} refuses the settings {arguments}: {error}") from error


def check_forecaster(forecaster: Any, node: Mapping[str, Any]) -> None:
    has_fit = callable(getattr(forecaster, "fit", None))
    if not (has_fit and isinstance(getattr(forecaster, "min_history_days", None), int)):
        raise InputError(
            f"forecast: {node['_target_']} is no forecaster. Give it a method fit(history) "
            "and a whole number min_history_days."
        )


def user_sources(node: Mapping[str, Any]) -> dict[str, list[Path]]:
    """The files behind a built node by top-level module: its own, and the neighbours that it imports."""
    top = node["_target_"].partition(".")[0]
    if top in _NOT_USER_MODULES:
        return {}
    module = sys.modules[top]
    root = Path(next(iter(getattr(module, "__path__", ())), module.__file__ or top)).parent
    installed = root.name in ("site-packages", "dist-packages")
    found: dict[str, list[Path]] = {}
    waiting = [top]
    while waiting:
        name = waiting.pop()
        if name in found or name in _NOT_USER_MODULES:
            continue
        files = [
            path for path in (root / f"{name}.py", *sorted((root / name).rglob("*.py"))) if path.is_file()
        ]
        if files:
            found[name] = files
        if not installed:
            waiting += [imported for path in files for imported in _imported_names(path)]
    return found


def _imported_names(path: Path) -> list[str]:
    try:
        tree = ast.parse(path.read_bytes())
    except SyntaxError:
        return []
    names = []
    for statement in ast.walk(tree):
        if isinstance(statement, ast.Import):
            names += [alias.name for alias in statement.names]
        elif isinstance(statement, ast.ImportFrom) and statement.module and not statement.level:
            names.append(statement.module)
    return [name.partition(".")[0] for name in names]
