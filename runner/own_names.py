"""Our packages have common names. A user's `models.py` or `forecasting.py` must not take their place."""

import pkgutil
import sys
from collections.abc import Iterable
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
    """Where a script's `import models` means its own file, load all of ours now and leave it the name.

    Python does not look at `models` when `models.system.case` is loaded already, so both then work.
    """
    taken = {name: spec for name in _IMPORTED_BY_RUNNER if (spec := _spec(name)) and _is_namesake(spec)}
    if not taken:
        return
    for name, spec in taken.items():
        refuse_shared_submodules(name, spec.submodule_search_locations or ())
    theirs = {name: sys.modules.pop(name) for name in taken if name in sys.modules}
    try:
        for name in taken:
            _load_whole(name)
        import_module("runner.api")  # It takes public names from `forecasting` itself.
    finally:
        for name in taken:
            sys.modules.pop(name, None)
        sys.modules.update(theirs)


def refuse_shared_submodules(package: str, their_folders: Iterable[str]) -> None:
    ours = {module.name for module in pkgutil.iter_modules([str(INSTALL_ROOT / package)])}
    for folder in their_folders:
        for module in pkgutil.iter_modules([folder]):
            if module.name in ours:
                raise ImportError(
                    f"{module.name} in {folder} has the name of psh-lac's {package}.{module.name}, "
                    "and Python can load only one of them. Rename it or its folder."
                )


def _spec(name: str) -> ModuleSpec | None:
    try:
        return find_spec(name)
    except ValueError:  # A module that was made by hand has none.
        return ModuleSpec(name, None, origin=name)


def _is_namesake(spec: ModuleSpec | None) -> bool:
    """A folder without `__init__.py` is none: Python prefers our package to it."""
    return bool(spec and spec.origin and Path(spec.origin).resolve().parent != INSTALL_ROOT / spec.name)


def _load_whole(package: str) -> None:
    spec = PathFinder.find_spec(package, [str(INSTALL_ROOT)])
    assert spec and spec.loader
    sys.modules[package] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules[package])
    for module in pkgutil.walk_packages([str(INSTALL_ROOT / package)], f"{package}."):
        import_module(module.name)
