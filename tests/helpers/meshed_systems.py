"""Seeded synthetic meshes of 5 to 12 buses, with load and output on the wrong side of weak lines."""

from dataclasses import replace
from math import inf

import numpy as np
from small_systems import START

from models.system.case import System
from models.system.devices import Line, Link, Plant, PshUnit, Renewable, ThermalUnit
from models.system.profiles import Profiles

HOURS = 3
SECOND_ISLANDS = ("none", "linked", "without load", "without generation")


def meshed_system(seed, shifters=False, plants=False, must_run=False):
    """A meshed core, with a load `pocket` and output that cannot fall in a `trap`.

    `shifters` also lifts some limits. With `must_run` and no plants the market is an LP of unlinked hours.
    Every load is zero or at least 2 MW in size. Apart from what they add, the options leave a seed's system
    as it is.
    """
    rng = np.random.default_rng(seed)
    core = [f"core{index}" for index in range(rng.integers(3, 7))]
    spurs = [f"spur{index}" for index in range(rng.integers(3))]
    second_island = SECOND_ISLANDS[seed % len(SECOND_ISLANDS)]
    far = [] if second_island == "none" else ["far0", "far1"][: rng.integers(1, 3)]
    buses = tuple(rng.permutation([*core, "pocket", "trap", *spurs, *far]).tolist())

    peak_mw = {bus: rng.choice([0, 0, 30, 90, -25]) for bus in buses}
    peak_mw |= {core[1]: 120, "pocket": rng.choice([40, 110]), "trap": rng.choice([0, 10, -25])}
    peak_mw |= dict.fromkeys(far, 0 if second_island == "without load" else 35)
    unit_buses = rng.choice([*core, *spurs, "pocket"], rng.integers(1, 4)).tolist()
    unit_buses += far[-1:] * (second_island != "without generation")
    # The base unit alone can feed the pump, so that no plan is beyond real time.
    units = [ThermalUnit("base", core[0], (0, 150, 300), (0, 1800, 6000), must_run=True)]
    units += [_unit(rng, f"g{g}", bus, must_run) for g, bus in enumerate(unit_buses)]
    traps_wind = rng.random() < 0.5
    if not traps_wind:
        units.append(ThermalUnit("trapped", "trap", (55, 90), (400, 700), must_run=True))
    wind_bus = "trap" if traps_wind else str(rng.choice(core))
    wind = Renewable("wind", wind_bus, float(rng.choice([0, -22, 17])))
    reserve_mw = np.full(HOURS, rng.choice([0.0, 40]))

    def profiles():
        load_mw = (rng.uniform(0.3, 1, (HOURS, len(buses))) * [peak_mw[bus] for bus in buses]).round(1)
        wind_mw = rng.uniform(10, 120, (HOURS, 1)).round(1)
        return Profiles(START, 60, load_mw, 0.8 * traps_wind * wind_mw, wind_mw, reserve_mw)

    forecast, actual = profiles(), profiles()
    lines, links = _lines(rng, core, spurs, far), []
    if far and (second_island == "linked" or rng.random() < 0.5):
        links.append(Link("tie", str(rng.choice(core)), far[0], float(rng.choice([15, 80]))))
    if rng.random() < 0.25:
        links.append(Link("bypass", "pocket", core[0], 10))
    pump_turbine = PshUnit("u", rng.choice([0, 10]), 25, rng.choice([0, 20]), 20, 0.9, 0.85, 15, 15)
    plant = Plant("lake", str(rng.choice([*core, "pocket", "trap"])), (pump_turbine,), 0, 60, 30, 30)
    return System(
        name=f"synthetic mesh {seed}",
        buses=buses,
        thermal_units=tuple(units),
        forecast=forecast,
        actual=actual,
        renewables=(wind,),
        lines=_with_shifters(rng, lines, len(core)) if shifters else lines,
        links=tuple(links),
        plants=(plant,) if plants else (),
    )


def _unit(rng, name, bus, must_run):
    max_mw = float(rng.choice([15, 60, 200]))
    points_mw = np.linspace(max_mw * rng.choice([0, 0.3]), max_mw, 3)
    costs = rng.choice([0, 150]) + rng.choice([8, 20, 45, 300]) * points_mw + [0, 0, 2 * max_mw]
    return ThermalUnit(
        name,
        bus,
        tuple(points_mw),
        tuple(costs),
        start_costs_usd=(max_mw * rng.choice([0, 10]),),
        min_up_hours=rng.choice([0, 2]),
        must_run=must_run,
        fast_start=rng.random() < 0.5,
    )


def _lines(rng, core, spurs, far):
    """The core's ring comes first."""
    lines = []

    def add(one, other, limits_mw, reactance_pu=None):
        limit_mw = float(rng.choice(limits_mw))
        reactance_pu = reactance_pu or round(rng.uniform(0.05, 0.3), 3)
        ends = rng.permutation([one, other]).tolist()
        emergency_mw = limit_mw * rng.choice([1, 1.2, 2])
        lines.append(Line(f"line{len(lines)}", *ends, reactance_pu, limit_mw, emergency_mw))

    for index, bus in enumerate(core):
        # The capacitor is too small to cancel any path beside it.
        add(core[index - 1], bus, [45, 90, 400], -0.011 if index == 2 and rng.random() < 0.5 else None)
    for _ in range(rng.integers(3)):
        add(*rng.choice(core, 2, replace=False), [25, 90])
    for bus in ("pocket", "trap"):
        for _ in range(rng.integers(1, 3)):
            add(rng.choice(core), bus, [15, 30])
    for index, bus in enumerate(spurs):
        add(rng.choice([*core, "pocket", *spurs[:index]]), bus, [20, 400])
    if len(far) == 2:
        for _ in range(rng.integers(1, 3)):
            add(*far, [10, 60])
    if rng.random() < 0.5:
        twin = lines[rng.integers(3, len(lines))]
        lines.append(replace(twin, name=f"{twin.name} twin"))
    return tuple(lines)


def _with_shifters(rng, lines, ring_size):
    """One adjustable shifter is in the ring. Others may be anywhere, also where they can move nothing."""
    lines = list(lines)
    for index in (rng.integers(2), *rng.choice(len(lines), rng.integers(2))):
        lines[index] = replace(lines[index], phase_shift_range_degrees=float(rng.choice([1, 4, 30])))
    for index in (rng.integers(ring_size), rng.integers(len(lines))):
        lines[index] = replace(lines[index], phase_shift_degrees=float(rng.choice([-5, -1, 2])))
    for lifted in (["limit_mw"], ["emergency_limit_mw"], ["limit_mw", "emergency_limit_mw"]):
        if rng.random() < 0.6:
            index = rng.integers(len(lines))
            lines[index] = replace(lines[index], **dict.fromkeys(lifted, inf))
    return tuple(lines)
