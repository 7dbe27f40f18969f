"""Why each model saved, and what else it changed, as text for the report and the command line."""

import numpy as np
import pandas as pd

from models.system.arrays import Array
from runner.report.wording import number, usd
from runner.results.breakdown import operation_tables, split_table
from runner.simulation.variants import BASELINE

SPLIT_TITLE = "Where the saving comes from"
OPERATION_TITLE = "How the system ran, with the change against current practice"
PARTS = {
    "fuel_saving": "Fuel",
    "start_saving": "Starts",
    "penalty_saving": "Penalties",
    "water_saving": "Water",
}
_OPERATION_TITLES = {
    "curtailed_mwh": "Curtailed (MWh)",
    "fast_starts": "Fast starts",
    "co2_t": "CO2 (t)",
    "spill_mwh": "Spill (MWh)",
    "missed_level_mwh": "Missed level (MWh)",
}
_ONLY_IF_ANY = ("spill_mwh", "missed_level_mwh")
_VISIBLE_MWH = 0.05


def split_in_dollars(summary: pd.DataFrame) -> pd.DataFrame:
    """[model, part] in whole dollars, which add up to the saving in whole dollars."""
    split = split_table(summary).rename(columns=PARTS)
    return pd.DataFrame([_rounded(parts) for parts in split.to_numpy()], split.index, split.columns)


def _rounded(parts_usd: Array) -> Array:
    """Where plain rounding misses the total, the parts nearest to a half go the other way."""
    whole = parts_usd.round()
    missing = round(parts_usd.sum() - whole.sum())
    way = np.sign(missing)
    whole[np.argsort(way * (whole - parts_usd))[: abs(missing)]] += way
    return whole


def split_text(summary: pd.DataFrame) -> pd.DataFrame:
    split = split_in_dollars(summary)
    cells = split.assign(total=split.sum(axis=1)).map(usd)
    first, *others = PARTS.values()
    cells.columns = [first, *(f"+ {part}" for part in others), "= Saving"]
    return cells.reset_index(names="Model")


def operation_text(summary: pd.DataFrame) -> pd.DataFrame:
    """It is empty for results of an earlier release."""
    totals, changes = operation_tables(summary)
    cells = {}
    for name in totals:
        if name in _ONLY_IF_ANY and totals[name].max() < _VISIBLE_MWH:
            continue
        form = ",.1f" if name in _ONLY_IF_ANY else ",.0f"
        cells[_OPERATION_TITLES[name]] = [
            number(total, form) + ("" if model == BASELINE else f" ({number(change, f'+{form}')})")
            for model, total, change in zip(totals.index, totals[name], changes[name], strict=True)
        ]
    return pd.DataFrame({"Model": totals.index, **cells}) if cells else pd.DataFrame()
