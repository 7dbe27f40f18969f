"""A plug-in on its way to a worker, with the source of all the user's code that it can import."""

import pickle
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import cloudpickle

from runner.errors import InputError
from runner.plugins.clashes import explain_clash
from runner.plugins.importing import Importer, activate, plugin_scope
from runner.plugins.locating import UserModule
from runner.plugins.reach import Reach

# Which modules cloudpickle copies is a global setting, and jobs are sent from several threads.
_pickling = threading.Lock()


@dataclass(frozen=True)
class Parcel:
    """A plug-in that has arrived. `copied` is the instance with copies of its classes and their globals."""

    command_id: str
    modules: tuple[tuple[str, UserModule], ...]
    pickled: bytes = field(repr=False)
    copied: bytes | None = field(repr=False)

    def unpack(self) -> Any:
        activate(_importer_of(self.command_id, self.modules))
        try:
            return pickle.loads(self.pickled)
        except Exception:
            if self.copied is None:
                raise
            return pickle.loads(self.copied)  # A module may read a file that this machine lacks.


@dataclass(frozen=True, eq=False)
class Plugin:
    """An object of the user's. Pickled, it becomes a Parcel."""

    instance: Any
    reach: Reach
    importer: Importer

    def unpack(self) -> Any:
        self.importer.allowed = self.reach.modules
        return self.instance

    def __reduce__(self) -> tuple[Any, ...]:
        return self._parcel(None)

    def reduce_for_another_machine(self) -> tuple[Any, ...]:
        return self._parcel(self._copied)

    def _parcel(self, copied: bytes | None) -> tuple[Any, ...]:
        return Parcel, (self.importer.id, tuple(self.reach.modules.items()), self._pickled, copied)

    @cached_property
    def _pickled(self) -> bytes:
        with _pickling:
            return cloudpickle.dumps(self.instance)

    @cached_property
    def _copied(self) -> bytes | None:
        modules = [sys.modules[name] for name in self.reach.modules if name in sys.modules]
        with _pickling, suppress(Exception):  # Not all code can be copied, and most needs no copy.
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
            try:
                return cloudpickle.dumps(self.instance)
            finally:
                for module in modules:
                    cloudpickle.unregister_pickle_by_value(module)
        return None


@dataclass(frozen=True)
class Component:
    """A model or a forecaster, as a study uses it."""

    name: str
    instance: Any
    key: str  # a hash of its settings, its source and its data
    plugin: Plugin | None = None  # with a user's code, if it has any
    node: dict[str, Any] = field(default_factory=dict)  # its settings
    data_hashes: dict[str, str] = field(default_factory=dict)  # by the setting's text that names the files

    @property
    def packed(self) -> Any:
        """The instance, as an argument of `call_unpacked`."""
        return self.plugin or self.instance


class StandIn:
    """Acts as a plug-in's instance, and arrives as that in a process which knows nothing of plug-ins."""

    def __init__(self, plugin: Plugin) -> None:
        self._plugin = plugin

    def __getattr__(self, name: str) -> Any:
        return getattr(self._plugin.unpack(), name)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (self._plugin,)


def call_unpacked(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a job's function, with the instance in place of the one plug-in that it may be given."""
    with plugin_scope():
        try:
            return function(*map(_unpacked, arguments))
        except (ImportError, AttributeError) as error:
            if clash := explain_clash(error):
                raise InputError(f"{error}. {clash}") from error
            raise


def _unpacked(argument: Any) -> Any:
    return argument.unpack() if isinstance(argument, Plugin | Parcel) else argument


@lru_cache(maxsize=16)
def _importer_of(command_id: str, modules: tuple[tuple[str, UserModule], ...]) -> Importer:
    """A worker runs a plug-in's modules once for each command."""
    importer = Importer(dict(modules))
    importer.allowed = importer.modules
    return importer
