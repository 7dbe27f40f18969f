"""Market prices as the ISOs publish them, read into one hourly table for one node."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from runner._errors import InputError
from runner._readers.prices.clock import to_instants
from runner._readers.prices.hourly import describe, hourly_prices
from runner._readers.prices.layouts import EXPECTED_COLUMNS, recognise, unrecognised
from runner._readers.prices.nodes import NodeChoice
from runner._readers.prices.sources import price_files
from runner._readers.tables import parse_table

__all__ = ["PriceData", "read_prices"]
_NOTES_SHOWN = 5


@dataclass(frozen=True)
class PriceData:
    frame: pd.DataFrame  # da_lmp and rt_lmp in $/MWh for every hour of the span, by its start; NaN in gaps
    node: str
    notes: tuple[str, ...]  # what was read, and what was done about gaps and overlaps
    input_hash: str  # of the content of the files that gave prices


@dataclass(frozen=True)
class _File:
    quotes: pd.DataFrame
    layout: str
    zone: str | None
    digest: bytes
    notes: list[str]


def read_prices(path: Path | str, node: str | int | None = None) -> PriceData:
    """Read a file, a folder or a zip. `node` is a name or an id, and may be left out if there is only one."""
    path = Path(path).expanduser()
    choice = NodeChoice(None if node is None else str(node))
    files: dict[str, _File] = {}
    skipped: list[str] = []
    refusals: list[str] = []
    for name, data in price_files(path, skipped):
        table = parse_table(data, name, EXPECTED_COLUMNS)
        if (layout := recognise(table)) is None:
            skipped.append(name)
            refusals.append(unrecognised(table))
        elif len(rows := choice.rows(layout.price_rows(table), layout.node_columns)):
            files[name] = _File(
                layout.quotes(rows), layout.name, layout.zone, hashlib.sha256(data).digest(), rows.notes
            )
    if refusals and not files and not choice.names:
        raise InputError(refusals[0])

    node_name, used_names, node_notes = choice.settle(path, list(files))
    used = [files[name] for name in used_names]
    if not any(len(file.quotes) for file in used):
        raise InputError(f"{path} holds no prices. Set prices.path to CSV, xlsx or Parquet files of prices.")
    zone = next((file.zone for file in used if file.zone), None)
    quotes, clock_notes = to_instants([file.quotes for file in used if len(file.quotes)], zone)
    frame, hourly_notes = hourly_prices(quotes)

    layouts = ", ".join(sorted({file.layout for file in used}))
    notes = [f"Node {node_name}, from {len(used):,} file(s) in the {layouts} layout.", *describe(frame)]
    notes += [*hourly_notes, *clock_notes, *node_notes, *_few([note for file in used for note in file.notes])]
    notes += _few([f"{name} is not a price table in a known layout, and was skipped." for name in skipped])
    digest = hashlib.sha256(b"".join(sorted(file.digest for file in used))).hexdigest()
    return PriceData(frame, node_name, tuple(notes), digest)


def _few(notes: list[str]) -> list[str]:
    more = len(notes) - _NOTES_SHOWN
    return notes if more <= 0 else [*notes[:_NOTES_SHOWN], f"There are {more:,} more notes of this kind."]
