"""Pumped storage. A plant's identical pump-turbines are one group, whose running units are counted.

Tables are by [interval t, group] or [interval t, plant]. In the extensive tail, the scenario comes first.

    n_g, n_p   how many of a group's N units generate, and pump    e              a plant's level at t's end
    x_g, x_p   their power above its minimum                       i, s           its inflow and spill
    q_g, q_p   their power: a unit's minimum * n + x               eta_g, eta_p   a group's efficiencies
    R_g, R_p   a unit's maximum less its minimum                   dt             an interval's hours

"sum" is over a plant's groups. The limits of n and e are bounds, and so is what a pinned plant does.
The level at the horizon's end, its value and the day-end target are in `water.py`; reserve is in
`plant_reserve.py`.
"""

from dataclasses import dataclass

import numpy as np

from models.constraints.linear import Bounds, Linear, Rows, RowsAndCosts, Variable, given
from models.market.horizon import Horizon, Market
from models.market.outlook import Outlook, kept_share
from models.market.reachable import must_stay_idle
from models.system.arrays import Array

# Spill is free. This only settles ties: water is kept while there is room, and spilled late.
_SPILL_USD_PER_MWH = 1e-5


@dataclass(frozen=True, eq=False)
class Mode:
    """Generating or pumping."""

    name: str  # as in `PshUnit`'s fields
    status: str  # the field of a schedule and of a state
    count: Variable  # n
    extra_mw: Variable  # x
    min_mw: Array
    range_mw: Array

    @property
    def max_mw(self) -> Array:
        return self.min_mw + self.range_mw

    @property
    def power_mw(self) -> Linear:
        return self.min_mw * self.count + self.extra_mw


@dataclass(frozen=True, eq=False)
class Storage:
    level_mwh: Variable
    generate: Mode
    pump: Mode
    is_generating: Variable  # m
    inflow_mw: Variable | None  # given; None, as is the spill, if no plant has any
    spill_mw: Variable | None

    @property
    def last_level_mwh(self) -> Linear:
        return self.level_mwh[..., -1, :]


@dataclass(frozen=True, eq=False)
class PlantsBefore:
    """What is given of the plants before a window. A day begins with every unit at rest."""

    level_mwh: Variable  # [plant]
    generating: Variable  # [group]: how many
    pumping: Variable


def storage_variables(market: Market, shape: tuple[int, ...], outlook: Outlook | None = None) -> Storage:
    """`shape` is (intervals,) or (scenarios, intervals). Without an outlook, a horizon's bounds give it."""
    groups, plants = market.groups, market.system.plants
    throughout = np.ones((*shape, 1))

    def mode(name: str, status: str) -> Mode:
        min_mw = groups.values(f"{name}_min_mw")
        range_mw = groups.values(f"{name}_max_mw") - min_mw
        most, most_mw = groups.count_able_to(name), groups.count_able_to(name) * range_mw
        if outlook:
            most, most_mw = available(name, market, outlook)
        count, extra_mw = Variable(0, throughout * most, integer=True), Variable(0, throughout * most_mw)
        return Mode(name, status, count, extra_mw, min_mw, range_mw)

    low_mwh, high_mwh = np.transpose([(plant.min_level_mwh, plant.max_level_mwh) for plant in plants])
    level_mwh = Variable(low_mwh, throughout * high_mwh)
    generate, pump = mode("generate", "generating"), mode("pump", "pumping")
    is_generating = Variable(0, np.ones(level_mwh.shape), integer=True)
    if not market.has_inflow:
        return Storage(level_mwh, generate, pump, is_generating, None, None)
    inflow_mw = throughout * (outlook.inflow_mw if outlook else np.zeros(len(plants)))
    return Storage(
        level_mwh, generate, pump, is_generating, Variable(inflow_mw, inflow_mw), Variable(0, inflow_mw)
    )


def available(mode: str, market: Market, outlook: Outlook) -> tuple[Array, Array]:
    """[interval, group]: the most n and the most x."""
    groups = market.groups
    unit_mw = groups.max_mw(mode, outlook.available_mw)
    most = groups.sizes * (unit_mw > 0)
    return most, most * (unit_mw - groups.values(f"{mode}_min_mw"))


def plants_before(market: Market) -> PlantsBefore:
    groups, plants = market.groups.owners.shape
    return PlantsBefore(given(plants), given(groups), given(groups))


def storage_bounds(storage: Storage, before: PlantsBefore, market: Market, horizon: Horizon) -> list[Bounds]:
    groups, pinned = market.groups, horizon.pinned
    outlook = horizon.plant_outlook(market).cut(0, len(horizon.profiles))
    is_stuck = groups.owners @ _stuck_plants(market, horizon)
    bounds = [before.level_mwh.at(horizon.start_level_mwh(market))]
    for mode in (storage.generate, storage.pump):
        running = getattr(horizon.state, mode.status) @ groups.members if horizon.state else 0
        bounds.append(getattr(before, mode.status).at(running))
        most, most_mw = mode.count.high, mode.extra_mw.high
        if groups.may_fail.any():
            most, most_mw = available(mode.name, market, outlook)
        if horizon.at_most:
            most = np.minimum(most, getattr(horizon.at_most, mode.status) @ groups.members)
            above_mw = getattr(horizon.at_most, f"{mode.name}_mw") @ groups.members - most * mode.min_mw
            most_mw = np.clip(above_mw, 0, most_mw)
        if pinned is None:
            may_run = (is_stuck == 0) | (mode.min_mw == 0)  # Without a minimum, a stuck unit can run at 0 MW.
            bounds += [mode.count.between(0, most * may_run), mode.extra_mw.between(0, most_mw * may_run)]
        else:
            running = np.minimum(getattr(pinned, mode.status) @ groups.members, most)
            power_mw = getattr(pinned, f"{mode.name}_mw") @ groups.members
            above_mw = np.clip(
                power_mw - running * mode.min_mw, 0, np.minimum(running * mode.range_mw, most_mw)
            )
            bounds += [mode.count.at(running), mode.extra_mw.at(above_mw)]
    if storage.inflow_mw and storage.spill_mw:
        bounds.append(storage.inflow_mw.at(outlook.inflow_mw))
        spill = storage.spill_mw
        bounds.append(spill.at(pinned.spill_mw) if pinned else spill.between(0, outlook.inflow_mw))
    if (
        pinned is not None
    ):  # Its level is a result, which rounding errors or a day of history may carry past a limit.
        bounds.append(storage.level_mwh.between(-np.inf, np.inf))
    return bounds


def _stuck_plants(market: Market, horizon: Horizon) -> list[bool]:
    """Which plants cannot run and return to their level. A solver would try every schedule to learn it."""
    plants, inflows = (
        market.system.plants,
        {*market.system.forecast.inflow_mw, *market.system.actual.inflow_mw},
    )
    if horizon.fractional or (horizon.day_ahead is None and horizon.intervals_after):
        return [False] * len(plants)
    day_intervals = (
        len(horizon.day_ahead) + horizon.past_midnight if horizon.day_ahead else len(horizon.profiles)
    )
    has_series = market.groups.may_fail @ market.groups.owners > 0
    return [
        not (may_fail or may_miss or plant.name in inflows)
        and must_stay_idle(plant, market.step_hours, day_intervals)
        for plant, may_fail, may_miss in zip(
            plants, has_series, horizon.may_end_off_target(market), strict=True
        )
    ]


def plant_operation(storage: Storage, market: Market, level_before_mwh: Array | Linear) -> list[Rows]:
    """The rows that hold both in a window and in a tail, but for `pump_start_cap`."""
    return [
        *_power_ranges(storage),
        *_one_mode(storage, market),
        _water_balance(storage, market, level_before_mwh),
    ]


def window_operation(storage: Storage, before: PlantsBefore, market: Market) -> RowsAndCosts:
    """A window pays for generating, and for the starts of each mode."""
    rows = plant_operation(storage, market, before.level_mwh)
    costs_usd = generating_costs_usd(storage, market) + spill_preference_usd(storage, market)
    for mode, start_usd in _paid_starts(storage, market):
        starts, counted = _starts(mode, getattr(before, mode.status))
        rows.append(counted)
        costs_usd.append(start_usd * starts)
    return RowsAndCosts(rows, costs_usd)


def _paid_starts(storage: Storage, market: Market) -> list[tuple[Mode, Array]]:
    modes = (storage.generate, storage.pump)
    costs = [(mode, market.groups.values(f"{mode.name}_start_cost_usd")) for mode in modes]
    return [(mode, start_usd) for mode, start_usd in costs if start_usd.any()]


def generating_costs_usd(storage: Storage, market: Market) -> list[Linear]:
    """dt c q_g, with c a group's cost for a MWh generated; nothing if no group has one."""
    c = market.groups.values("generate_cost_usd_per_mwh")
    return [market.step_hours * c * storage.generate.power_mw] if c.any() else []


def spill_preference_usd(storage: Storage, market: Market) -> list[Linear]:
    if (s := storage.spill_mw) is None:
        return []
    return [_SPILL_USD_PER_MWH * market.step_hours * np.linspace(4, 1, s.shape[0])[:, None] * s]


def _power_ranges(storage: Storage) -> list[Rows]:
    """x <= R n, in each mode. A mode whose units all have R = 0 needs none, since x is then bounded by 0."""
    modes = (storage.generate, storage.pump)
    return [mode.extra_mw <= mode.range_mw * mode.count for mode in modes if mode.range_mw.any()]


def _one_mode(storage: Storage, market: Market) -> list[Rows]:
    """n_g <= N m and n_p <= N (1 - m), where m is 1 if the group's plant is in generating mode, or else 0."""
    n_g, n_p, N = storage.generate.count, storage.pump.count, market.groups.sizes
    m = storage.is_generating @ market.groups.owners.T
    return [n_g <= N * m, n_p <= N * (1 - m)]


def _water_balance(storage: Storage, market: Market, level_before_mwh: Array | Linear) -> Rows:
    """e_t = e_min + k (e_{t-1} - e_min) + dt (i - s - draw)

    k is the share that standing leaves.
    """
    e, dt = storage.level_mwh, market.step_hours
    k = np.array([kept_share(plant, dt) for plant in market.system.plants])
    kept_mwh = k * e.previous(level_before_mwh) + (1 - k) * e.low
    if storage.inflow_mw and storage.spill_mw:
        kept_mwh += dt * (storage.inflow_mw - storage.spill_mw)
    return e == kept_mwh - dt * _draw_mw(storage, market)


def _draw_mw(storage: Storage, market: Market) -> Linear:
    """draw = sum (q_g / eta_g - eta_p q_p)"""
    groups, q_g, q_p = market.groups, storage.generate.power_mw, storage.pump.power_mw
    eta_g, eta_p = groups.values("generate_efficiency"), groups.values("pump_efficiency")
    return (1 / eta_g * q_g - eta_p * q_p) @ groups.owners


def within_room(
    storage: Storage, market: Market, outlook: Outlook, beyond_mw: Linear | float = 0.0
) -> list[Rows]:
    """least <= draw <= most, for a schedule of the plants alone, which knows no more of the system."""
    draw_mw, is_limit = _draw_mw(storage, market), np.isfinite(outlook.room_mw)
    room_mw = np.where(is_limit, outlook.room_mw, 0)
    return [
        (draw_mw + beyond_mw >= room_mw[..., 0]).where(is_limit[..., 0]),
        (draw_mw - beyond_mw <= room_mw[..., 1]).where(is_limit[..., 1]),
    ]


def pump_start_cap(
    storage: Storage,
    market: Market,
    pumping_before: Array | Linear,
    first_minute: int,
    starts_made: Array | float = 0.0,
) -> list[Rows]:
    """sum (pump starts) <= cap in each clock hour, with the starts that the first hour has had already."""
    plants = market.system.plants
    can_bind = np.array([plant.caps_pump_starts(market.step_hours) for plant in plants])
    if not can_bind.any():
        return []
    starts, counted = _starts(storage.pump, pumping_before)
    by_plant = starts @ market.groups.owners
    hour = (first_minute + np.arange(by_plant.shape[-2]) * round(60 * market.step_hours)) // 60
    cap = np.array([plant.max_pump_starts or 0 for plant in plants])
    by_hour = [by_plant[..., hour == each, :].sum(axis=-2) for each in range(hour[-1] + 1)]
    by_hour[0] += starts_made
    return [counted, *((each <= cap).where(can_bind) for each in by_hour)]


def _starts(mode: Mode, running_before: Array | Linear) -> tuple[Variable, Rows]:
    """n_t - n_{t-1} <= starts_t, and starts_t >= 0. Their cost or their cap holds them down."""
    n = mode.count
    starts = Variable(0, np.full(n.shape, np.inf))
    return starts, n - n.previous(running_before) <= starts


def through_midnight(storage: Storage, market: Market, horizon: Horizon) -> RowsAndCosts:
    """Units that run in the day's first interval and in its last get their start at midnight back.

        unbroken <= n_first        unbroken <= n_last

    For a horizon that holds either of the two. Outside it, n_first is as kept and n_last as day-ahead.
    A day that is linked to the one before has its modes, and needs no such rule.
    """
    last = len(horizon.profiles) + horizon.intervals_after - horizon.past_midnight - 1
    holds_last = 0 <= last < len(horizon.profiles)
    if market.system.initial_modes or (horizon.first_kept and not holds_last):
        return RowsAndCosts([])
    rows, costs_usd = [], []
    for mode, start_usd in _paid_starts(storage, market):
        n_first, n_last = mode.count[0], mode.count[last if holds_last else -1]
        if horizon.first_kept:
            n_first = getattr(horizon.first_kept, mode.status)[0] @ market.groups.members
        if horizon.day_ahead and not holds_last:
            n_last = getattr(horizon.day_ahead, mode.status)[-1] @ market.groups.members
        unbroken = Variable(0, market.groups.sizes)
        rows += [unbroken <= n_first, unbroken <= n_last]
        costs_usd.append(-start_usd * unbroken)
    return RowsAndCosts(rows, costs_usd)
