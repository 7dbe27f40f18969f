"""The plain spinning reserve and the reserve products: who holds them, within what room, and how much."""

from collections.abc import Sequence

import numpy as np

from models.system.arrays import Array, Mask
from models.system.case import System
from models.system.reserves import ReserveProduct
from models.system.rules import RESERVE_BACKING_HOURS
from models.system.schedule import Schedule
from models.validator.plants import mode_limits_mw, plant_totals
from models.validator.violations import Findings, column

# Each room is floored at zero, so that a range or level violation is not counted again here.


def check_reserves(found: Findings, system: System, schedule: Schedule) -> None:
    thermal_mw, plant_mw = schedule.reserve_mw, schedule.plant_reserve_mw
    if system.reserve_products:
        _check_eligibility(found, system, schedule)
        _check_requirements(found, system.reserve_products, schedule)
        _check_thermal(found, system, schedule)
        _check_renewables(found, system, schedule)
        thermal_up_mw, _, plant_up_mw = _held_mw(system, schedule, _are(system, "up"))
        for devices, all_mw, up_mw in (
            (system.thermal_units, thermal_mw, thermal_up_mw),
            (system.plants, plant_mw, plant_up_mw),
        ):
            names = [device.name for device in devices]
            found.at_most("reserve_total", names, "the sum of its upward products", up_mw, all_mw)
        thermal_mw, plant_mw = thermal_mw - thermal_up_mw, plant_mw - plant_up_mw
    if system.plants:
        _check_plants_up(found, system, schedule, plant_mw)
        if system.reserve_products:
            _check_plant_products(found, system, schedule)
    held = np.hstack([thermal_mw, plant_mw, schedule.reserve_short_mw[:, None]]).sum(axis=1, keepdims=True)
    found.at_least(
        "reserve", ["the system"], "reserve plus shortfall", held, found.profiles.reserve_mw[:, None]
    )


def product_shortage_usd(system: System, schedule: Schedule) -> float:
    """If each interval lasted an hour."""
    total = 0.0
    for product, short_mw in zip(system.reserve_products, schedule.product_short_mw.T, strict=True):
        width_mw = np.diff([*product.shortage_from_mw, np.inf])
        steps_mw = np.clip(short_mw[:, None] - product.shortage_from_mw, 0.0, width_mw)
        total += float((steps_mw @ product.shortage_usd_per_mwh).sum())
    return total


def _are(system: System, direction: str) -> Mask:
    return np.array([product.direction == direction for product in system.reserve_products])


def _held_mw(system: System, schedule: Schedule, products: Mask) -> list[Array]:
    """Of `products` together: by [interval, thermal unit], [interval, renewable] and [interval, plant]."""
    ends = np.cumsum([len(system.thermal_units), len(system.renewables)])
    return np.split(schedule.product_mw[:, products].sum(axis=1), ends, axis=1)


def _check_eligibility(found: Findings, system: System, schedule: Schedule) -> None:
    providers = system.providers
    zone_of = dict(zip(system.buses, system.reserve_zones, strict=False))
    zones = [zone_of.get(provider.bus) for provider in providers]
    for index, product in enumerate(system.reserve_products):
        names = [f"{provider.name}/{product.name}" for provider in providers]
        excluded, held_mw = set(product.excludes), schedule.product_mw[:, index]
        may_hold = [
            provider.offers_reserve
            and provider.name not in excluded
            and (not product.zones or zone in product.zones)
            for provider, zone in zip(providers, zones, strict=True)
        ]
        found.at_least("reserve_offer", names, "reserve", held_mw, 0.0)
        allowed_mw = np.where(may_hold, np.inf, 0.0)
        found.at_most("reserve_offer", names, "reserve that it may not hold", held_mw, allowed_mw)


def _check_requirements(found: Findings, products: Sequence[ReserveProduct], schedule: Schedule) -> None:
    names, profiles = [product.name for product in products], found.profiles
    meets = np.eye(len(products), dtype=bool)  # [what is held, the requirement]
    for index, product in enumerate(products):
        while product.counts_toward is not None and not meets[index, names.index(product.counts_toward)]:
            above = names.index(product.counts_toward)
            meets[index, above], product = True, products[above]
    short_mw = schedule.product_short_mw
    found.at_least("negative_slack", names, "reserve shortfall", short_mw, 0.0)
    required_mw = profiles.table(profiles.required_mw, names, np.zeros(len(names)))
    met_mw = schedule.product_mw.sum(axis=2) @ meets + short_mw
    found.at_least("reserve_product", names, "reserve plus shortfall", met_mw, required_mw)


def _check_thermal(found: Findings, system: System, schedule: Schedule) -> None:
    """Upward room is checked with the unit's limits, since `reserve_mw` includes the products."""
    units = system.thermal_units
    names, minutes = [unit.name for unit in units], column(system.reserve_products, "response_minutes")
    down_mw = _held_mw(system, schedule, _are(system, "down"))[0]
    room_mw = np.maximum(schedule.thermal_mw - column(units, "min_mw"), 0.0) * np.round(schedule.on)
    found.at_most("reserve_footroom", names, "downward reserve", down_mw, room_mw)
    for direction in ("up", "down"):
        products, ramp_mw_per_h = _are(system, direction), column(units, f"ramp_{direction}_mw_per_h")
        for within in np.unique(minutes[products]):
            held_mw = _held_mw(system, schedule, products & (minutes <= within))[0]
            what = f"{direction}ward reserve within {within:g} minutes"
            found.at_most("reserve_response", names, what, held_mw, ramp_mw_per_h * within / 60)


def _check_renewables(found: Findings, system: System, schedule: Schedule) -> None:
    names, profiles = [renewable.name for renewable in system.renewables], found.profiles
    for kind, direction, room_mw in (
        ("reserve_headroom", "up", profiles.renewable_max_mw - schedule.renewable_mw),
        ("reserve_footroom", "down", schedule.renewable_mw - profiles.renewable_min_mw),
    ):
        held_mw = _held_mw(system, schedule, _are(system, direction))[1]
        found.at_most(kind, names, f"{direction}ward reserve", held_mw, np.maximum(room_mw, 0.0))


def _room_mw(system: System, per_unit_mw: Array) -> Array:
    return np.maximum(plant_totals(system, per_unit_mw), 0.0)


def _check_plants_up(found: Findings, system: System, schedule: Schedule, plain_mw: Array) -> None:
    plants, reserve = system.plants, schedule.plant_reserve_mw
    names = [plant.name for plant in plants]
    found.at_least("reserve_offer", names, "reserve", reserve, 0.0)
    offered = np.where(column(plants, "offers_reserve"), np.inf, 0.0)
    found.at_most("reserve_offer", names, "reserve that it does not offer", reserve, offered)

    capacity = mode_limits_mw(system, found.profiles)["generate"] * np.round(schedule.generating)
    headroom, pumped = _room_mw(system, capacity - schedule.generate_mw), _room_mw(system, schedule.pump_mw)
    found.at_most("reserve_headroom", names, "spinning reserve", plain_mw, headroom)
    if system.reserve_products:
        found.at_most("reserve_headroom", names, "upward reserve", reserve, headroom + pumped)
    efficiency = np.array([column(plant.units, "generate_efficiency").min() for plant in plants])
    level, floor = schedule.level_mwh, column(plants, "min_level_mwh")
    left = np.maximum(level, floor) - np.maximum(reserve - pumped, 0.0) * RESERVE_BACKING_HOURS / efficiency
    found.at_least("reserve_water", names, "level once the reserve is used", left, floor, "MWh")


def _check_plant_products(found: Findings, system: System, schedule: Schedule) -> None:
    plants, units = system.plants, system.psh_units
    names = [plant.name for plant in plants]
    generating, pumping = np.round(schedule.generating), np.round(schedule.pumping)

    continuous = _are(system, "up") & (column(system.reserve_products, "by_dropping_pumps") == 0)
    above_min = _room_mw(system, schedule.pump_mw - column(units, "pump_min_mw") * pumping)
    limit = np.where(plant_totals(system, pumping) > 0, above_min, np.inf)
    what = "upward reserve that may not drop a pump"
    found.at_most("reserve_headroom", names, what, _held_mw(system, schedule, continuous)[2], limit)

    down = _held_mw(system, schedule, _are(system, "down"))[2]
    turbines = _room_mw(system, schedule.generate_mw - column(units, "generate_min_mw") * generating)
    pumps = _room_mw(system, mode_limits_mw(system, found.profiles)["pump"] * pumping - schedule.pump_mw)
    found.at_most("reserve_footroom", names, "downward reserve", down, turbines + pumps)
    # A turbine alone has a pump efficiency too, which means nothing.
    pumps_of = [[unit for unit in plant.units if unit.pump_max_mw] for plant in plants]
    efficiency = np.array([column(each, "pump_efficiency").max(initial=0.0) for each in pumps_of])
    top = column(plants, "max_level_mwh")
    added = np.maximum(down - turbines, 0.0) * RESERVE_BACKING_HOURS * efficiency
    filled = np.minimum(schedule.level_mwh, top) + added
    found.at_most("reserve_room", names, "level once the reserve is used", filled, top, "MWh")
