"""How reserve products must fit each other and the system, and who may then hold them."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from models.system.case import System
from models.system.devices import Plant, Renewable, ThermalUnit
from models.system.reserves import SPINNING, ReserveProduct
from runner.errors import listing, suggestion
from runner.formats.problems import MAX_LISTED, Problems
from runner.formats.systems.draft import Draft, without_places
from runner.formats.tables import name_key


def check_products(draft: Draft, plants: Sequence[Plant], problems: Problems) -> None:
    products = {product.name: product for product in without_places(draft.reserve_products)}
    devices: list[ThermalUnit | Renewable | Plant] = [
        *without_places(draft.thermal_units),
        *without_places(draft.renewables),
        *plants,
    ]
    names = dict.fromkeys([*(device.name for device in devices), *draft.written_names])
    for place, product in draft.reserve_products:
        faults = [*_own_faults(product), *_nesting_faults(product, products, draft.reserve_zones)]
        if draft.buses:
            faults += _zone_faults(product, draft.reserve_zones)
        for name in product.excludes if draft.devices_were_read else ():
            if name not in names and len(faults) < MAX_LISTED:
                cause = f"it excludes {name!r}, which is no thermal unit, renewable or plant"
                faults.append(f"{cause}. {suggestion(name, names)}")
        for fault in faults:
            problems.add(place, f"{product.name}: {fault}")


def holders(system: System, product: ReserveProduct) -> list[ThermalUnit | Renewable | Plant]:
    """The devices that may hold it."""
    zone_of = dict(zip(system.buses, system.reserve_zones, strict=False))
    excluded = set(product.excludes)
    return [
        device
        for device in system.providers
        if device.offers_reserve
        and device.name not in excluded
        and (not product.zones or zone_of[device.bus] in product.zones)
    ]


def met_by(product: ReserveProduct, products: Mapping[str, ReserveProduct]) -> list[str]:
    """The names of the products that it counts toward, upwards, until one is unknown or comes again."""
    names: list[str] = []
    while (name := product.counts_toward) and name in products and name not in names:
        product = products[name]
        names.append(name)
    return names


def _own_faults(product: ReserveProduct) -> Iterator[str]:
    if name_key(product.name) == SPINNING:
        yield "this name is kept for the plain reserve, reserve_mw. Rename the product."
    if product.response_minutes <= 0 or product.response_minutes > 60:
        yield f"the response time is {product.response_minutes:g} minutes. Give one above 0, up to 60."


def _zone_faults(product: ReserveProduct, zone_of_each_bus: Collection[str]) -> Iterator[str]:
    zones = dict.fromkeys(filter(None, zone_of_each_bus))
    if product.zones and not zones:
        yield "it has zones, but no bus is in one. Add the column reserve_zone to buses.csv, or remove zones."
        return
    for zone in product.zones:
        if zone not in zones:
            yield f"no bus is in the reserve zone {zone!r}. {suggestion(zone, zones)}"


def _nesting_faults(
    product: ReserveProduct, products: Mapping[str, ReserveProduct], zone_of_each_bus: Collection[str]
) -> Iterator[str]:
    if (name := product.counts_toward) is None:
        return
    if name not in products:
        others = [other for other in products if other != product.name]
        remedy = suggestion(name, others) if others else "Add that product, or remove counts_toward."
        yield f"it counts toward {name!r}, which is no product. {remedy}"
        return
    if product.name in (circle := met_by(product, products)):
        if product.name == min(circle):  # One message for the circle.
            yield f"counts_toward leads back to it: {' -> '.join([product.name, *circle])}. Remove one link."
        return
    wider, start = products[name], f"it counts toward {name}"
    if wider.direction != product.direction:
        yield f"{start}, which is {wider.direction}ward. Give both one direction, or remove counts_toward."
    if wider.response_minutes < product.response_minutes:
        cause = f"which is faster: {wider.response_minutes:g} minutes against {product.response_minutes:g}"
        yield f"{start}, {cause}. Let the faster product count toward the slower one."
    known = dict.fromkeys(zone_of_each_bus)
    outside = [zone for zone in product.zones or known if zone in known and zone not in wider.zones]
    if wider.zones and outside:
        where = listing(zone or "buses without a zone" for zone in outside)
        yield f"{start}, whose zones leave out {where}. Widen those, or narrow its own."
