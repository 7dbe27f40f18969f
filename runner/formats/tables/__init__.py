"""Tables as people save them (CSV, xlsx, Parquet): the clean result, or a message that says what to mend.

table = read_table(path, expect=["name", "max_mw"])   # `expect` finds the header under a title
table = table.reporting_to(problems)                  # a list; without this, a bad cell raises InputError
max_mw = table.numbers("max_mw")
"""

from runner.formats.tables.reading import parse_table, read_table
from runner.formats.tables.table import Table, column_key, name_key
from runner.formats.tables.writing import write_table

__all__ = ["Table", "column_key", "name_key", "parse_table", "read_table", "write_table"]
