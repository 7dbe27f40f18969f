"""The tables of a case folder: which there are, their columns, and their rows as plain values."""

from collections.abc import Collection
from difflib import get_close_matches
from math import inf, nan
from pathlib import Path
from typing import Any
from unicodedata import normalize

import numpy as np

from models.system.arrays import Array
from runner.errors import InputError, suggestion
from runner.formats.limits import MAX_MAGNITUDE, require_count
from runner.formats.problems import Problems
from runner.formats.systems.draft import WithPlaces, with_places
from runner.formats.tables import Table, column_key, name_key, read_table
from runner.formats.tables.files import TABLE_SUFFIXES
from runner.formats.tables.totals import without_summary_rows, without_totals

Row = dict[str, Any]

# A column's default, or just its type where it is required. NaN and "" are settled by the table's reader.
COLUMNS: dict[str, Row] = {
    "units": {
        "name": str,
        "bus": "",
        "min_mw": nan,
        "max_mw": float,
        "cost_usd_per_mwh": nan,
        "no_load_cost_usd_per_h": nan,
        "start_cost_usd": nan,
        "ramp_up_mw_per_h": inf,
        "ramp_down_mw_per_h": inf,
        "startup_limit_mw": inf,
        "shutdown_limit_mw": inf,
        "min_up_hours": 0.0,
        "min_down_hours": 0.0,
        "must_run": False,
        "fast_start": False,
        "offers_reserve": True,
        "fuel": "",
        "co2_t_per_mwh": nan,
        "forced_outage_rate": nan,
        "repair_hours": 0.0,
        "initial_on": False,
        "initial_hours": nan,
        "initial_output_mw": nan,
        "initial_reserve_mw": 0.0,
    },
    "cost_curves": {"unit": str, "output_mw": float, "cost_usd_per_h": float, "co2_t_per_h": nan},
    "start_costs": {"unit": str, "offline_hours": float, "cost_usd": float},
    "buses": {"name": str, "load_share": nan, "reserve_zone": ""},
    "lines": {
        "name": str,
        "from_bus": str,
        "to_bus": str,
        "reactance_pu": float,
        "limit_mw": float,
        "emergency_limit_mw": nan,
        "phase_shift_degrees": 0.0,
        "phase_shift_range_degrees": 0.0,
    },
    "links": {"name": str, "from_bus": str, "to_bus": str, "limit_mw": float},
    "renewables": {
        "name": str,
        "bus": "",
        "curtailable": True,
        "cost_usd_per_mwh": 0.0,
        "offers_reserve": False,
        "fuel": "",
    },
}
_SERIES = ("forecast", "actual")
TABLES = (*COLUMNS, *_SERIES)
REQUIRED_TABLES = ("units", *_SERIES)
# Read only where system.yaml asks for it, since a case of format 1 may hold any other file of this name.
INTRADAY = "intraday"
FREE_TEXT_COLUMN = "comment"
_COUNTED_AS = {"units": "thermal units", "cost_curves": "cost points", "start_costs": "start costs"}
_MAY_BE_UNLIMITED = (("lines", "limit_mw"), ("lines", "emergency_limit_mw"))
# Hours and shares are small round numbers, which are often the sum of others by chance.
_NEVER_TOTALLED = ("hours", "co2_t_per_mwh", "forced_outage_rate")
_UNLIMITED = r"(?i)^(inf|infinity|unlimited)$"
# Tells a blank cell from one that could not be read, which is NaN.
BLANK = -inf


def table_files(folder: Path) -> list[Path]:
    """Without hidden files, and the locks that spreadsheets leave."""
    return sorted(
        path
        for path in folder.iterdir()
        if path.suffix.lower() in TABLE_SUFFIXES and not path.name.startswith((".", "~$"))
    )


class CaseFolder:
    """Reads tables, and keeps their problems and notes."""

    def __init__(self, folder: Path, problems: Problems, has_intraday: bool = False) -> None:
        self.problems = problems
        self.tables: dict[str, Table] = {}
        self._paths: dict[str, Path] = {}
        files = table_files(folder)
        names = (*TABLES, INTRADAY) if has_intraday else TABLES
        absent = [name for name in names if name not in {name_key(path.stem) for path in files}]
        self._unread = []
        for path in files:
            if (name := name_key(path.stem)) in self._paths:
                problems.add(str(path), f"{self._paths[name].name} is the same table. Remove one of the two.")
            elif name in names:
                self._paths[name] = path
            elif meant := get_close_matches(name, absent, n=1, cutoff=0.85):
                absent.remove(meant[0])
                self._paths[meant[0]] = path
                problems.add(str(path), f"no table has this name. Rename it {meant[0]}{path.suffix}.")
            elif name == INTRADAY:
                remedy = f"If it holds intraday forecasts, add `{INTRADAY}: true` to system.yaml."
                self._unread.append(f"{path} was not read. {remedy}")
            else:
                self._unread.append(f"{path} is not a table of the format and was not read.")
        for name in REQUIRED_TABLES:
            if name in absent:
                problems.add(str(folder), f"there is no {name}.csv or {name}.xlsx. Add it.")
        if INTRADAY in absent:
            cause = f"there is no {INTRADAY}.csv or {INTRADAY}.xlsx"
            problems.add(str(folder), f"{cause}. Add it, or remove `{INTRADAY}: true` from system.yaml.")

    def __contains__(self, name: str) -> bool:
        return name in self._paths

    @property
    def notes(self) -> list[str]:
        return self._unread + [note for table in self.tables.values() for note in table.notes]

    def table(self, name: str, expect: Collection[str]) -> Table | None:
        if name in self:
            with self.problems.collecting():
                table = read_table(self._paths[name], expect).reporting_to(self.problems.messages)
                if name in _SERIES:
                    table = without_summary_rows(table, ["time"])
                if name in _SERIES and not len(table):
                    raise InputError(f"{table.name}: there are no rows under the header. Add some.")
                self.tables[name] = table
        return self.tables.get(name)

    def rows(self, name: str) -> WithPlaces[Row] | None:
        """No rows if the table is absent; None if it is there but unusable, which is then a problem."""
        if name not in self:
            return []
        columns = COLUMNS[name]
        if (table := self.table(name, columns)) is None:
            return None
        require_count(table.name, _COUNTED_AS.get(name, name), len(table))
        labels = column_labels(table, columns, self.problems)
        required = [column for column, kind in columns.items() if kind in (str, float)]
        missing = [column for column in required if column not in labels]
        for column in missing:
            self.problems.add(table.name, f"there is no column {column!r}. Add it.")
        if any(columns[column] is str for column in missing):
            return None
        table = self.tables[name] = self._without_totals(name, table, labels)
        values = [
            (_limits if (name, column) in _MAY_BE_UNLIMITED else _values)(table, labels.get(column), kind)
            for column, kind in columns.items()
        ]
        rows = zip(*values, strict=True)
        return with_places(table, (dict(zip(columns, row, strict=True)) for row in rows))

    def _without_totals(self, name: str, table: Table, labels: dict[str, str]) -> Table:
        columns = COLUMNS[name]
        numeric = [column for column, kind in columns.items() if kind is float or isinstance(kind, float)]
        figures = [
            labels[column] for column in numeric if column in labels and not column.endswith(_NEVER_TOTALLED)
        ]
        if "unit" in columns:  # A point of a real unit's curve may well be the sum of two others.
            units = self.tables.get("units")
            names = units.text("name") if units and "name" in units else ()
            return without_totals(table, labels["unit"], figures, real_names=names)
        rate = labels.get("cost_usd_per_mwh", "cost_usd_per_mwh") if name == "units" else None
        return without_totals(table, labels["name"], figures, rate_column=rate)


def column_labels(
    table: Table, known: Collection[str], problems: Problems, refused: Collection[str] = ()
) -> dict[str, str]:
    """The header's spelling of each known column. A misspelt one is a problem, but is still checked.

    The `refused` columns are found too, so that the caller can say why, but never suggested.
    """
    place = f"{table.name}, header"
    by_key = {header_key(column): column for column in (*known, *refused)}
    labels: dict[str, str] = {}
    unknown = []
    for label in table.columns:
        if (column := by_key.get(header_key(label))) in labels:
            problems.add(place, f"the column {label!r} is repeated. Keep one.")
        elif column:
            labels[column] = label
        elif name_key(label) != FREE_TEXT_COLUMN:
            unknown.append(label)
    for label in unknown[:20]:
        unused = {
            key: column for key, column in by_key.items() if column not in labels and column not in refused
        }
        quantity, colon, item = header_key(label).partition(":")
        prefix, cause, wanted, cutoff = quantity + colon, "", header_key(label), 0.75
        if colon and any(key.startswith(prefix) for key in by_key):
            # Only the names are compared, since the quantity alone makes any two such columns alike.
            unused = {key.removeprefix(prefix): unused[key] for key in unused if key.startswith(prefix)}
            name = label.partition(":")[2].strip()[:100]
            cause, wanted, cutoff = f" Nothing named {name!r} in the case can have this series.", item, 0.6
        if meant := get_close_matches(wanted[:100], unused, n=1, cutoff=cutoff):
            labels[unused[meant[0]]] = label
            remedy = f"Did you mean {unused[meant[0]]!r}? Rename it, and mind the unit."
        else:
            remedy = f"Remove it, or rename it. {suggestion('', [*unused.values(), FREE_TEXT_COLUMN])}"
        problems.add(place, f"unknown column {label[:100]!r}.{cause} {remedy}")
    if len(unknown) > 20:
        problems.add(place, f"{len(unknown) - 20:,} more columns are unknown.")
    return labels


def _values(table: Table, label: str | None, kind: Any) -> list[Any]:
    """`kind` is the column's entry in COLUMNS."""
    default = BLANK if kind is nan else kind
    if label is None:
        return [nan if kind is float else default] * len(table)
    if kind is str:
        table.refuse(label, table.text(label) == "", "needs a name. Fill it in.")
    if kind is str or isinstance(kind, str):
        return [normalize("NFC", cell) for cell in table.text(label)]
    if isinstance(kind, bool):
        return table.flags(label, empty=kind).tolist()
    return bounded_numbers(table, label, None if kind is float else default).tolist()


def _limits(table: Table, label: str | None, kind: Any) -> list[Any]:
    """As _values, where `inf` says that there is no limit. A blank could be a forgotten one."""
    if label is None:
        return _values(table, label, kind)
    is_forgotten = (table.text(label) == "") & (kind is float)
    table.refuse(label, is_forgotten, "has no value. Fill in a number, or inf for no limit.")
    limits_mw = np.where(is_forgotten, nan, inf)
    has_number = ~is_forgotten & ~table.matches(label, _UNLIMITED)
    limits_mw[has_number] = _values(table.select(has_number), label, kind)
    return limits_mw.tolist()


def bounded_numbers(table: Table, label: str, empty: float | None = None) -> Array:
    values = table.numbers(label, empty=empty)
    too_large = np.isfinite(values) & (np.abs(values) >= MAX_MAGNITUDE)
    cause = f"is past the limit of {MAX_MAGNITUDE:g}. Correct it; no limit is a unit's blank or a line's inf."
    table.refuse(label, too_large, cause)
    return np.where(too_large, nan, values)


def header_key(label: str) -> str:
    """`load_mw:north` and `Load (MW): North` are one column."""
    quantity, colon, item = label.partition(":")
    return column_key(quantity) + colon + name_key(item)


def filled_or(value: float, default: float) -> float:
    return default if value == BLANK else value
