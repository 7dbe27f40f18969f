"""The result tables that have a row for each name and interval, as columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from models.market.horizon import Market
from models.system.arrays import Array
from models.system.case import System
from models.system.profiles import Profiles
from models.system.reserves import SPINNING
from models.system.schedule import Schedule, by_plant
from runner.simulation.day import plant_reserves_mw

Columns = dict[str, Any]


def by_interval(kind: str, names: Sequence[str], profiles: Profiles, **series: np.ndarray) -> Columns:
    """Each of `series` is by [interval, name]."""
    stamps = times(profiles)
    return {
        kind: [name for name in names for _ in stamps],
        "time": stamps * len(names),
        **{column: values.T.ravel() for column, values in series.items()},
    }


def times(profiles: Profiles) -> list[str]:
    return [f"{profiles.time_of(interval):%Y-%m-%d %H:%M:%S}" for interval in range(len(profiles))]


def plant_schedule(system: System, profiles: Profiles, schedule: Schedule, **more: Array) -> Columns:
    return by_interval(
        "plant",
        [plant.name for plant in system.plants],
        profiles,
        generate_mw=by_plant(system, schedule.generate_mw),
        pump_mw=by_plant(system, schedule.pump_mw),
        level_mwh=schedule.level_mwh,
        spill_mw=schedule.spill_mw,
        **more,
    )


def unit_schedule(system: System, profiles: Profiles, schedule: Schedule, **more: np.ndarray) -> Columns:
    return by_interval(
        "unit",
        [unit.name for unit in system.thermal_units],
        profiles,
        on=schedule.on.round().astype(int),
        output_mw=schedule.thermal_mw,
        reserve_mw=schedule.reserve_mw,
        **more,
    )


def generation(system: System, profiles: Profiles, schedule: Schedule) -> Columns:
    """Output by source, which adds up to the load in each interval."""
    units = system.thermal_units
    sources = [
        ("thermal", each.fuel or ("fast-start units" if each.fast_start else "slow units")) for each in units
    ]
    sources += [("renewable", each.fuel or "renewables") for each in system.renewables]
    tables = [schedule.thermal_mw, schedule.renewable_mw]
    for source, table in {
        ("storage", "generating"): schedule.generate_mw,
        ("storage", "pumping"): -schedule.pump_mw,
        ("shortfall", "unserved"): schedule.unserved_mw.sum(axis=1, keepdims=True),
        ("shortfall", "surplus"): -schedule.surplus_mw.sum(axis=1, keepdims=True),
    }.items():
        sources += [source] * table.shape[1]
        tables.append(table)
    number = {source: n for n, source in enumerate(dict.fromkeys(sources))}
    output_mw = np.zeros((len(schedule), len(number)))
    np.add.at(output_mw.T, [number[source] for source in sources], np.hstack(tables).T)
    columns = by_interval(
        "source", [name for _, name in number], profiles, output_mw=output_mw.round(6) + 0.0
    )
    return columns | {"kind": [kind for kind, _ in number for _ in range(len(schedule))]}


def _reserve_names(system: System) -> list[str]:
    return [SPINNING, *(product.name for product in system.reserve_products)]


def _listed_reserves(system: System, *profiles: Profiles) -> np.ndarray:
    """The plain spinning reserve only on a day that requires any."""
    has_spinning = any(each.reserve_mw.any() for each in profiles)
    return np.arange(0 if has_spinning else 1, len(system.reserve_products) + 1)


def reserves(
    market: Market, forecast: Profiles, profiles: Profiles, schedule: Schedule, **prices: Array
) -> Columns:
    listed = _listed_reserves(market.system, forecast, profiles)
    series = {
        "required_mw": np.c_[profiles.reserve_mw, market.required_mw(profiles)],
        "short_mw": np.c_[schedule.reserve_short_mw, schedule.product_short_mw],
        **prices,
    }
    names = [_reserve_names(market.system)[each] for each in listed]
    return by_interval(
        "product", names, profiles, **{column: table[:, listed] for column, table in series.items()}
    )


def plant_reserves(
    market: Market, forecast: Profiles, profiles: Profiles, plan: Schedule, schedule: Schedule
) -> Columns:
    """Of the plants that offer reserve."""
    system = market.system
    offering = [p for p, plant in enumerate(system.plants) if plant.offers_reserve]
    pairs = [(p, reserve) for p in offering for reserve in _listed_reserves(system, forecast, profiles)]
    plant, reserve = np.array(pairs, dtype=int).reshape(-1, 2).T
    planned_mw, held_mw = (plant_reserves_mw(market, each)[:, reserve, plant] for each in (plan, schedule))
    names = [_reserve_names(system)[each] for each in reserve]
    columns = by_interval("product", names, profiles, da_reserve_mw=planned_mw, reserve_mw=held_mw)
    return columns | {"plant": [system.plants[p].name for p in plant for _ in range(len(schedule))]}
