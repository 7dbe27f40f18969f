"""All the code that a plug-in can reach by importing."""

import os
import pkgutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from runner.plugins.importing import Importer
from runner.plugins.locating import OUR_PACKAGES, Library, UserModule, is_ours, user_folders
from runner.plugins.scanning import Imports, imports_of
from runner.results.provenance import text_hash
from runner.results.storage import digest


@dataclass(frozen=True)
class Reach:
    """`scripts` are Python files that the code may run by their path."""

    modules: dict[str, UserModule]
    libraries: dict[str, Library]
    scripts: dict[Path, bytes]

    @property
    def hashes(self) -> dict[str, str]:
        """By name, not by path, so that a folder can be moved with its cache."""
        own = {name: text_hash(module.source) for name, module in self.modules.items()}
        scripts = [(path.name, text_hash(source)) for path, source in sorted(self.scripts.items())]
        installed = {name: library.hash for name, library in self.libraries.items()}
        return own | installed | {"<scripts>": digest(scripts)}


def reach_of(start: set[str], settings: set[str], importer: Importer) -> Reach:
    """`settings` are the strings of the plug-in's config, which may name modules or scripts."""
    reach, seen, waiting = Reach({}, {}, {}), set(), set(start)
    prefixes: set[str] = set()
    texts = set(settings)
    while waiting:
        name = waiting.pop()
        seen.add(name)
        found = importer.read(name) if _is_module_name(name) else None
        scanned = []
        if isinstance(found, Library):
            reach.libraries[name] = found
            waiting.update(*(imports_of(source, "").names for source in found.users_sources))
        elif found:
            reach.modules[name] = found
            scanned = [imports_of(found.source, name.rpartition(".")[0] if found.folders is None else name)]
            if found.file:
                scanned += _add_scripts(Path(found.file), scanned[0].texts | settings, reach)
        for imports in scanned:
            waiting |= imports.names | importer.seen_imports[name]
            prefixes |= imports.prefixes
            texts |= imports.texts
        if "." in name and not is_ours(name):
            waiting.add(name.rpartition(".")[0])
        waiting -= seen
        if not waiting:
            waiting = {each for at in prefixes for each in _candidates(at, texts, reach, importer)} - seen
    return reach


def _add_scripts(file: Path, texts: set[str], reach: Reach) -> Iterator[Imports]:
    """Add the scripts that the strings of `file` name, and theirs in turn. Yield what each imports."""
    for script in _named_scripts(file, texts):
        if script not in reach.scripts:
            reach.scripts[script] = script.read_bytes()
            imports = imports_of(reach.scripts[script], "")
            yield imports
            yield from _add_scripts(script, imports.texts, reach)


def _named_scripts(file: Path, texts: set[str]) -> set[Path]:
    """A path may be joined from a folder's name and a file's. A bare ".py" ends a computed name."""
    names = {text for text in texts if text.endswith(".py")}
    if not names:
        return set()
    starts = (str(file.parent), *user_folders())
    joined = {os.path.join(start, os.path.expanduser(text)) for start in starts for text in ("", *texts)}
    folders = [Path(folder) for folder in joined if os.path.isdir(folder)]
    paths = [folder / os.path.expanduser(name) for folder in folders for name in names]
    if ".py" in names:
        paths += [path for folder in folders for path in folder.glob("*.py")]
    return {path.resolve() for path in paths if os.path.isfile(path)}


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
