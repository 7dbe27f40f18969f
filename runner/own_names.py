"""Our packages have common names. A user's `models.py` or `forecasting.py` must not take their place.

Our code imports each of its files by its full name, and Python does not look at `models` or `models.tails`
when `models.tails.risk` is loaded already. So once all our files are loaded, a user can have those names.
"""

import pkgutil
import sys
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path

INSTALL_ROOT = Path(__file__).resolve().parents[1]
_IMPORTED_BY_RUNNER = ("models", "forecasting")


def search_ours_first() -> None:
    """Move each folder that would hide one of our packages to the end of the search path."""
    hiding = [
        folder
        for folder in sys.path
        if any(_is_namesake(PathFinder.find_spec(name, [folder])) for name in _IMPORTED_BY_RUNNER)
    ]
    sys.path[:] = [folder for folder in sys.path if folder not in hiding] + hiding


def load_beside_namesakes() -> None:
    """Where a script's `import models` means its own file, load all of ours now and leave it the name."""
    taken = {name: spec for name in _IMPORTED_BY_RUNNER if (spec := _spec(name)) and _is_namesake(spec)}
    if not taken:
        return
    for name, spec in taken.items():
        refuse_shared_files(name, spec.submodule_search_locations or ())
    theirs = {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in taken}
    try:
        for name in taken:
            _load_whole(name)
        import_module("runner.api")  # It takes public names from `forecasting` itself.
    finally:
        for name in taken:
            make_way(name)
            sys.modules.pop(name, None)
        sys.modules.update(theirs)


def make_way(package: str) -> None:
    """Load all our files of `package`, and give up the names of its folders."""
    _load_whole(package)
    for folder in (INSTALL_ROOT / package).iterdir():
        name = f"{package}.{folder.name}"
        if folder in (Path(place).resolve() for place in getattr(sys.modules.get(name), "__path__", ())):
            del sys.modules[name]


def refuse_shared_files(package: str, their_folders: Iterable[str]) -> None:
    for ours in (INSTALL_ROOT / package).rglob("[!_]*.py"):
        within = ours.relative_to(INSTALL_ROOT / package)
        for theirs in (Path(folder, within) for folder in their_folders):
            if theirs.is_file() or any(theirs.with_suffix("").glob("*.py")):
                name = ".".join([package, *within.with_suffix("").parts])
                raise ImportError(
                    f"{theirs.with_suffix('')} has the name of psh-lac's {name}, and Python can load "
                    "only one of them. Rename it or its folder."
                )


def _spec(name: str) -> ModuleSpec | None:
    try:
        return find_spec(name)
    except ValueError:  # A module that was made by hand has none.
        return ModuleSpec(name, None, origin=name)


def _is_namesake(spec: ModuleSpec | None) -> bool:
    """A folder without `__init__.py` is none: Python prefers our package to it."""
    return bool(spec and spec.origin and Path(spec.origin).resolve().parent != INSTALL_ROOT / spec.name)


@cache
def _load_whole(package: str) -> None:
    if package not in sys.modules:
        spec = PathFinder.find_spec(package, [str(INSTALL_ROOT)])
        assert spec and spec.loader
        sys.modules[package] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules[package])
    for module in pkgutil.walk_packages([str(INSTALL_ROOT / package)], f"{package}."):
        import_module(module.name)
