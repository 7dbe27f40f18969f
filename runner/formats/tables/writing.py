"""Files that appear whole or not at all, and CSV text that stays text in a spreadsheet."""

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

# A leading apostrophe stops a spreadsheet from running a cell as a formula. Text that already starts with
# apostrophes before such a sign gets one more, so that reading can always take one off.
_FORMULA = r"'*[=+\-@\t\r\n]"
ESCAPED = rf"^'({_FORMULA})"
SCRATCH_SUFFIX = ".psh-lac-part"


def escape(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and re.match(_FORMULA, value) else value


def unescape(text: str) -> str:
    return re.sub(ESCAPED, r"\1", text)


def write_table(frame: pd.DataFrame, path: Path | str) -> None:
    """Write the columns (not the index) as UTF-8 CSV, with floats that read back exactly."""
    safe = frame.rename(columns=escape)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind in "OU":
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(escape))
    with atomic(Path(path)) as scratch:
        safe.to_csv(scratch, index=False, lineterminator="\n")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` in one step, so readers see all of a file or none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex}{SCRATCH_SUFFIX}")
    try:
        yield scratch
        with scratch.open("ab") as stream:
            os.fsync(stream.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
