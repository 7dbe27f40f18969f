"""The imports that a source file can make, wherever in it they stand."""

import ast
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from importlib.util import resolve_name

_BY_NAME = {"import_module", "__import__", "resolve_name", "run_module"}
_BY_PATH = {"spec_from_file_location", "SourceFileLoader", "run_path"}


@dataclass(frozen=True)
class Imports:
    """`names` may be modules. Of a name that is computed, only a prefix is known, which may be empty.

    `texts` are the file's strings, from which such a name may come.
    """

    names: set[str] = field(default_factory=set)
    prefixes: set[str] = field(default_factory=set)
    texts: set[str] = field(default_factory=set)


@lru_cache(maxsize=4096)
def imports_of(source: bytes, package: str) -> Imports:
    """`package` is what the file's relative imports start from."""
    found = Imports()
    try:
        with warnings.catch_warnings(action="ignore"):
            nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # Python says so itself if the file is ever imported.
        return found
    renamed = {node.asname: node.name for node in nodes if isinstance(node, ast.alias) and node.asname}
    calls = {node.func: node for node in nodes if isinstance(node, ast.Call)}
    for node in nodes:
        if isinstance(node, ast.Import):
            found.names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                module = resolve_name("." * node.level + (node.module or ""), package)
                found.names.update(f"{module}.{alias.name}" for alias in node.names)
                found.prefixes.update(f"{module}." for alias in node.names if alias.name == "*")
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            found.texts.add(node.value)
        elif isinstance(node, ast.Name | ast.Attribute):
            function = renamed.get(node.id, node.id) if isinstance(node, ast.Name) else node.attr
            if function in _BY_NAME and node in calls:
                _add_call(calls[node], found)
            elif function in _BY_NAME | _BY_PATH:
                found.prefixes.add("")
    return found


def _add_call(call: ast.Call, found: Imports) -> None:
    # With a second argument the name may be relative, to a package that only running the code shows.
    name = call.args[0] if len(call.args) == 1 and not call.keywords else None
    if isinstance(name, ast.Constant):
        found.names.add(_leading_text(name).replace(":", "."))
    else:
        found.prefixes.add(_leading_text(name).partition(":")[0])


def _leading_text(node: ast.expr | None) -> str:
    if isinstance(node, ast.JoinedStr) and node.values:
        return _leading_text(node.values[0])
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        return _leading_text(node.left)
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else ""
