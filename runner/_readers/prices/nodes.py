"""Picking one node's rows out of many files."""

import re
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd

from runner._errors import InputError
from runner._readers.tables import Table, name_key

_NODES_LISTED = 10


@dataclass
class NodeChoice:
    """Collects the nodes that the files hold while they are read, to explain a failure afterwards."""

    wanted: str | None
    names: set[str] = field(default_factory=set)
    matched: dict[str, str] = field(default_factory=dict)  # the name of each matching node, by its id
    nameless_files: list[str] = field(default_factory=list)

    def rows(self, table: Table, node_columns: tuple[tuple[str, ...], tuple[str, ...]]) -> Table:
        name_column, id_column = (table.first_of(*columns) for columns in node_columns)
        if (name_column := name_column or id_column) is None:
            if len(table):
                self.nameless_files.append(table.name)
            return table
        names = table.text(name_column)
        table.complain(name_column, {"names no node. Fill it in, or delete the row.": names == ""})
        distinct = pd.unique(names)
        self.names.update(distinct)
        if self.wanted is None and len({name.casefold() for name in self.names}) > 1:
            raise InputError(
                f"{table.name}: choose a node with prices.node. There are {_listed(sorted(self.names))}."
            )
        wanted = _folded(self.wanted or next(iter(self.names), ""))
        keep = pd.Series(names).isin([name for name in distinct if _folded(name) == wanted]).to_numpy()
        if id_column is None:
            self.matched.update({"": names[keep][0]} if keep.any() else {})
        else:
            ids = table.text(id_column)
            keep = keep if keep.any() else np.isin(ids, [wanted, f"{wanted}.0"])
            self.matched.update(zip((key.removesuffix(".0") for key in ids[keep]), names[keep], strict=True))
        return table.select(keep)

    def settle(self, path: Path, files: list[str]) -> tuple[str, list[str], list[str]]:
        """The node's name, the files that hold its prices, and notes."""
        if len(ids := sorted(filter(None, self.matched))) > 1:
            raise InputError(
                f"{path}: several nodes have this name. Set prices.node to one of the ids {_listed(ids)}."
            )
        nameless, node = self.nameless_files, next(iter(self.matched.values()), self.wanted)
        if self.wanted is None:
            return node or Path(nameless[0] if len(nameless) == 1 else path).stem, files, []

        # A file without a node column may tell its node by its name, as in nyiso_CAPITL.csv.
        in_name = re.compile(rf"(^|_){re.escape(name_key(self.wanted))}(_|$)")
        others = [name for name in nameless if not in_name.search(name_key(Path(name).stem))]
        node = node or self.wanted
        if used := [name for name in files if name not in others]:
            left_out = [f"Left out, for not naming this node: {_listed(others)}."] if others else []
            return node, used, left_out
        if self.names:
            raise InputError(f"{path} has no node {self.wanted!r}. {self._suggestion(self.wanted)}")
        return node, files, [f"No file names its node, so all prices were taken to be {node}'s."]

    def _suggestion(self, wanted: str) -> str:
        by_folded, wanted = {_folded(name): name for name in sorted(self.names)}, _folded(wanted)
        near = get_close_matches(wanted, by_folded, n=5) + [name for name in by_folded if wanted in name]
        if near:
            return f"Set prices.node to a near match: {_listed([by_folded[name] for name in dict.fromkeys(near)])}."
        return f"Set prices.node to one of {_listed(sorted(self.names))}."


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _listed(names: list[str]) -> str:
    more = len(names) - _NODES_LISTED
    return ", ".join(names[:_NODES_LISTED]) + (f" and {more:,} more" if more > 0 else "")
