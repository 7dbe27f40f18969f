"""The hash of a file or folder that a run reads."""

import os
from collections.abc import Iterator
from pathlib import Path

from runner.results.ownership import written_files
from runner.results.record import RECORD
from runner.results.storage import digest, file_hash
from runner.settings.config import OUTPUTS, Config


def input_hash(path: Path, config: Config | None) -> str:
    """Hash a file's contents, or the names and contents of a folder's files.

    What the run of `config` itself writes in the folder is left out, or it would never find its results
    again. So are hidden files and Python's bytecode. A missing file is left for its reader to refuse.
    """
    path = path.expanduser().resolve()
    files = sorted(_files_in(path, config)) if path.is_dir() else [path]
    return digest([(file.relative_to(path).as_posix(), file_hash(file)) for file in files if file.is_file()])


def _files_in(top: Path, config: Config | None) -> Iterator[Path]:
    stores = {Path(place).expanduser().resolve() for place in (OUTPUTS, config.cache_dir)} if config else ()
    output_dir = config.destination if config else None
    results: set[Path] = set()
    for place, subfolders, names in os.walk(top, followlinks=True):
        folder = Path(place)
        subfolders[:] = [
            name
            for name in subfolders
            if not name.startswith((".", "__pycache__")) and folder / name not in stores
        ]
        if output_dir in (folder, folder.parent):  # A grid's runs lie one level down.
            results |= {path for path, hashes in written_files(folder).items() if file_hash(path) in hashes}
            results.add(folder / RECORD)
        yield from {folder / name for name in names if not name.startswith(".")} - results
