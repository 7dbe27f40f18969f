"""Seeded synthetic systems that nobody would design: giants beside dwarfs, equal costs, gluts, shortages."""

import numpy as np
from small_systems import START

from models.system.case import System
from models.system.devices import Line, Link, Plant, PshUnit, Renewable, ThermalUnit
from models.system.profiles import Profiles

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
