"""One node's quotes from every file and sheet under a path."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from runner.errors import InputError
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


def collect(path: Path, choice: NodeChoice, skipped: Skipped) -> dict[str, PriceTable]:
    """By name, the tables that have rows of the node."""
    found = {}
    missed: dict[str, set[str]] = {}  # files without the node, and the aliases that it was sought under
    cut_short: dict[str, tuple[str, bytes]] = {}  # for each layout, a file of which only an excerpt was read

    def read(name: str, data: bytes, excerpt: Table | None) -> None:
        tables = [excerpt] if excerpt else _price_tables(data, name, choice, skipped)
        for table in tables:
            layout = recognise(table)
            if layout is None:  # Its header alone was known, before columns without a name or a value went.
                raise InputError(f"{table.name}: the first column, of times, is empty. Fill it in.")
            table = layout.price_rows(without_summary_rows(table, layout.time_columns_in(table)))
            if not len(table) and excerpt is None:
                skipped.add(table, f"{table.name} holds no prices under its header.")
            elif len(rows := choice.rows(table, layout)):
                source = replace(rows, cells={}, whole=None)
                found[table.name] = PriceTable(layout.quotes(rows), layout, source)
            elif not (table.first_of(*layout.name_columns) and table.first_of(*layout.id_columns)):
                missed[name] = choice.aliases
            if excerpt is not None:
                cut_short[layout.name] = name, data

    for name, data in price_files(path, skipped):
        read(name, data, node_excerpt(data, name, choice.aliases))
    # Some reports give only names and some only ids, and a later file may have linked the two.
    if again := {name for name, aliases in missed.items() if aliases != choice.aliases}:
        for name, data in price_files(path, Skipped()):
            if name in again:
                read(name, data, node_excerpt(data, name, choice.aliases))
    if not found:  # all the names are needed to offer near matches
        for name, data in cut_short.values():
            read(name, data, None)
    return found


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
        if layout is None and sheet.fit.expected_names < 2:
            skipped.add(heading, f"{heading.name} is no table of prices.")
        elif layout is None:
            skipped.add(heading, unrecognised(heading))
        elif sheet.is_hidden:
            skipped.add(heading, f"{heading.name} is hidden. Unhide it to have it read.")
        else:
            priced.append(sheet)
            if not layout.node_column(heading):
                nameless.append(sheet)
    nodes = sheet_nodes([sheet.title for sheet in nameless])
    taken = choice.sheets(name, nameless, nodes) if nodes else []
    for sheet in priced:
        if sheet.title not in nodes or sheet in taken:
            yield sheet.read()
