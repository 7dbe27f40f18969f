"""Picking one node's rows out of many files."""

import re
import unicodedata
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd

from runner._errors import InputError
from runner._readers.prices.layouts.layout import Layout
from runner._readers.tables import Table, name_key

_NODES_LISTED = 10


@dataclass
class NodeChoice:
    """Collects the nodes that the files hold while they are read, to explain a failure afterwards."""

    wanted: str | None
    names: set[str] = field(default_factory=set)
    matched_ids: set[str] = field(default_factory=set)
    matched_name: str | None = None
    nameless_files: list[str] = field(default_factory=list)

    @property
    def labels(self) -> set[str]:
        """What the node is called so far: as asked for, and by the name or id that a file gave beside it."""
        if self.wanted is None:
            return set()
        return {_folded(label) for label in (self.wanted, self.matched_name, *self.matched_ids) if label}

    def rows(self, table: Table, layout: Layout) -> Table:
        name_column, id_column = table.first_of(*layout.name_columns), table.first_of(*layout.id_columns)
        if (label_column := name_column or id_column) is None:
            if len(table):
                self.nameless_files.append(table.name)
            return table
        names = table.text(name_column) if name_column else _ids(table, label_column)
        table.complain(label_column, {"names no node. Fill it in, or delete the row.": names == ""})
        self.names.update(pd.unique(names))
        if self.wanted is None and len({_folded(name) for name in self.names}) > 1:
            raise InputError(
                f"{table.name}: choose a node with prices.node. There are {_listed(sorted(self.names))}."
            )
        if self.wanted is None:
            keep = np.ones(len(table), bool)
        elif name_column and id_column:  # names are not unique, so one found by its id must not stand in
            keep = _among(names, {_folded(self.wanted)})
            keep = keep if keep.any() else _ids(table, id_column) == self.wanted
        else:
            keep = _among(names, self.labels)
        table = table.select(keep)
        if id_column:
            self.matched_ids.update(filter(None, _ids(table, id_column)))
        if name_column and len(table):
            self.matched_name = self.matched_name or names[keep][0]
        return table

    def settle(self, path: Path, files: list[str]) -> tuple[str, list[str], list[str]]:
        """The node's name, the files that hold its prices, and notes."""
        if len(ids := sorted(self.matched_ids)) > 1:
            raise InputError(
                f"{path}: several nodes have this name. Set prices.node to one of the ids {_listed(ids)}."
            )
        nameless, node = self.nameless_files, self.matched_name or next(iter(self.matched_ids), self.wanted)
        if self.wanted is None:
            return node or Path(nameless[0] if len(nameless) == 1 else path).stem, files, []

        # A file without a node column may tell its node by its name, as in nyiso_CAPITL.csv.
        in_name = re.compile(rf"(^|_){re.escape(name_key(self.wanted))}(_|$)")
        others = [name for name in nameless if not in_name.search(name_key(Path(name).stem))]
        node = node or self.wanted
        if used := [name for name in files if name not in others]:
            notes = [f"Left out, for not naming this node: {_listed(others)}."] if others else []
            alike = [name for name in self.names if _bare(name) == _bare(node)]
            if alike := sorted(repr(name) for name in alike if _folded(name) not in self.labels):
                notes.append(f"Rows of {_listed(alike)} were left out. If that is {node}, spell it alike.")
            return node, used, notes
        if self.names:
            raise InputError(f"{path} has no node {self.wanted!r}. {self._suggestion(self.wanted)}")
        return node, files, [f"No file names its node, so all prices were taken to be {node}'s."]

    def _suggestion(self, wanted: str) -> str:
        by_folded, wanted = {_folded(name): name for name in sorted(self.names)}, _folded(wanted)
        near = get_close_matches(wanted, by_folded, n=5) + [name for name in by_folded if wanted in name]
        if near := [by_folded[name] for name in dict.fromkeys(near)]:
            return f"Set prices.node to a near match: {_listed(near)}."
        return f"Set prices.node to one of {_listed(sorted(self.names))}."


def _ids(table: Table, column: str) -> np.ndarray:
    """Without the decimals that a spreadsheet may have added."""
    return pd.Series(table.text(column), dtype=str).str.replace(r"[.,]0$", "", regex=True).to_numpy(object)


def _among(names: np.ndarray, labels: set[str]) -> np.ndarray:
    return pd.Series(names).isin([name for name in pd.unique(names) if _folded(name) in labels]).to_numpy()


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _bare(name: str) -> str:
    return "".join(filter(str.isalnum, _folded(name)))


def _listed(names: list[str]) -> str:
    more = len(names) - _NODES_LISTED
    return ", ".join(names[:_NODES_LISTED]) + (f" and {more:,} more" if more > 0 else "")
