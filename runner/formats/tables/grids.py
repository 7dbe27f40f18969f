"""Each file format as rows of text cells, before any row is taken as the header."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from runner.errors import InputError
from runner.formats.tables.files import as_seen, check_cells, check_size, open_zip, read_member

DELIMITERS = (",", ";", "\t", "|")
_ROW_TYPE = pa.list_(pa.string())
_ROWS_PER_BATCH = 1000  # Python strings take ten times the memory of Arrow's, so few are alive at once
_MAX_SHEET_ROWS = 1_048_576
# Scripts write formulas without results, which would pass for empty cells. A text result may be empty.
_FORMULA_WITHOUT_VALUE = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


def to_grid(rows: Iterable[Sequence[str]], name: str) -> pa.ListArray:
    """Rows of any length, as one Arrow array."""
    remaining = iter(rows)
    batches = [pa.array([], _ROW_TYPE)]
    cells = 0
    while batch := list(islice(remaining, _ROWS_PER_BATCH)):
        batches.append(pa.array(batch, _ROW_TYPE))
        cells += len(batches[-1].values) + len(batch)
        check_cells(name, cells)
    return pa.concat_arrays(batches)


def text_rows(text: str, delimiter: str, name: str, *, strict: bool = True) -> Iterator[list[str]]:
    lines = (line.group() for line in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    last_line = 0
    try:
        for row in reader:
            spans_lines = reader.line_num > last_line + 1
            if strict and spans_lines and any(_holds_rows(cell, delimiter) for cell in row):
                raise csv.Error
            last_line = reader.line_num
            yield row
    except csv.Error as error:
        if strict:
            raise InputError(
                f'{name}, line {last_line + 1}: a cell runs on and on. Close or remove its opening quote (").'
            ) from error


def _holds_rows(cell: str, delimiter: str) -> bool:
    """An unclosed quote swallows the rows after it, which no cell of a real table does."""
    lines = [line for line in cell.split("\n")[1:] if line]
    return bool(lines) and all(re.search(rf"{re.escape(delimiter)}\S", line) for line in lines)


def split_again(row: list[str], delimiter: str) -> list[str]:
    """The cells of a line that is quoted whole, as a spreadsheet saves one that it took for a single cell."""
    if not row or delimiter not in row[0] or "\n" in row[0] or any(row[1:]):
        return row
    padding = "".join(DELIMITERS).replace(delimiter, "")  # empty cells of the spreadsheet's own separator
    return next(text_rows(row[0].rstrip(padding), delimiter, "", strict=False), row)


def worksheets(data: bytes, name: str) -> list[Any]:
    """A workbook's sheets, as openpyxl's. Formulas give the values that were saved with them."""
    import openpyxl

    archive = open_zip(data, name)
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError(
            f"{name} is an archive or a workbook of another kind. Save the table as CSV or xlsx."
        )
    sheets = [member for member in archive.infolist() if member.filename.startswith("xl/worksheets/")]
    for member in sheets:
        if unsaved := _FORMULA_WITHOUT_VALUE.search(read_member(archive, member, name)):
            raise InputError(
                f"{name}, cell {unsaved[1].decode()}: the formula has no saved value. "
                "Open the workbook in a spreadsheet and save it."
            )
    with _reading_workbook(name):
        return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets


def sheet_grid(sheet: Any, name: str, max_rows: int = _MAX_SHEET_ROWS) -> pa.ListArray:
    with _reading_workbook(name):
        sheet.reset_dimensions()  # many writers declare them wrongly
        rows = islice(sheet.iter_rows(values_only=True), max_rows)
        return to_grid(([_cell_text(cell) for cell in row] for row in rows), name)


@contextmanager
def _reading_workbook(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{name} is a damaged workbook ({error}). Save it again as xlsx or CSV.") from error


def _cell_text(value: object) -> str:
    if isinstance(value, datetime):  # times filled down a column drift by milliseconds
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    return "" if value is None else as_seen(str(value))


def parquet_columns(data: bytes, name: str) -> tuple[list[str], list[pa.Array]]:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(data))
        meta = file.metadata
        check_cells(name, meta.num_rows * meta.num_columns)
        unpacked_bytes = sum(meta.row_group(group).total_byte_size for group in range(meta.num_row_groups))
        check_size(name, unpacked_bytes, "unpacks to")
        table = file.read()
        columns = [pc.fill_null(column.cast(pa.string()), "").combine_chunks() for column in table.columns]
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{name} is not a Parquet table of plain columns ({error}). Save it again."
        ) from error
    return [as_seen(label) for label in table.column_names], [_cells_as_seen(column) for column in columns]


def _cells_as_seen(cells: pa.Array) -> pa.Array:
    if pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        return cells
    coded = cells.dictionary_encode()
    return pa.array(map(as_seen, coded.dictionary.to_pylist()), pa.string()).take(coded.indices)
