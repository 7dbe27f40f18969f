"""RTS-GMLC's reserves.csv as reserve products."""

import re
from dataclasses import replace
from pathlib import Path

from models.system.reserves import ReserveProduct
from runner.errors import InputError, listing
from runner.formats.limits import require_count
from runner.formats.problems import Problems
from runner.formats.systems.draft import Draft
from runner.formats.systems.rts_series import find_file
from runner.formats.tables import Table, read_table

_COLUMNS = _NAME, _SECONDS, _AREAS, _CATEGORIES, _DIRECTION = (
    "Reserve Product",
    "Timeframe (sec)",
    "Eligible Regions",
    "Eligible Device SubCategories",
    "Direction",
)
# Assumed, by what a product's name begins with.
_SHORTAGE_FROM_MW = (0.0, 10.0, 30.0)
_SHORTAGE_USD_PER_MWH = {
    "Reg": (75.0, 250.0, 500.0),
    "Spin": (50.0, 200.0, 400.0),
    "Flex": (10.0, 40.0, 100.0),
}


def add_products(draft: Draft, source: Path, buses: Table, generators: Table, problems: Problems) -> None:
    """Also sets which of the draft's thermal units and renewables offer reserve."""
    table = _read(source)
    if not generators.require(["Category"]):
        return
    category_of = dict(zip(generators.text("GEN UID"), generators.text("Category"), strict=True))
    eligible = [set(_items(cell)) for cell in table.text(_CATEGORIES)]
    listed = set().union(*eligible)
    offers = {name: category in listed for name, category in category_of.items()}
    draft.thermal_units = [
        (place, replace(unit, offers_reserve=offers[unit.name])) for place, unit in draft.thermal_units
    ]
    draft.renewables = [
        (place, replace(unit, offers_reserve=offers[unit.name])) for place, unit in draft.renewables
    ]
    offering = [
        unit.name
        for group in (draft.thermal_units, draft.renewables)
        for _, unit in group
        if unit.offers_reserve
    ]
    draft.reserve_zones = tuple(buses.text("Area"))

    minutes = (table.reporting_to(problems.messages).numbers(_SECONDS) / 60).tolist()
    for row, name in enumerate(table.text(_NAME)):
        kind, areas = _kind(name), _items(table.text(_AREAS)[row])
        product = ReserveProduct(
            name=name,
            direction="up" if table.text(_DIRECTION)[row].casefold() == "up" else "down",
            response_minutes=minutes[row],
            shortage_from_mw=_SHORTAGE_FROM_MW,
            shortage_usd_per_mwh=_SHORTAGE_USD_PER_MWH[kind],
            zones=() if set(areas) == set(draft.reserve_zones) else areas,
            excludes=tuple(unit for unit in offering if category_of[unit] not in eligible[row]),
            by_dropping_pumps=kind != "Reg",
        )
        draft.reserve_products.append((table.where(row), product))
    prices = "; ".join(
        f"{kind} {', '.join(f'{price:g}' for price in steps)}"
        for kind, steps in _SHORTAGE_USD_PER_MWH.items()
    )
    draft.notes.append(
        "Reserve products are those of reserves.csv, with their areas, response times and eligible units. "
        "Reserve is held, but never called. The data have no shortage prices, so these are assumed, in $/MWh "
        f"for the first {_SHORTAGE_FROM_MW[1]:g} MW, to {_SHORTAGE_FROM_MW[2]:g} MW and beyond: {prices}."
    )
    if unused := sorted(listed - {category_of[name] for name in offering}):
        draft.notes.append(f"Eligible for reserve, but the Category of no modelled unit: {listing(unused)}.")
    draft.notes += table.notes


def _read(source: Path) -> Table:
    if not (path := find_file(source, "reserves.csv")).is_file():
        raise InputError(f"{path}: there is no such file. Restore it, or set system.reserve_products=false.")
    table = read_table(path, expect=_COLUMNS)
    table.require(_COLUMNS)
    require_count(table.name, "reserve products", len(table))
    if not len(table):
        raise InputError(f"{table.name}: it lists no product. Add one, or set system.reserve_products=false.")
    kinds = "|".join(_SHORTAGE_USD_PER_MWH)
    cause = f"has no assumed shortage prices. Begin its name with one of {listing(_SHORTAGE_USD_PER_MWH)}."
    table.refuse(_NAME, ~table.matches(_NAME, f"(?i)^({kinds})"), cause)
    table.refuse(
        _DIRECTION, ~table.matches(_DIRECTION, "(?i)^(up|down)$"), "is no direction. Write Up or Down."
    )
    for column in (_AREAS, _CATEGORIES):
        table.refuse(column, ~table.matches(column, r"[^\s(),]"), "lists nothing. Give one or more.")
    return table


def _kind(name: str) -> str:
    return next(kind for kind in _SHORTAGE_USD_PER_MWH if name.casefold().startswith(kind.casefold()))


def _items(cell: str) -> tuple[str, ...]:
    """Of a list such as `(1,2,3)`."""
    return tuple(dict.fromkeys(filter(None, (item.strip() for item in re.split(r"[(),]", cell)))))
