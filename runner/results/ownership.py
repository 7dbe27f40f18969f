"""Which files of an output folder psh-lac wrote. It replaces and deletes no others.

The folder's ledger has a line with the hash and the name of each file that was written there. A file that
the ledger does not name is the user's. One whose hash it lacks was edited since, and is kept as a backup.
"""

import os
import re
import sys
from base64 import b64decode
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from runner.errors import InputError, listing
from runner.formats.tables.writing import atomic
from runner.results.columns import grid_table
from runner.results.record import CONFIG, RECORD, REPORT
from runner.results.storage import content_hash, file_hash, read_json

LEDGER = ".psh-lac-files"


class UsersFileError(InputError):
    """A file that psh-lac did not write lies where a result should go."""

    def __init__(self, *paths: object) -> None:
        super().__init__(
            f"output_dir: the results would replace {listing(map(str, paths), 3)}, which psh-lac has no "
            "record of writing. Give another output_dir, or move that away."
        )


def written_files(folder: Path) -> dict[Path, set[str]]:
    """Return each file that psh-lac has written in the folder, with the hashes of all its versions."""
    hashes = defaultdict(set)
    for line in _ledger_text(folder).splitlines():
        checksum, _, name = line.partition(" ")
        hashes[folder / name].add(checksum)
    return dict(hashes)


def refuse_users_files(folder: Path, paths: Iterable[Path]) -> None:
    """Refuse if a file of the user's has one of these paths, or that of a subfolder that they need."""
    paths = list(paths)
    present = list(filter(os.path.lexists, paths))
    written = written_files(folder) if present else {}  # A long study's ledger is slow to read for each job.
    subfolders = {path.parent for path in paths} - {folder}
    taken = [path for path in present if path not in written or path.is_dir()]
    taken += sorted(path for path in subfolders if os.path.lexists(path) and not path.is_dir())
    if taken:
        raise UsersFileError(*taken)


@contextmanager
def own_file(folder: Path, path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes the result file `path` in one step, and enter it in the ledger."""
    refuse_users_files(folder, [path])
    with atomic(path) as scratch:
        yield scratch
        _back_up_if_edited(folder, path)
        # The entry comes before the file, so that a kill between the two leaves no file unaccounted for.
        _enter(folder, _line(folder, path, file_hash(scratch)))


def remove_own_files(folder: Path, paths: Iterable[Path]) -> None:
    """Delete those of these files that psh-lac wrote."""
    for path in paths:
        if path.is_file() and path in written_files(folder):
            _start_ledger(folder)
            _back_up_if_edited(folder, path)
            path.unlink(missing_ok=True)


def _back_up_if_edited(folder: Path, path: Path) -> None:
    if not os.path.lexists(path) or file_hash(path) in written_files(folder).get(path, ()):
        return
    names = (path.with_name(f"{path.name}.edited{number if number > 1 else ''}") for number in count(1))
    backup = path.rename(next(name for name in names if not os.path.lexists(name)))
    print(f"Warning: {path} was changed after psh-lac wrote it. It is kept as {backup}.", file=sys.stderr)


def _start_ledger(folder: Path) -> None:
    """Write down what an earlier release left, before the files that tell of it change."""
    if not (folder / LEDGER).exists():
        with atomic(folder / LEDGER) as scratch:
            scratch.write_text(_ledger_text(folder), encoding="utf-8")


def _enter(folder: Path, line: str) -> None:
    _start_ledger(folder)
    with (folder / LEDGER).open("a", encoding="utf-8") as ledger:
        ledger.write(line)
        ledger.flush()
        os.fsync(ledger.fileno())


def _line(folder: Path, path: Path, checksum: str | None) -> str:
    return f"{checksum} {path.relative_to(folder).as_posix()}\n"


def _ledger_text(folder: Path) -> str:
    if (folder / LEDGER).exists():
        return (folder / LEDGER).read_text(encoding="utf-8", errors="replace")
    return "".join(_line(folder, *entry) for entry in _files_of_record(folder).items())


def _files_of_record(folder: Path) -> dict[Path, str | None]:
    """Return the hashes of a study's files where it has no ledger, as one of an earlier release has not."""
    record = read_json(folder / RECORD)
    if "fingerprint" not in record:
        return {}
    paths = [folder / CONFIG, *folder.glob("jobs/????-??-??_*"), *folder.glob("forecasts/????-??-??.npz")]
    if record.get("runs"):
        paths.append(folder / f"{grid_table(record['config']['task'])}.csv")
    page = (folder / REPORT).read_bytes() if (folder / REPORT).is_file() else b""
    if b"<title>Pumped storage in the real-time market" in page:
        paths.append(folder / REPORT)
    hashes = {path: file_hash(path) for path in paths if path.is_file()}
    for name, svg in re.findall(rb'<figure id="([\w-]+)">\s*<img [^>]*;base64,([^"]*)"', page):
        hashes[folder / "figures" / f"{name.decode()}.svg"] = content_hash(b64decode(svg))
    return hashes | {folder / name: checksum for name, checksum in record.get("files", {}).items()}
