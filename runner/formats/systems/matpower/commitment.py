"""What a MATPOWER case lacks for unit commitment: assumed by fuel, then the file's, then the user's."""

from math import inf, nan
from pathlib import Path

import numpy as np
import pandas as pd

from models.system.arrays import Mask
from runner.errors import listing
from runner.formats.problems import Problems
from runner.formats.systems.case_tables import bounded_numbers, column_labels
from runner.formats.systems.describe import counted
from runner.formats.systems.matpower.case_file import Matrix
from runner.formats.tables import Table, read_table

FUELS_FILE = Path(__file__).parent / "fuels.csv"
UNKNOWN_FUEL = "unknown"
# Other names of the table's fuels, most of them MATPOWER's.
_SAME_FUEL = {
    **dict.fromkeys(("lng", "gas", "natural gas"), "ng"),
    **dict.fromkeys(("dfo", "rfo", "jetfuel"), "oil"),
    **dict.fromkeys(("wood", "refuse"), "biomass"),
    "": UNKNOWN_FUEL,
}
# A generator of no known fuel is as free as in an optimal power flow, and may also stop.
_UNLESS_GIVEN = {
    "renewable": False,
    "min_up_hours": 0.0,
    "min_down_hours": 0.0,
    "ramp_mw_per_h": inf,
    "hot_start_usd": 0.0,
    "cold_start_usd": 0.0,
    "cold_after_hours": 0.0,
    "must_run": False,
    "fast_start": True,
    "offers_reserve": True,
    "cost_usd_per_mwh": nan,
}
_SELECTORS = ("generator", "fuel", "up_to_mw")
_FLAGS = ("in_service", "renewable", "must_run", "fast_start", "offers_reserve")
_PER_MW = {
    "ramp_share_per_h": "ramp_mw_per_h",
    "hot_start_usd_per_mw": "hot_start_usd",
    "cold_start_usd_per_mw": "cold_start_usd",
}
_FIGURES = ("min_up_hours", "min_down_hours", "cold_after_hours", "cost_usd_per_mwh", *_PER_MW)
_COLUMNS = (*_SELECTORS, *_FLAGS, *_FIGURES)
_RAMPS_AN_HOUR = {"RAMP_AGC": 60, "RAMP_10": 6, "RAMP_30": 2}  # the last that is given counts


def fuel_of(word: str) -> str:
    return _SAME_FUEL.get(word.casefold(), word.casefold())


def with_commitment(
    generators: pd.DataFrame,
    gen: Matrix,
    gencost: Matrix,
    own: Path | None,
    notes: list[str],
    problems: Problems,
) -> pd.DataFrame:
    """The generators with the columns of _UNLESS_GIVEN, and any fuel or status that the user gives them."""
    generators = generators.assign(**_UNLESS_GIVEN)
    assumed = _read_rules(FUELS_FILE, notes, problems)
    rules = _read_rules(own, notes, problems) if own else assumed[:0]
    rules = _with_known_generators(rules, generators, problems)
    named = rules[(rules["generator"] != "") & (rules["fuel"] != "")]
    for name, fuel in zip(named["generator"], named["fuel"], strict=True):
        generators.loc[name, "fuel"] = fuel
    _apply(assumed, generators)
    from_file = _take_from_file(generators, gen, gencost, notes)
    for place in _apply(rules, generators):
        fuels = listing(generators["fuel"].unique())
        notes.append(f"{place} fits no generator, and changes nothing. The case's fuels are {fuels}.")

    thermal = generators[generators["in_service"] & ~generators["renewable"] & (generators["max_mw"] > 0)]
    is_assumed = thermal["fuel"].isin(assumed["fuel"])
    sources = [*from_file, *([f"what {own} gives"] if own else [])]
    but_for = f", but for {' and '.join(sources)}" if sources else ""
    if is_assumed.any():
        what = "Minimum times, ramps, start costs and fast starts"
        notes.append(f"{what} of {counted(is_assumed.sum(), 'unit')} are assumed by fuel and size{but_for}.")
    if len(free := thermal[~is_assumed]):
        notes.append(
            f"For want of data on their fuel ({listing(free['fuel'].unique())}), "
            f"{counted(len(free), 'unit')} may start, stop and ramp freely{but_for}. "
            f"system.generators can give limits, or a known fuel: {listing(assumed['fuel'].unique(), 20)}."
        )
    return generators


def _read_rules(path: Path, notes: list[str], problems: Problems) -> pd.DataFrame:
    """By place. Flags are 1 or 0, and a blank is NaN."""
    table = read_table(path, _COLUMNS).reporting_to(problems.messages)
    labels = column_labels(table, _COLUMNS, problems)
    rules = pd.DataFrame(nan, [table.where(row) for row in range(len(table))], _COLUMNS)
    rules[["generator", "fuel"]] = ""
    for column, label in labels.items():
        rules[column] = _cells(table, column, label)
    for place in rules.index[rules["cold_start_usd_per_mw"] < rules["hot_start_usd_per_mw"]]:
        problems.add(place, "a cold start costs less than a hot one. Make it cost at least as much.")
    if not len(table):
        problems.add(table.name, "there are no rows under the header. Add some.")
    notes += table.notes
    return rules


def _cells(table: Table, column: str, label: str) -> np.ndarray | list[str]:
    if column == "generator":
        return [f"gen_{cell}" if cell.isdecimal() else cell.casefold() for cell in table.text(label)]
    if column == "fuel":
        return [cell and fuel_of(cell) for cell in table.text(label)]
    if column in _FLAGS:
        return np.where(table.text(label) == "", nan, table.flags(label, empty=False))
    values = bounded_numbers(table, label, empty=nan)
    if column != "cost_usd_per_mwh":
        table.refuse(label, values < 0, "is negative. Give 0 or more.")
    return values


def _with_known_generators(rules: pd.DataFrame, generators: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    is_known = (rules["generator"] == "") | rules["generator"].isin(generators.index)
    for place, name in rules["generator"][~is_known].items():
        remedy = f"Give its row of mpc.gen, from gen_1 to gen_{len(generators)}."
        problems.add(str(place), f"unknown generator {name!r}. {remedy}")
    return rules[is_known]


def _apply(rules: pd.DataFrame, generators: pd.DataFrame) -> list[str]:
    """Narrower rules win, whatever their order. Returns the places of those that fit no generator."""
    rules = rules.assign(up_to_mw=rules["up_to_mw"].fillna(inf), is_named=rules["generator"] != "")
    rules = rules.assign(has_fuel=rules["fuel"] != "")
    rules = rules.sort_values(
        ["is_named", "has_fuel", "up_to_mw"], ascending=[True, True, False], kind="stable"
    )
    columns = {column: generators[column].to_numpy(copy=True) for column in (*_UNLESS_GIVEN, "in_service")}
    fuels, size_mw = (
        generators["fuel"].to_numpy(),
        generators[["min_mw", "max_mw"]].abs().max(axis=1).to_numpy(),
    )
    unused = []
    for place, rule in rules.to_dict("index").items():
        fits: Mask = size_mw <= rule["up_to_mw"]
        if rule["is_named"]:
            fits &= np.arange(len(fits)) == generators.index.get_loc(rule["generator"])
        elif rule["has_fuel"]:
            fits &= fuels == rule["fuel"]
        if not fits.any():
            unused.append(str(place))
        for column in (*_FLAGS, *_FIGURES):
            if not np.isnan(value := rule[column]):
                scale = size_mw[fits] if column in _PER_MW else 1
                columns[_PER_MW.get(column, column)][fits] = value * scale
    for column, values in columns.items():
        generators[column] = values
    return unused


def _take_from_file(generators: pd.DataFrame, gen: Matrix, gencost: Matrix, notes: list[str]) -> list[str]:
    """Returns what the file gave, in words."""
    taken = []
    ramps_mw = {column: gen.numbers(column, may_be_infinite=True) for column in _RAMPS_AN_HOUR}
    for column, times_an_hour in _RAMPS_AN_HOUR.items():
        is_given = ramps_mw[column] != 0
        generators.loc[is_given, "ramp_mw_per_h"] = times_an_hour * ramps_mw[column][is_given]
    if any(ramp_mw.any() for ramp_mw in ramps_mw.values()):
        taken.append("the file's ramps")
    is_slow = (ramps_mw["RAMP_30"] > 0) & (ramps_mw["RAMP_30"] < generators["max_mw"] / 2)
    if alike := int((is_slow & (ramps_mw["RAMP_30"] == ramps_mw["RAMP_AGC"])).sum()):
        notes.append(
            f"RAMP_30 equals RAMP_AGC for {counted(alike, 'generator')}, as if it were in MW a minute. It is "
            "read as MW in 30 minutes; system.generators can give other ramps."
        )
    start_usd, stop_usd = (gencost.numbers(column)[: len(gen)] for column in ("STARTUP", "SHUTDOWN"))
    if start_usd.any() or stop_usd.any():
        generators["hot_start_usd"] = generators["cold_start_usd"] = start_usd + stop_usd
        taken.append("the file's start costs")
    return taken
