"""Tables as people save them (CSV, xlsx, Parquet): the clean result, or a message that says what to mend.

table = read_table(path, expect=["name", "max_mw"])   # `expect` finds the header under a title
problems: list[str] = []                              # leave it out to raise InputError at once
max_mw = table.numbers("max_mw", problems=problems)
"""

from runner.formats.tables.files import MAX_FILE_BYTES, OverLimit, decode, open_zip, read_bytes, read_member
from runner.formats.tables.reading import (
    HEADER_SEARCH_ROWS,
    TABLE_SUFFIXES,
    Sheet,
    parse_table,
    read_table,
    sheets_in,
)
from runner.formats.tables.table import Table, column_key, name_key
from runner.formats.tables.writing import write_table

__all__ = [
    "HEADER_SEARCH_ROWS",
    "MAX_FILE_BYTES",
    "TABLE_SUFFIXES",
    "OverLimit",
    "Sheet",
    "Table",
    "column_key",
    "decode",
    "name_key",
    "open_zip",
    "parse_table",
    "read_bytes",
    "read_member",
    "read_table",
    "sheets_in",
    "write_table",
]
