"""Seeded synthetic systems that nobody would design: giants beside dwarfs, equal costs, gluts, shortages."""

from dataclasses import replace

import numpy as np
from small_systems import START

from models.system.case import System
from models.system.devices import Line, Link, Plant, PshUnit, Renewable, ThermalUnit
from models.system.profiles import Profiles
from models.system.reserves import ReserveProduct

HOURS = 7
NETWORKS = ("one bus", "ring", "capacitor", "link")


def lopsided_system(
    seed, network=None, minimums=True, ramps=True, reserve=True, plants=True, constant=False, surprise=True
):
    rng = np.random.default_rng(seed)
    network = network or NETWORKS[seed % len(NETWORKS)]
    buses = ("a",) if network == "one bus" else ("a", "b", "c")
    units = tuple(_unit(rng, f"g{g}", rng.choice(buses), minimums, ramps) for g in range(rng.integers(1, 5)))
    peak_mw = sum(unit.max_mw for unit in units) * rng.choice([0.1, 0.4, 0.8, 1.1])
    shares = rng.dirichlet(np.full(len(buses), 0.5))
    if network == "capacitor":
        shares = shares * 1.1 - [0, 0, 0.1]  # which may be negative
    wind_mw, reserve_mw = peak_mw * rng.choice([0, 0.3, 1.5]), peak_mw * rng.choice([0, 0, 0.1]) * reserve

    def profiles(shape):
        load, wind = np.tile(shape[:, :1], HOURS) if constant else shape
        available_mw = (wind * wind_mw).round(1)[:, None]
        load_mw = np.outer(load * peak_mw, shares).round(1)
        return Profiles(START, 60, load_mw, 0 * available_mw, available_mw, np.full(HOURS, reserve_mw))

    expected = rng.uniform(0.2, 1, (2, HOURS))
    forecast, actual = profiles(expected), profiles(expected * rng.uniform(0.7, 1.3, (2, HOURS)))
    lines, links = _branches(rng, network, peak_mw)
    plant = _plant(rng, rng.choice(buses), peak_mw, minimums)
    return System(
        name=f"lopsided {seed}",
        buses=buses,
        thermal_units=units,
        forecast=forecast,
        actual=actual if surprise else forecast,
        renewables=(Renewable("wind", buses[-1]),),
        lines=lines,
        links=links,
        plants=(plant,) if plants else (),
    )


def _unit(rng, name, bus, minimums, ramps):
    max_mw = float(rng.choice([3, 50, 51, 400]))
    min_mw = max_mw * rng.choice([0, 0.3, 0.8]) * minimums
    price, no_load = rng.choice([0, 20, 20, 45, 300]), max_mw * rng.choice([0, 0, 5])
    points_mw = np.linspace(min_mw, max_mw, 3)
    costs = no_load + price * points_mw + [0, 0, rng.choice([0, 10]) * (max_mw - points_mw[1])]
    ramp_mw = (max_mw - min_mw) * rng.choice([0.6, np.inf]) if ramps else np.inf
    return ThermalUnit(
        name,
        str(bus),
        tuple(points_mw),
        tuple(costs),
        start_costs_usd=(max_mw * rng.choice([0, 10, 300]),),
        ramp_up_mw_per_h=ramp_mw,
        ramp_down_mw_per_h=ramp_mw,
        min_up_hours=rng.choice([0, 2, 3]),
        min_down_hours=rng.choice([0, 2, 3]),
        must_run=rng.random() < 0.15,
        fast_start=rng.random() < 0.4,
    )


def _branches(rng, network, peak_mw):
    def limit_mw():
        return peak_mw * rng.choice([0.15, 2])

    if network == "one bus":
        return (), ()
    if network == "link":
        return (Line("ab", "a", "b", 0.1, *[limit_mw()] * 2),), (Link("bc", "b", "c", limit_mw()),)
    reactances = {"ab": 0.1, "bc": -0.03 if network == "capacitor" else 0.02, "ac": 0.3}
    return tuple(Line(name, *name, pu, *[limit_mw()] * 2) for name, pu in reactances.items()), ()


def _plant(rng, bus, peak_mw, minimums):
    """A pump-turbine, two that are nearly alike, or a pump beside a turbine."""
    mw, start_usd = round(peak_mw * rng.choice([0.05, 0.3]), 2) + 0.1, rng.choice([0, 15])
    sizes_mw = [[(mw, mw)], [(mw, mw), (1.01 * mw, 1.01 * mw)], [(mw, 0), (0, mw)]][rng.integers(3)]
    least = rng.choice([0, 0.5]) * minimums, rng.choice([0, 1]) * minimums
    units = tuple(
        PshUnit(f"u{u}", least[0] * up, up, least[1] * down, down, 0.9, 0.85, start_usd, start_usd)
        for u, (up, down) in enumerate(sizes_mw)
    )
    level_mwh, tolerance_mwh = mw * rng.choice([0, 2]), mw * rng.choice([0, 0, 1])
    return Plant("lake", str(bus), units, 0, 4 * mw, level_mwh, level_mwh, None, False, tolerance_mwh)


def with_features(system, seed, features):
    """`system` with any of FEATURES, each drawn from a stream of its own. The day-ahead market is feasible.

    If the actuals are the forecast, only "surprise_outages" makes them differ.
    """
    assert set(features) <= set(FEATURES), features
    has_surprises = system.actual is not system.forecast
    for stream, (name, add) in enumerate(_ADDERS.items()):
        if name in features:
            system = add(system, np.random.default_rng([seed, stream]))
            if not has_surprises and name != "surprise_outages":
                system = replace(system, actual=system.forecast)
    return system


def _with_series(system, key, forecast, actual):
    return replace(
        system,
        forecast=replace(system.forecast, **{key: forecast}),
        actual=replace(system.actual, **{key: actual}),
    )


def _some(rng, items):
    """At least one, if there are any."""
    sure = rng.integers(max(len(items), 1))
    return [item for index, item in enumerate(items) if index == sure or rng.random() < 0.5]


def _outages_mw(rng, hours, max_mw, min_mw):
    """One or two spells, often of one hour or at an end of the day: out, under the minimum, or derated."""
    available_mw = np.full(hours, float(max_mw))
    for _ in range(rng.choice([1, 1, 2])):
        first = rng.choice([0, hours - 1, *rng.integers(1, hours - 1, 4)])
        left_mw = rng.choice([0, 0, 0, min_mw / 2, min_mw, min_mw + 0.2 * (max_mw - min_mw), 0.9 * max_mw])
        available_mw[first : first + rng.choice([1, 1, 2, 3, hours])] = left_mw
    return available_mw


def _with_limits(system, rng, names):
    """Gives the units in `names` more for an outage to override."""

    def limited(unit):
        limits_mw = unit.min_mw + (unit.max_mw - unit.min_mw) * rng.choice([0.3, np.inf, np.inf], 2)
        must_run = unit.must_run or rng.random() < 0.2
        return replace(unit, startup_limit_mw=limits_mw[0], shutdown_limit_mw=limits_mw[1], must_run=must_run)

    units = tuple(limited(unit) if unit.name in names else unit for unit in system.thermal_units)
    return replace(system, thermal_units=units)


def _planned_outages(system, rng):
    hours, units = len(system.forecast), _some(rng, system.thermal_units)
    series = {unit.name: _outages_mw(rng, hours, unit.max_mw, unit.min_mw) for unit in units}
    return _with_series(_with_limits(system, rng, series), "thermal_available_mw", series, series)


def _surprise_outages(system, rng):
    forecast = dict(system.forecast.thermal_available_mw)
    actual, units = dict(forecast), _some(rng, system.thermal_units)
    for unit in units:
        drawn_mw = _outages_mw(rng, len(system.forecast), unit.max_mw, unit.min_mw)
        kind = rng.choice(["fails", "does not come", "comes late"], p=[0.6, 0.25, 0.15])
        if kind == "fails":
            actual[unit.name] = np.minimum(drawn_mw, forecast.get(unit.name, np.inf))
        else:
            late_mw = np.append(unit.max_mw, forecast.setdefault(unit.name, drawn_mw)[:-1])
            actual[unit.name] = late_mw if kind == "comes late" else np.full(len(late_mw), unit.max_mw)
    system = _with_limits(system, rng, [unit.name for unit in units])
    return _with_series(system, "thermal_available_mw", forecast, actual)


def _plant_outages(system, rng):
    forecast, actual = {}, {}
    for unit in _some(rng, system.psh_units):
        first_mw, second_mw = (
            _outages_mw(rng, len(system.forecast), unit.rating_mw, unit.generate_min_mw) for _ in range(2)
        )
        whole_mw = np.full(len(first_mw), unit.rating_mw)
        pairs = [(first_mw, first_mw), (whole_mw, first_mw), (first_mw, whole_mw), (first_mw, second_mw)]
        forecast[unit.name], actual[unit.name] = pairs[rng.choice(4, p=[0.3, 0.4, 0.1, 0.2])]
    return _with_series(system, "psh_available_mw", forecast, actual)


def _costs(system, rng):
    hours, units = len(system.forecast), _some(rng, system.thermal_units)
    forecast = {unit.name: rng.choice([0.0, 10, 20, 60, 400], hours) for unit in units}
    actual = {name: prices * rng.choice([0.5, 1, 1, 2], hours) for name, prices in forecast.items()}
    return _with_series(system, "thermal_usd_per_mwh", forecast, actual)


def _non_convex(system, rng):
    def bent(unit):
        slopes = [(60, 10), (90, 40, 5), (10, 80, 20), (70, 5, 120)][rng.integers(4)]
        points_mw = np.linspace(unit.min_mw, unit.max_mw, len(slopes) + 1)
        costs = np.cumsum([unit.cost_points_usd_per_h[0], *np.diff(points_mw) * slopes])
        return replace(unit, cost_points_mw=tuple(points_mw), cost_points_usd_per_h=tuple(costs))

    chosen = _some(rng, system.thermal_units)
    return replace(system, thermal_units=tuple(bent(u) if u in chosen else u for u in system.thermal_units))


def _inflow(system, rng):
    """The forecast inflow covers the standing loss, so the level can be kept. The actual may not."""
    hours, plants, forecast, actual = len(system.forecast), [], {}, {}
    for plant in system.plants:
        loss, mw = rng.choice([0, 0.02]), plant.max_level_mwh * rng.choice([0.02, 0.1, 0.5])
        plants.append(replace(plant, inflow_mw=mw, standing_loss_per_hour=loss))
        if rng.random() < 0.7:
            forecast[plant.name] = mw * rng.choice([1, 1, 3], hours)
            actual[plant.name] = (
                forecast[plant.name] * rng.choice([0, 1, 2], hours) * rng.choice([0, 1, 1, 1])
            )
    return _with_series(replace(system, plants=tuple(plants)), "inflow_mw", forecast, actual)


def _reserves(system, rng):
    """Some of two nested families, one up and one down, with zones and devices that may not hold them."""
    hours, peak_mw = len(system.forecast), system.forecast.load_mw.sum(axis=1).max()
    zones = tuple(str(zone) for zone in rng.permutation(["north", "south", "north"][: len(system.buses)]))
    families = {
        "up": [
            ("flex", 60, ()),
            ("spin", 10, ()),
            ("north_spin", 10, ("north",)),
            ("regulation", 5, ("north",)),
        ],
        "down": [("flex_down", 20, ()), ("regulation_down", 5, ())],
    }
    products = []
    for direction, family in families.items():
        above = None
        for name, minutes, where in _some(rng, family):
            price = float(rng.choice([5, 60, 700]))
            steps = [((0.0,), (price,)), ((0.0, 0.03 * peak_mw), (price, 4 * price))][rng.integers(2)]
            excludes = tuple(device.name for device in system.providers if rng.random() < 0.15)
            toward, drops = above if rng.random() < 0.7 else None, not name.startswith("regulation")
            products.append(ReserveProduct(name, direction, minutes, *steps, where, toward, excludes, drops))
            above = name
    forecast = {each.name: (peak_mw * rng.choice([0, 0.05, 0.1, 0.3], hours)).round(2) for each in products}
    actual = {name: mw * rng.choice([0.5, 1, 1, 1.5], hours) for name, mw in forecast.items()}
    offers = {
        group: tuple(
            replace(each, offers_reserve=bool(rng.random() < share)) for each in getattr(system, group)
        )
        for group, share in (("thermal_units", 0.85), ("renewables", 0.5), ("plants", 0.85))
    }
    system = replace(system, reserve_products=tuple(products), reserve_zones=zones, **offers)
    return _with_series(system, "required_mw", forecast, actual)


# Surprise outages come last, so that they are the only ones left where the actuals are the forecast.
_ADDERS = {
    "planned_outages": _planned_outages,
    "plant_outages": _plant_outages,
    "non_convex": _non_convex,
    "costs": _costs,
    "inflow": _inflow,
    "reserves": _reserves,
    "surprise_outages": _surprise_outages,
}
FEATURES = tuple(_ADDERS)
