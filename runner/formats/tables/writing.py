"""CSV files that appear whole or not at all, and whose text stays text in a spreadsheet."""

import re
import uuid
from pathlib import Path

import pandas as pd

# A leading apostrophe stops a spreadsheet from running a cell as a formula. Text that already starts with
# apostrophes before such a sign gets one more, so that reading can always take one off.
_FORMULA = r"'*[=+\-@\t\r\n]"
ESCAPED = rf"^'({_FORMULA})"


def escape(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and re.match(_FORMULA, value) else value


def unescape(text: str) -> str:
    return re.sub(ESCAPED, r"\1", text)


def write_table(frame: pd.DataFrame, path: Path | str) -> None:
    """Write the columns (not the index) as UTF-8 CSV, with floats that read back exactly."""
    path = Path(path)
    safe = frame.rename(columns=escape)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind in "OU":
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(escape))
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}.partial")
    try:
        safe.to_csv(partial, index=False, lineterminator="\n")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
