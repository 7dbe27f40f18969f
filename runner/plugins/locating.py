"""What a module's name means: the user's code, a library, or psh-lac. Nothing is run to find out."""

import os
import sys
import sysconfig
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import metadata
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from runner.own_names import INSTALL_ROOT, refuse_shared_files
from runner.results.provenance import COMPUTING_PACKAGES, source_hash

# These have no public names, so a user who imports one means their own.
YIELDED_PACKAGES = ("models", "conf")
PUBLIC_PACKAGES = ("runner", "forecasting")
OUR_PACKAGES = (*PUBLIC_PACKAGES, *YIELDED_PACKAGES)
_COVERED_ANYWAY = {*PUBLIC_PACKAGES, *sys.stdlib_module_names, "__main__"}


@dataclass(frozen=True)
class UserModule:
    """As it was when it was read. A folder without `__init__.py` has no `file`."""

    file: str | None
    source: bytes
    folders: tuple[str, ...] | None


@dataclass(frozen=True)
class Library:
    """An installed package or a compiled module. Python loads it, and workers need their own copy."""

    places: tuple[Path, ...]

    @cached_property
    def hash(self) -> str:
        return source_hash(file for place in self.places for file in _code_in(place))

    @cached_property
    def users_sources(self) -> list[bytes]:
        """Its code, unless it came from a package index: to parse all that such packages import is slow."""
        places = [at for at in self.places if not _holds_libraries(at.parent) or _is_built_by_user(at)]
        return [file.read_bytes() for place in places for file in _code_in(place) if file.suffix == ".py"]


def is_ours(name: str) -> bool:
    """Whether `name` is one of our modules, or lies within one. The folders of `models` are not."""
    top, *within = name.split(".")
    places = [INSTALL_ROOT.joinpath(top, *within[:depth]) for depth in range(1, len(within) + 1)]
    if top in PUBLIC_PACKAGES and places and places[0].is_dir():
        return True
    return top in OUR_PACKAGES and any(Path(f"{place}.py").is_file() for place in places)


def locate(name: str, folders: Sequence[str] | None, installed_too: bool) -> UserModule | Library | None:
    """`folders` are the parent package's. None is a module that is missing, or that keys cover anyway."""
    if is_ours(name) or name.partition(".")[0] in COMPUTING_PACKAGES or name in _COVERED_ANYWAY:
        return None
    if (spec := _find(name, folders)) is None:
        return None
    inside = None if spec.submodule_search_locations is None else tuple(spec.submodule_search_locations)
    file = spec.origin if spec.has_location else None
    places = inside or ((file,) if file else ())
    if name in YIELDED_PACKAGES:
        refuse_shared_files(name, inside or ())
    elif name in sys.modules or (not installed_too and all(_is_installed(at, name) for at in places)):
        return Library(tuple(map(Path, places)))  # One that is in use cannot be loaded a second time.
    if file is None:
        return UserModule(None, b"", inside) if inside else None
    if not file.endswith(".py") or not hasattr(spec.loader, "get_data"):
        return Library(tuple(map(Path, (file, *(inside or ())))))
    return UserModule(file, spec.loader.get_data(file), inside)  # type: ignore[union-attr]


def user_folders() -> list[str]:
    """The search path, less the folders of installed packages and of Python itself."""
    return [folder for folder in sys.path if not _holds_libraries(Path(folder).absolute())]


def _is_installed(place: str, name: str) -> bool:
    """`place` is the module's file or folder, which lies as deep in the search path as its name has dots."""
    return _holds_libraries(Path(os.path.abspath(Path(place, *[".."] * len(name.split("."))))))


def _holds_libraries(folder: Path) -> bool:
    return (
        not {"site-packages", "dist-packages"}.isdisjoint(folder.parts)
        or folder.is_relative_to(sysconfig.get_path("stdlib"))
        or any(folder.glob("*.dist-info"))  # as after `pip install --target`
    )


def _is_built_by_user(place: Path) -> bool:
    return place.name in _installed_without_index(place.parent)


@cache
def _installed_without_index(folder: Path) -> set[str]:
    """The entries of `folder` that came from a path or a repository. Conda's builds only look that way."""
    return {
        file.parts[0]
        for package in metadata.distributions(path=[str(folder)])
        if package.read_text("direct_url.json") and "conda" not in (package.read_text("INSTALLER") or "")
        for file in package.files or ()
    }


def _find(name: str, folders: Sequence[str] | None) -> ModuleSpec | None:
    """As `import` would search, but past our own packages and without the parent having been loaded."""
    if name in YIELDED_PACKAGES:  # A checkout and an installed copy of ours may both be on the path.
        folders = [folder for folder in sys.path if not Path(folder, "runner", "simulation").is_dir()]
    for finder in sys.meta_path:
        if not type(finder).__module__.startswith("runner."):
            # Given a dotted name, PathFinder would look for the parent in sys.modules.
            spec = finder.find_spec(name.rpartition(".")[2] if finder is PathFinder else name, folders)
            if spec:
                return spec
    return None


def _code_in(place: Path) -> list[Path]:
    files = sorted(place.rglob("*.py"), key=Path.as_posix) if place.is_dir() else [place]
    return list(filter(Path.is_file, files))
