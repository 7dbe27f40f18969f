"""Pumped storage. Identical units are counted, and `copies` repeats the block for each scenario."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from models.constraints.part import Part, Rows, Terms, at_most, each, equal, linear, variable
from models.market.horizon import Horizon, Market
from models.market.reachable import must_stay_idle
from models.system.arrays import Array
from models.system.rules import RESERVE_BACKING_HOURS

# A pinned plant repeats another solve's rounding errors.
_PINNED_SLACK_MWH = 1e-4


@dataclass(frozen=True, eq=False)
class Mode:
    """Generating or pumping, by [copy, interval, group]. Power is `min_mw * count + extra_mw`."""

    name: str  # as in `PshUnit`'s fields
    status: str  # the field of a schedule and of a state
    count: cp.Variable
    extra_mw: cp.Variable
    min_mw: Array
    range_mw: Array

    def power(self, slots: int, weights: Array) -> Terms:
        """`weights[row, group] @ power` in each interval."""
        return [(each(slots, weights * self.min_mw), self.count), (each(slots, weights), self.extra_mw)]


@dataclass(frozen=True, eq=False)
class Storage:
    copies: int
    intervals: int
    generate: Mode
    pump: Mode
    level_mwh: cp.Variable  # [copy, interval, plant]

    @property
    def slots(self) -> int:
        return self.copies * self.intervals

    def net_output(self, weights: Array) -> Terms:
        return self.generate.power(self.slots, weights) + self.pump.power(self.slots, -weights)

    def change(self, width: int) -> sparse.csr_array:
        """x_t - x_{t-1}, without what precedes the first interval."""
        size = self.intervals * width
        return each(self.copies, sparse.eye_array(size) - sparse.eye_array(size, k=-width))

    def into_first(self, width: int) -> sparse.csr_array:
        """Places a vector in the first interval of every copy."""
        return sparse.vstack([sparse.eye_array(self.intervals * width, width, format="csr")] * self.copies)

    def last(self, width: int) -> sparse.csr_array:
        size = self.intervals * width
        return each(self.copies, sparse.eye_array(width, size, k=size - width))


def storage_variables(
    market: Market, intervals: int, copies: int = 1, window: Horizon | None = None
) -> Storage:
    groups, plants = market.groups, market.system.plants
    pinned = window.pinned if window else None
    ones = np.ones((copies * intervals, 1))
    is_stuck = groups.owners @ _stuck_plants(market, window)

    def mode(name: str, status: str) -> Mode:
        min_mw = groups.values(f"{name}_min_mw")
        range_mw = groups.values(f"{name}_max_mw") - min_mw
        if pinned is None:
            most = ones * groups.able_to(name) * (is_stuck * min_mw == 0)
            return Mode(name, status, variable(0, most, True), variable(0, most * range_mw), min_mw, range_mw)
        running = getattr(pinned, status) @ groups.members
        extra_mw = np.clip(
            getattr(pinned, f"{name}_mw") @ groups.members - running * min_mw, 0, running * range_mw
        )
        count, extra = variable(running, running, True), variable(extra_mw, extra_mw)
        return Mode(name, status, count, extra, min_mw, range_mw)

    slack_mwh = 0.0 if pinned is None else _PINNED_SLACK_MWH
    floor_mwh = np.array([plant.min_level_mwh for plant in plants]) - slack_mwh
    level = variable(floor_mwh, ones * [plant.max_level_mwh + slack_mwh for plant in plants])
    return Storage(copies, intervals, mode("generate", "generating"), mode("pump", "pumping"), level)


def _stuck_plants(market: Market, window: Horizon | None) -> list[bool]:
    """Which plants cannot run and return to their level. A solver would try every schedule to learn it."""
    plants = market.system.plants
    if window is None or window.day_end is not None or (window.day_ahead is None and window.intervals_after):
        return [False] * len(plants)
    day_intervals = len(window.day_ahead or window.profiles)
    return [must_stay_idle(plant, market.step_hours, day_intervals) for plant in plants]


def operation(
    x: Storage, market: Market, level_mwh: Array | cp.Expression, pumping: Array | cp.Expression
) -> Rows:
    """The rules that hold in the window and in the tail, from the level and the pumps running before."""
    return (
        _ranges(x)
        + _one_mode(x, market)
        + _water_balance(x, market, level_mwh)
        + _pump_starts(x, market, pumping)
    )


def window_part(x: Storage, market: Market, horizon: Horizon) -> Part:
    groups, state = market.groups, horizon.state
    level_mwh = horizon.start_level_mwh(market)
    off = np.zeros(len(groups.units))
    before = (state.generating @ groups.members, state.pumping @ groups.members) if state else (off, off)
    rows = operation(x, market, level_mwh, before[1])
    cost: cp.Expression | float = 0.0
    for mode, running in zip((x.generate, x.pump), before, strict=True):
        start_usd = groups.values(f"{mode.name}_start_cost_usd")
        if start_usd.any():
            starts, counted = _starts(x, mode, running)
            rows += counted
            cost = cost + np.tile(start_usd, x.slots) @ starts
            if horizon.first_kept is None or not horizon.intervals_after:
                unbroken, at_both_ends = _through_midnight(x, mode, market, horizon)
                rows += at_both_ends
                cost = cost - start_usd @ unbroken
    return Part(rows, cost)


def _through_midnight(x: Storage, mode: Mode, market: Market, horizon: Horizon) -> tuple[cp.Variable, Rows]:
    """Units that run in the day's first interval and in its last get their start at midnight back.

    A window that does not reach the day's end expects the day-ahead plan there.
    """
    members, groups = market.groups.members, len(mode.min_mw)
    first, last = mode.count[:groups], mode.count[-groups:]
    if horizon.first_kept:
        first = getattr(horizon.first_kept, mode.status)[0] @ members
    if horizon.intervals_after and horizon.day_ahead:
        last = getattr(horizon.day_ahead, mode.status)[-1] @ members
    unbroken = variable(0, market.groups.sizes)
    return unbroken, [unbroken <= first, unbroken <= last]


def plant_reserve(x: Storage, market: Market, horizon: Horizon) -> tuple[cp.Variable, Rows]:
    """Reserve is headroom of running turbines, with water to sustain it."""
    plants, owners = market.system.plants, market.groups.owners.T
    offers = np.array([plant.offers_reserve for plant in plants], dtype=bool)
    efficiency = np.array([min(unit.generate_efficiency for unit in plant.units) for plant in plants])
    floor_mwh = np.array([plant.min_level_mwh for plant in plants])
    backed_mw = np.full((x.slots, len(plants)), np.inf)
    if horizon.pinned:  # Its levels are known, and the slack in their bounds is no water.
        backed_mw = np.maximum(horizon.pinned.level_mwh - floor_mwh, 0) * efficiency / RESERVE_BACKING_HOURS
    reserve_mw = variable(0, np.where(offers, backed_mw, 0.0))
    chosen = np.eye(len(plants))[offers]
    if not offers.any():
        return reserve_mw, []
    headroom: Terms = [
        (each(x.slots, chosen), reserve_mw),
        (each(x.slots, owners[offers]), x.generate.extra_mw),
        (each(x.slots, -owners[offers] * x.generate.range_mw), x.generate.count),
    ]
    if horizon.pinned:
        return reserve_mw, at_most(headroom)
    water: Terms = [
        (each(x.slots, chosen * RESERVE_BACKING_HOURS / efficiency), reserve_mw),
        (each(x.slots, -chosen), x.level_mwh),
    ]
    return reserve_mw, at_most(headroom) + at_most(water, -np.tile(floor_mwh[offers], x.slots))


def _ranges(x: Storage) -> Rows:
    return [
        mode.extra_mw <= each(x.slots, np.diag(mode.range_mw)) @ mode.count
        for mode in (x.generate, x.pump)
        if mode.range_mw.any()
    ]


def _one_mode(x: Storage, market: Market) -> Rows:
    """Turbines run only in a plant's generating mode and pumps only outside it."""
    groups = market.groups
    generates = variable(0, np.ones(x.level_mwh.size), integer=True)
    allowed = each(x.slots, groups.owners * groups.sizes[:, None])
    return [
        x.generate.count <= allowed @ generates,
        x.pump.count + allowed @ generates <= np.tile(groups.sizes, x.slots),
    ]


def _water_balance(x: Storage, market: Market, level_mwh: Array | cp.Expression) -> Rows:
    """e_t = e_{t-1} + dt * (pump efficiency * pumping - generation / turbine efficiency)"""
    groups, plants = market.groups, len(market.system.plants)
    per_interval = groups.owners.T * market.step_hours
    terms: Terms = [
        (x.change(plants), x.level_mwh),
        *x.generate.power(x.slots, per_interval / groups.values("generate_efficiency")),
        *x.pump.power(x.slots, -per_interval * groups.values("pump_efficiency")),
    ]
    return equal(terms, _first(x, level_mwh))


def _pump_starts(x: Storage, market: Market, pumping: Array | cp.Expression) -> Rows:
    plants = market.system.plants
    caps = np.array([np.inf if plant.max_pump_starts is None else plant.max_pump_starts for plant in plants])
    capped = caps < market.groups.able_to("pump") @ market.groups.owners
    if not capped.any():
        return []
    starts, rows = _starts(x, x.pump, pumping)
    return [*rows, each(x.slots, market.groups.owners.T[capped]) @ starts <= np.tile(caps[capped], x.slots)]


def _starts(x: Storage, mode: Mode, running: Array | cp.Expression) -> tuple[cp.Variable, Rows]:
    starts = variable(0, np.full(mode.count.size, np.inf))
    return starts, [linear([(x.change(len(mode.min_mw)), mode.count)]) - starts <= _first(x, running)]


def _first(x: Storage, before: Array | cp.Expression) -> ArrayLike:
    return x.into_first(before.size) @ before
