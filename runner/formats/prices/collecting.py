"""One node's quotes from every file and sheet under a path."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from runner.formats.prices.excerpt import node_excerpt
from runner.formats.prices.layouts import EXPECTED_COLUMNS, recognise, unrecognised
from runner.formats.prices.layouts.layout import Layout
from runner.formats.prices.node_names import sheet_nodes
from runner.formats.prices.nodes import NodeChoice
from runner.formats.prices.sources import Skipped, price_files
from runner.formats.tables import Table
from runner.formats.tables.reading import Sheet, sheets_in
from runner.formats.tables.totals import without_summary_rows


@dataclass(frozen=True)
class PriceTable:
    quotes: pd.DataFrame
    layout: Layout
    source: Table  # without its cells: the names and the notes


@dataclass
class Collected:
    tables: dict[str, PriceTable] = field(default_factory=dict)  # those that have rows of the node
    skipped: Skipped = field(default_factory=Skipped)


def collect(path: Path, choice: NodeChoice) -> Collected:
    collected = Collected()
    missed: dict[str, set[str]] = {}  # files without the node, and the labels that it was sought under
    cut_short: dict[str, tuple[str, bytes]] = {}  # for each layout, a file of which only an excerpt was read

    def read(name: str, data: bytes, excerpt: Table | None) -> None:
        tables = [excerpt] if excerpt else _price_tables(data, name, choice, collected.skipped)
        for table in tables:
            layout = recognise(table)
            assert layout is not None
            table = layout.price_rows(without_summary_rows(table, layout.stamp_columns(table)))
            if not len(table) and excerpt is None:
                collected.skipped.add(table, f"{table.name} holds no prices under its header.")
            elif len(rows := choice.rows(table, layout)):
                source = replace(rows, cells={}, whole=None)
                collected.tables[table.name] = PriceTable(layout.quotes(rows), layout, source)
            elif not (table.first_of(*layout.name_columns) and table.first_of(*layout.id_columns)):
                missed[name] = choice.labels
            if excerpt is not None:
                cut_short[layout.name] = name, data

    for name, data in price_files(path, collected.skipped):
        read(name, data, node_excerpt(data, name, choice.labels))
    # Some reports give only names and some only ids, and a later file may have linked the two.
    if again := {name for name, labels in missed.items() if labels != choice.labels}:
        for name, data in price_files(path, Skipped()):
            if name in again:
                read(name, data, node_excerpt(data, name, choice.labels))
    if not collected.tables:  # all the names are needed to offer near matches
        for name, data in cut_short.values():
            read(name, data, None)
    return collected


def _price_tables(data: bytes, name: str, choice: NodeChoice, skipped: Skipped) -> Iterator[Table]:
    """The file's tables of prices that may hold the node."""
    sheets: list[Sheet] = []
    with skipped.if_unreadable(name):
        sheets = sheets_in(data, name, EXPECTED_COLUMNS, titled=True)
    headings = {sheet.title: sheet.heading(name) for sheet in sheets}
    layouts = {title: recognise(heading) for title, heading in headings.items()}
    if sheets and not any(layouts.values()):
        nearest = headings[max(sheets, key=lambda sheet: sheet.fit).title]
        skipped.add(nearest, unrecognised(nearest))
        return
    priced, nameless = [], []
    for sheet in sheets:
        heading, layout = headings[sheet.title], layouts[sheet.title]
        if layout is None:
            is_prose = sheet.fit.expected_names < 2
            skipped.add(
                heading, f"{heading.name} is no table of prices." if is_prose else unrecognised(heading)
            )
        elif sheet.is_hidden:
            skipped.add(heading, f"{heading.name} is hidden. Unhide it to have it read.")
        else:
            priced.append(sheet)
            if not heading.first_of(*layout.name_columns, *layout.id_columns):
                nameless.append(sheet)
    nodes = sheet_nodes([sheet.title for sheet in nameless])
    taken = choice.sheets(name, nameless, nodes) if nodes else []
    for sheet in priced:
        if sheet.title not in nodes or sheet in taken:
            yield sheet.read()
