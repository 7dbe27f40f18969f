"""All the code that a plug-in can reach by importing."""

import pkgutil
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from runner._plugins.importing import Importer
from runner._plugins.locating import OUR_PACKAGES, Library, UserModule, is_ours, user_folders
from runner._plugins.scanning import imports_of
from runner._study.provenance import text_hash


@dataclass(frozen=True)
class Reach:
    modules: dict[str, UserModule]
    libraries: dict[str, Library]

    @property
    def hashes(self) -> dict[str, str]:
        """By name, not by path, so that a folder can be moved with its cache."""
        own = {name: text_hash(module.source) for name, module in self.modules.items()}
        return own | {name: library.hash for name, library in self.libraries.items()}


def reach_of(start: str, settings: Iterable[str], importer: Importer) -> Reach:
    """`settings` are the strings of the plug-in's config, which may name modules."""
    reach, seen, waiting = Reach({}, {}), set(), {start}
    prefixes: set[str] = set()
    texts = set(settings)
    while waiting:
        name = waiting.pop()
        seen.add(name)
        found = importer.read(name) if _is_module_name(name) else None
        if isinstance(found, Library):
            reach.libraries[name] = found
        elif found:
            reach.modules[name] = found
            imports = imports_of(found.source, name.rpartition(".")[0] if found.folders is None else name)
            waiting |= imports.names | importer.seen_imports[name]
            prefixes |= imports.prefixes
            texts |= imports.texts
        if "." in name and not is_ours(name):
            waiting.add(name.rpartition(".")[0])
        waiting -= seen
        if not waiting:
            waiting = {each for at in prefixes for each in _candidates(at, texts, reach, importer)} - seen
    return reach


def _candidates(prefix: str, texts: set[str], reach: Reach, importer: Importer) -> Iterator[str]:
    """Every module of the user's that a computed name can mean."""
    package = prefix.rpartition(".")[0]
    if package:
        names = _submodules(package, importer.folders_of(package)) if _is_module_name(package) else ()
        yield from (name for name in names if name.startswith(prefix) and not is_ours(name))
        return
    # A folder without __init__.py may hold anything, so it counts only if the code or its settings name it.
    tops = {module.name for module in pkgutil.iter_modules(user_folders())}.difference(OUR_PACKAGES)
    tops |= {text.replace(":", ".").partition(".")[0] for text in texts}.difference(OUR_PACKAGES)
    tops |= {name for name in reach.modules if "." not in name}
    for top in tops:
        if top.startswith(prefix) and _is_module_name(top):
            yield top
            yield from (name for name in _submodules(top, importer.folders_of(top)) if not is_ours(name))


def _submodules(package: str, folders: Sequence[str]) -> Iterator[str]:
    for folder in folders:
        for file in Path(folder).rglob("*.py"):
            parts = file.relative_to(folder).with_suffix("").parts
            yield ".".join((package, *parts)).removesuffix(".__init__")


def _is_module_name(text: str) -> bool:
    return all(part.replace("-", "").replace("_", "a").isalnum() for part in text.split("."))
