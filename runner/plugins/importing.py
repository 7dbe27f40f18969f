"""Load the user's modules from the very bytes that keys were made of.

Neither a stale .pyc file nor an edit during a study can then put other code's results under a key.
"""

import sys
import traceback
import uuid
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import decode_source, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType

from runner.errors import InputError
from runner.own_names import make_way, refuse_shared_files
from runner.plugins.locating import PUBLIC_PACKAGES, Library, UserModule, is_ours, locate

_active: "Importer | None" = None


class Importer:
    """A finder for `sys.meta_path`, with the modules of one command, or on a worker those of one plug-in.

    While `allowed` is None, it reads what a plug-in asks for. After that, it refuses any other user's code.
    """

    def __init__(self, modules: Mapping[str, UserModule]) -> None:
        self.id = uuid.uuid4().hex
        self.modules = dict(modules)
        self.allowed: Collection[str] | None = None
        self.installed_plugins: set[str] = set()
        self.seen_imports: dict[str, set[str]] = defaultdict(set)
        self.data_hashes: dict[Path, str] = {}  # A grid reads a plug-in's data once, like its modules.
        self._libraries: dict[str, Library] = {}
        self._aside: dict[str, ModuleType] = {}

    def read(self, name: str, folders: Sequence[str] | None = None) -> UserModule | Library | None:
        """Each module is read once. `folders` are its parent's, if that has been loaded."""
        if known := self.modules.get(name) or self._libraries.get(name):
            return known
        parent = name.rpartition(".")[0]
        if is_ours(name) and name.startswith("forecasting."):  # A user's plain folder joins our package.
            refuse_shared_files("forecasting", self.folders_of("forecasting")[1:])
        if is_ours(name) or (parent and not (folders := folders or self.folders_of(parent))):
            return None
        found = locate(name, folders, name.partition(".")[0] in self.installed_plugins)
        if isinstance(found, Library):
            self._libraries[name] = found
        elif found:
            if self is _active and name == "models":
                make_way(name)
            self.modules[name] = found
            if self is _active and name in sys.modules:
                self._aside[name] = sys.modules.pop(name)
        return found

    def folders_of(self, package: str) -> Sequence[str]:
        """Where the user's modules within `package` can lie."""
        found = self.read(package)
        if isinstance(found, UserModule):
            return found.folders or ()
        return import_module(package).__path__ if package in PUBLIC_PACKAGES else ()

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if asker := self._asker():
            if self.allowed is None:
                if isinstance(self.read(name, path), UserModule):
                    self.seen_imports[asker].add(name)
            elif name not in self.allowed and isinstance(self._peek(name, path), UserModule):
                raise InputError(
                    f"{self.modules[asker].file} imports {name} in a way that cannot be seen before it runs, "
                    f"so the cache would miss an edit of {name}. Add `import {name}` at the top of that file."
                )
        return _spec(name, self.modules[name]) if name in self.modules else None

    def swap(self) -> None:
        """Put our modules into `sys.modules` and take out any of the same names, or the reverse."""
        outgoing = {name: sys.modules.pop(name) for name in self.modules if name in sys.modules}
        sys.modules.update(self._aside)
        for name in self.modules:
            parent, _, child = name.rpartition(".")
            if parent in sys.modules and parent not in self.modules:
                vars(sys.modules[parent]).pop(child, None)
                if name in sys.modules:
                    setattr(sys.modules[parent], child, sys.modules[name])
        self._aside = outgoing

    def _peek(self, name: str, path: Sequence[str] | None) -> UserModule | Library | None:
        return self.modules.get(name) or locate(name, path, False)

    def _asker(self) -> str | None:
        """The user's module that is importing. What a library imports as it loads is its own affair."""
        for frame, _ in traceback.walk_stack(sys._getframe()):
            if (name := frame.f_globals.get("__name__")) in self.modules:
                return name
            if frame.f_code.co_name == "<module>":
                break
        return None


class _Loader(SourceFileLoader):
    def __init__(self, name: str, file: str, source: bytes) -> None:
        super().__init__(name, file)
        self._source = source

    def get_code(self, fullname: str | None = None) -> CodeType:
        return self.source_to_code(self._source, self.path)

    def get_source(self, fullname: str | None = None) -> str:
        return decode_source(self._source)


def _spec(name: str, module: UserModule) -> ModuleSpec | None:
    folders = None if module.folders is None else list(module.folders)
    if module.file:
        loader = _Loader(name, module.file, module.source)
        return spec_from_file_location(name, module.file, loader=loader, submodule_search_locations=folders)
    spec = ModuleSpec(name, None, is_package=True)
    spec.submodule_search_locations = folders
    return spec


def activate(importer: Importer | None) -> None:
    global _active
    if importer is _active:
        return
    if _active:
        sys.meta_path.remove(_active)
        _active.swap()
    _active = importer
    if importer:
        if "models" in importer.modules:
            make_way("models")
        importer.swap()
        sys.meta_path.insert(0, importer)


def active_importer() -> Importer:
    importer = _active or Importer({})
    activate(importer)
    return importer


@contextmanager
def plugin_scope() -> Iterator[None]:
    """Plug-ins that are loaded within leave nothing behind for the next command or job."""
    before = _active
    try:
        yield
    finally:
        activate(before)


@contextmanager
def command_scope() -> Iterator[None]:
    """A command reads its plug-ins afresh, whatever the process has loaded before."""
    with plugin_scope():
        activate(None)
        yield
