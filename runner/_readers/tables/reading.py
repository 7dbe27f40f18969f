"""From a file to a Table: find its format, its delimiter or sheet, and its header row."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from runner._errors import InputError
from runner._readers.tables.files import check_cells, decode_bytes, read_bytes
from runner._readers.tables.grids import DELIMITERS, parquet_columns, sheet_grids, text_rows, to_grid
from runner._readers.tables.table import Table, name_key
from runner._readers.tables.writing import unescape

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".parquet", ".pq")
MAX_COLUMNS = 50_000
HEADER_SEARCH_ROWS = 50
_HEADER_SEARCH_CHARACTERS = 1_000_000
_UNREAD_FORMATS = {b"\xd0\xcf\x11\xe0": "an old (xls) or password-protected workbook", b"\x1f\x8b": "gzipped"}


def read_table(path: Path | str, expect: Collection[str] = ()) -> Table:
    """Read a table. `expect` lists names that its header may hold; none of them is required."""
    return parse_table(read_bytes(path), str(path), expect)


def parse_table(data: bytes, name: str, expect: Collection[str] = ()) -> Table:
    """As read_table, from bytes. The content tells the format; `name` is for messages."""
    expected = {name_key(column) for column in expect}
    for mark, kind in _UNREAD_FORMATS.items():
        if data.startswith(mark):
            raise InputError(f"{name} is {kind}. Save it as plain CSV or xlsx.")
    if data.startswith(b"PAR1"):
        header, columns = parquet_columns(data, name)
        rows = np.arange(1, len(columns[0]) + 1 if columns else 1)
        return _table(name, header, [pc.utf8_trim_whitespace(column) for column in columns], rows, None, ())
    if data.startswith(b"PK\x03\x04"):
        return _from_workbook(data, name, expected)
    return _from_text(data, name, expected)


def _from_text(data: bytes, name: str, expected: set[str]) -> Table:
    text, notes = decode_bytes(data, name)
    head = text[:_HEADER_SEARCH_CHARACTERS]
    if re.match(r"\s*<(!doctype|html|\?xml)", head, re.IGNORECASE):
        raise InputError(f"{name} is a web page or XML, not a table. Download or save it again as CSV.")
    if declared := re.match(r'"?sep=(.)"?.*', head):  # Excel's hint
        text, head = text[declared.end() :], head[declared.end() :]
    found = {
        delimiter: _find_header(
            list(islice(text_rows(head, delimiter, name, strict=False), HEADER_SEARCH_ROWS)), expected
        )
        for delimiter in (declared.group(1) if declared else DELIMITERS)
    }
    delimiter = max(found, key=lambda candidate: found[candidate][0])
    check_cells(name, text.count(delimiter) + text.count("\n"))
    grid = to_grid(text_rows(text, delimiter, name), name)
    return _from_grid(grid, found[delimiter][1], name, delimiter, notes)


def _from_workbook(data: bytes, name: str, expected: set[str]) -> Table:
    grids = sheet_grids(data, name)
    found = {
        title: _find_header(grid[:HEADER_SEARCH_ROWS].to_pylist(), expected) for title, grid in grids.items()
    }
    filled = {title: score for title, (score, _) in found.items() if score[1]}
    if not filled:
        raise InputError(f"{name} is empty. It needs a header row and data.")
    title = max(filled, key=lambda candidate: filled[candidate])
    if len(rivals := [other for other, score in filled.items() if score == filled[title]]) > 1:
        raise InputError(
            f"{name}: the sheets {', '.join(rivals)} look alike. Save each as a file of its own."
        )
    notes = (f"{name}: of {len(filled)} sheets, only {title!r} was read.",) if len(filled) > 1 else ()
    return _from_grid(grids[title], found[title][1], name, None, notes)


def _find_header(rows: Sequence[Sequence[str]], expected: set[str]) -> tuple[tuple[int, int], int]:
    """How good the header is (expected names, then width), and its position.

    It is the first row with the most expected names; failing that, the first that is not narrow like a title.
    """
    keys = [[name_key(cell) for cell in row[:MAX_COLUMNS] if cell.strip()] for row in rows]
    if not any(keys):
        return (0, 0), 0
    widest = max(map(len, keys))
    scores = [(len(expected.intersection(row)), 2 * len(row) > widest) for row in keys]
    position = scores.index(max(scores))
    return (scores[position][0], len(keys[position])), position


def _from_grid(
    grid: pa.ListArray, header_position: int, name: str, delimiter: str | None, notes: tuple[str, ...]
) -> Table:
    cells = pc.utf8_trim_whitespace(grid.values)
    offsets = grid.offsets.to_numpy()
    starts, ends = offsets[:-1], offsets[1:]
    filled_before = np.zeros(len(cells) + 1, np.int32)
    np.cumsum(pc.binary_length(cells).to_numpy() > 0, out=filled_before[1:])
    if not filled_before[-1]:
        raise InputError(f"{name} is empty. It needs a header row and data.")

    header = cells[starts[header_position] : ends[header_position]].to_pylist()
    while header and not header[-1]:
        header.pop()
    body = np.flatnonzero(filled_before[ends] > filled_before[starts])
    body = body[body > header_position]
    starts, ends = starts[body], ends[body]
    if len(header) > MAX_COLUMNS:
        raise InputError(
            f"{name} has {len(header):,} columns, over the limit of {MAX_COLUMNS:,}. Cut it down."
        )
    check_cells(name, len(header) * len(body))

    too_long = body[filled_before[ends] > filled_before[np.minimum(starts + len(header), ends)]]
    if too_long.size:
        raise InputError(
            f"{name}, row {too_long[0] + 1} ({too_long.size} such rows): there are more cells than the "
            f"{len(header)} names in row {header_position + 1}. Name every column, remove notes beside the "
            "table, and put quotes around values that hold the separator, such as decimal commas."
        )
    columns = [
        pc.fill_null(cells.take(pa.array(starts + column, mask=starts + column >= ends)), "")
        for column in range(len(header))
    ]
    titles = tuple(filter(None, cells[: offsets[header_position]].to_pylist()))
    table = replace(_table(name, header, columns, body + 1, delimiter, notes), titles=titles)
    repeats_header = np.ones(len(table), bool)  # as in files that were joined end to end
    for label, column in zip(header, columns, strict=True):
        repeats_header &= pc.equal(column, label).to_numpy(zero_copy_only=False)
        if not repeats_header.any():
            return table
    return table.select(~repeats_header)


def _table(
    name: str,
    header: list[str],
    columns: list[pa.Array],
    rows: np.ndarray,
    delimiter: str | None,
    notes: tuple[str, ...],
) -> Table:
    named = [
        (unescape(label.strip()) or f"(unnamed column {position})", column)
        for position, (label, column) in enumerate(zip(header, columns, strict=True), 1)
        if label or pc.any(pc.not_equal(column, "")).as_py()
    ]
    counts = Counter(name_key(label) for label, _ in named)
    if repeated := [label for label, _ in named if counts[name_key(label)] > 1]:
        raise InputError(
            f"{name}: the header repeats a name: {', '.join(repeated[:10])}. Give each column its own."
        )
    return Table(name, dict(named), rows, delimiter, list(notes))
