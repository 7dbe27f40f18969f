"""One node's quotes from every file under a path."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from runner._errors import InputError
from runner._readers.prices.excerpt import node_excerpt
from runner._readers.prices.layouts import EXPECTED_COLUMNS, recognise, unrecognised
from runner._readers.prices.layouts.layout import Layout
from runner._readers.prices.nodes import NodeChoice
from runner._readers.prices.sources import price_files
from runner._readers.tables import Table, parse_table


@dataclass(frozen=True)
class PriceFile:
    quotes: pd.DataFrame
    layout: Layout
    notes: list[str]


@dataclass
class Collected:
    files: dict[str, PriceFile] = field(default_factory=dict)  # those that have rows of the node
    refusals: dict[str, str] = field(default_factory=dict)  # why each of these is not a price table
    other_files: list[str] = field(default_factory=list)  # not tables, by their endings


def collect(path: Path, choice: NodeChoice) -> Collected:
    collected = Collected()
    missed: dict[str, set[str]] = {}  # files without the node, and the labels that it was sought under
    cut_short: dict[str, tuple[str, bytes]] = {}  # for each layout, a file of which only an excerpt was read

    def read(name: str, data: bytes, excerpt: Table | None) -> None:
        table = _whole_table(data, name, collected.refusals) if excerpt is None else excerpt
        if table is None:
            return
        if (layout := recognise(table)) is None:
            collected.refusals[name] = unrecognised(table)
        elif len(rows := choice.rows(layout.price_rows(table), layout)):
            collected.files[name] = PriceFile(layout.quotes(rows), layout, rows.notes)
        elif not (table.first_of(*layout.name_columns) and table.first_of(*layout.id_columns)):
            missed[name] = choice.labels
        if layout and excerpt is not None:
            cut_short[layout.name] = name, data

    for name, data in price_files(path, collected.other_files):
        read(name, data, node_excerpt(data, name, choice.labels))
    # Some reports give only names and some only ids, and a later file may have linked the two.
    if again := {name for name, labels in missed.items() if labels != choice.labels}:
        for name, data in price_files(path, []):
            if name in again:
                read(name, data, node_excerpt(data, name, choice.labels))
    if not collected.files:  # all the names are needed to offer near matches
        for name, data in cut_short.values():
            read(name, data, None)
    return collected


def _whole_table(data: bytes, name: str, refusals: dict[str, str]) -> Table | None:
    try:
        return parse_table(data, name, EXPECTED_COLUMNS)
    except InputError as error:
        if not name.lower().endswith(".txt"):  # a text file may be prose that lies beside the prices
            raise
        refusals[name] = str(error)
        return None
