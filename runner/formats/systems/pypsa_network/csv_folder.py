"""A network from the folder of `export_to_csv_folder`."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from models.system.arrays import Array
from runner.errors import InputError
from runner.formats.limits import require_count
from runner.formats.problems import Problems
from runner.formats.systems.case_tables import table_files
from runner.formats.systems.pypsa_network.components import (
    Components,
    Network,
    Series,
    Snapshots,
    several_periods,
)
from runner.formats.systems.pypsa_network.installed import attributes
from runner.formats.systems.pypsa_network.roles import default_if_needed
from runner.formats.tables import Table, column_key, parse_table
from runner.formats.tables.files import read_bytes

_WEIGHTINGS = ("objective", "stores", "weightings")
_INFINITE = r"(?i)^[+-]?inf(inity)?$"


def read_csv_folder(path: Path, kinds: list[str], problems: Problems) -> Network:
    _refuse_near_misses(path, [*kinds, "snapshots"], problems)
    if not (path / "buses.csv").is_file():
        raise InputError(f"{path}: there is no buses.csv. Give the folder of `n.export_to_csv_folder`.")
    folder = _Folder(path, problems)
    table = folder.table("network", ["name", "pypsa_version"])
    about = {label: table.text(label)[0] for label in table.columns} if table else {}
    components = {kind: folder.components(kind) for kind in kinds}
    notes = [note for table in folder.tables for note in table.notes]
    return Network(str(path), about, folder.snapshots, components, notes)


def _refuse_near_misses(folder: Path, stems: list[str], problems: Problems) -> None:
    """A table that is not found would leave its attribute at the default."""
    names = {path.name for path in folder.iterdir()}
    for path in table_files(folder):
        kind, dash, attribute = path.stem.partition("-")
        meant = f"{kind.lower()}{dash}{attribute}.csv"
        if kind.lower() in stems and meant not in names:
            problems.add(str(path), f"PyPSA would not find this table. Save it as {meant}.")
    problems.raise_any()


class _Folder:
    def __init__(self, path: Path, problems: Problems) -> None:
        self.path, self.problems = path, problems
        self.tables: list[Table] = []
        self.snapshots = Snapshots(str(path), 1, None, {})  # PyPSA's "now"
        self.row_labels = np.array(["now"])
        if (table := self.table("snapshots", ["snapshot", "name", *_WEIGHTINGS])) is not None:
            self.snapshots, self.row_labels = _snapshots(table), table.text(table.columns[0])

    def table(self, stem: str, expect: list[str]) -> Table | None:
        if not (path := self.path / f"{stem}.csv").is_file():
            return None
        data = read_bytes(path)
        # PyPSA leaves the first column unnamed, and names that are numbers could pass for a row of data.
        if unnamed := re.match(rb"(\xef\xbb\xbf)?(?=[,;\t])", data):
            data, expect = b"index" + data[unnamed.end() :], ["index"]
        self.tables.append(parse_table(data, str(path), expect).reporting_to(self.problems.messages))
        return self.tables[-1]

    def components(self, kind: str) -> Components:
        empty = Components(kind, str(self.path / f"{kind}.csv"), self.snapshots.count, self.problems)
        files = {path.stem.removeprefix(f"{kind}-"): path for path in sorted(self.path.glob(f"{kind}-*.csv"))}
        if (table := self.table(kind, ["name", *attributes(kind)])) is None:
            for path in files.values():
                self.problems.add(str(path), f"there is no {kind}.csv beside it. Add that, or remove this.")
            return empty
        first, *columns = table.columns
        if column_key(first) != "name" and "name" in table:
            raise InputError(f"{table.name}: PyPSA takes the first column for the names. Put `name` first.")
        names = _composed(table.text(first))
        table.refuse(first, names == "", "needs a name. Fill it in.")
        curves = [stem.removesuffix("-pw") for stem in files if stem.endswith("-pw")]
        varying = [stem for stem in files if not stem.endswith("-pw")]
        defaults = {label: default_if_needed(kind, label) for label in (*columns, *curves, *varying)}
        needed = {label: default for label, default in defaults.items() if default is not None}
        return replace(
            empty,
            names=names,
            static={label: _column(table, label, needed[label]) for label in columns if label in needed},
            series={label: self._series(f"{kind}-{label}", names) for label in varying if label in needed},
            piecewise=tuple(label for label in curves if label in needed),
            labels=(*columns, *curves, *varying),
        )

    def _series(self, stem: str, known: np.ndarray) -> Series:
        table = self.table(stem, ["snapshot", "name", *known])
        assert table is not None
        if len(table) != self.snapshots.count:
            cause = f"there are {len(table):,} rows for {self.snapshots.count:,} snapshots"
            raise InputError(f"{table.name}: {cause}. Give one for each row of snapshots.csv.")
        first, *names = table.columns
        self._check_order(table, first)
        values = np.array([_numbers(table, name, np.nan) for name in names]).reshape(len(names), len(table))
        return Series(table.name, _composed(names), values.T)

    def _check_order(self, table: Table, first: str) -> None:
        """PyPSA matches rows by position, so a sorted sheet would shift the series unseen."""
        labels = table.text(first)
        is_wrong = labels != self.row_labels
        if not is_wrong.any() or (labels == np.arange(len(table)).astype(str)).all():
            return
        if self.snapshots.times is not None and (times := _times(table, first)) is not None:
            is_wrong = times != self.snapshots.times
        table.refuse(first, is_wrong, "is not the snapshot in this row of snapshots.csv. Keep that order.")


def _snapshots(table: Table) -> Snapshots:
    if "period" in table:
        raise several_periods(table.name)
    require_count(table.name, "intervals", len(table))
    weightings = {name: table.numbers(name) for name in _WEIGHTINGS if name in table}
    times = _times(table, table.first_of("snapshot") or table.columns[0])
    return Snapshots(table.name, len(table), times, weightings)


def _times(table: Table, label: str) -> np.ndarray | None:
    if not table.matches(label, r"\d[-./: ]\w+[-./: ]\d|^\d{5}\.\d+$").any():
        return None
    clock, offsets_minutes = replace(table, problems=None).clock_times(label)
    if np.isnan(offsets_minutes).all():
        return clock.to_numpy()
    table.note("times with UTC offsets were put on standard time.")
    return clock.to_numpy() - (offsets_minutes - offsets_minutes.min()).astype("m8[m]")


def _composed(cells: Iterable[str]) -> np.ndarray:
    """macOS stores accents apart from their letters."""
    return np.array([normalize("NFC", cell) for cell in cells], dtype=object)


def _column(table: Table, label: str, default: str | bool | float) -> np.ndarray:
    if isinstance(default, str):
        text = _composed(table.text(label))
        return np.where(text == "", default, text)
    if isinstance(default, bool):
        return table.flags(label, empty=default)
    return _numbers(table, label, default)


def _numbers(table: Table, label: str, default: float) -> Array:
    """PyPSA writes `inf` for no limit, which the table layer takes for a mistake."""
    cells = table.cells[label]
    if not re.search(b"[iI]", cells.buffers()[-1] or b""):
        return table.numbers(label, empty=default)
    is_infinite = table.matches(label, _INFINITE)
    finite = pc.if_else(pa.array(is_infinite), "", cells)
    values = replace(table, cells={label: finite}, whole=table).numbers(label, empty=default)
    return np.where(is_infinite, np.where(table.matches(label, "^-"), -np.inf, np.inf), values)
