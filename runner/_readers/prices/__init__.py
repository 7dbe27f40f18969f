"""Market prices as the ISOs publish them, read into one hourly table for one node."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from runner._errors import InputError
from runner._readers.prices.clock import to_instants
from runner._readers.prices.collecting import collect
from runner._readers.prices.hourly import describe, hourly_prices
from runner._readers.prices.nodes import NodeChoice

__all__ = ["PriceData", "read_prices"]
_NOTES_SHOWN = 5


@dataclass(frozen=True)
class PriceData:
    frame: pd.DataFrame  # da_lmp and rt_lmp in $/MWh for every hour of the span, by its start; NaN in gaps
    node: str
    notes: tuple[str, ...]  # what was read, and what was done about gaps and overlaps


def read_prices(path: Path | str, node: str | int | None = None) -> PriceData:
    """Read a file, a folder or a zip. `node` is a name or an id, and may be left out if there is only one."""
    path = Path(path).expanduser()
    choice = NodeChoice(None if node is None else str(node).strip() or None)
    found = collect(path, choice)
    if found.refusals and not found.files and not choice.names:
        raise InputError(next(iter(found.refusals.values())))

    node_name, used_names, node_notes = choice.settle(path, list(found.files))
    used = [found.files[name] for name in used_names if len(found.files[name].quotes)]
    if not used:
        raise InputError(f"{path} holds no prices. Set prices.path to CSV, xlsx or Parquet files of prices.")
    zone = next((file.layout.zone for file in used if file.layout.zone), None)
    quotes, clock_notes = to_instants([file.quotes for file in used], zone)
    frame, hourly_notes = hourly_prices(quotes)

    layouts = ", ".join(sorted({file.layout.name for file in used}))
    notes = [f"Node {node_name}, from {len(used):,} file(s) in the {layouts} layout.", *describe(frame)]
    notes += [*hourly_notes, *clock_notes, *node_notes, *_few([note for file in used for note in file.notes])]
    notes += _few([f"Skipped: {cause}" for cause in found.refusals.values()])
    notes += _few([f"Skipped: {name} is no table, by its ending." for name in found.other_files])
    return PriceData(frame, node_name, tuple(notes))


def _few(notes: list[str]) -> list[str]:
    more = len(notes) - _NOTES_SHOWN
    return notes if more <= 0 else [*notes[:_NOTES_SHOWN], f"There are {more:,} more notes of this kind."]
