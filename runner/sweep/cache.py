"""Finished jobs on disk, shared by all studies."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from runner.errors import InputError
from runner.results.storage import load, save


@dataclass(frozen=True)
class Cache:
    """Finished jobs by key. Entries are written whole, so commands can share the folder without locks."""

    folder: Path

    @staticmethod
    def open(folder: Path) -> "Cache":
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"cache_dir: cannot make {folder} ({error.strerror}). Choose another."
            ) from error
        return Cache(folder)

    def get(self, key: str) -> Any:
        return load(self.folder / f"{key}.npz")

    def put(self, key: str, value: Any) -> Any:
        """Store `value` unless another command was first; return what the cache now holds."""
        earlier = self.get(key)
        if earlier is not None:
            return earlier
        save(self.folder / f"{key}.npz", value)
        return value
