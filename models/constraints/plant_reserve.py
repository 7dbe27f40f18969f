"""The reserve that plants can hold. Symbols are those of `storage.py`, and:

r              a plant's plain spinning reserve        h_g, h_p   the headroom of running turbines and pumps
r_up, r_down   its products in each direction          H          the hours that a reserve must last
r_smooth       those of r_up that no pump may drop for
"""

from dataclasses import dataclass

import numpy as np

from models.constraints.linear import Bounds, Linear, Rows, Variable, given
from models.constraints.reserves import Reserves
from models.constraints.storage import Mode, Storage, available
from models.market.horizon import Horizon, Market
from models.system.arrays import Array
from models.system.rules import RESERVE_BACKING_HOURS


@dataclass(frozen=True, eq=False)
class PlantReserve:
    spinning_mw: Variable  # r
    pinned_level_mwh: Variable | None  # given. It stands for e, whose rounding errors are no water.
    available_mw: dict[str, Variable]  # given: by mode, the most x of the units that may fail
    rows: list[Rows]
    headroom_mw: tuple[Variable, ...] = ()  # h of the units that may fail


def plant_reserve(
    storage: Storage, market: Market, reserves: Reserves | None, is_pinned: bool
) -> PlantReserve:
    """For the plants that offer reserve; the others have r = 0. A plant is in one mode, so q_g or q_p is 0.

        r <= h_g                     H / eta_g (r + r_up - q_p) <= e - e_min
        r + r_smooth <= h_g + x_p    H eta_p (r_down - x_g) <= e_max - e
        r + r_up <= h_g + q_p        r_down <= x_g + h_p

    Powers are summed over its groups. eta_g is its lowest, and eta_p its highest.
    """
    plants, owners = market.system.plants, market.groups.owners
    offers = np.array([plant.offers_reserve for plant in plants], dtype=bool)
    level = storage.level_mwh
    r = Variable(0, np.where(offers, np.full(level.shape, np.inf), 0.0))
    if not offers.any():
        return PlantReserve(r, None, {}, [])
    pinned_level_mwh = given(level.shape) if is_pinned else None
    e, H = pinned_level_mwh or level, RESERVE_BACKING_HOURS
    eta_g = np.array([min(unit.generate_efficiency for unit in plant.units) for plant in plants])
    h_g, turbines_mw, rows, own_h_g = _headroom(storage.generate, market)
    if reserves is None:
        rows += [(r <= h_g).where(offers), (H / eta_g * r <= e - level.low).where(offers)]
        return PlantReserve(r, pinned_level_mwh, {"generate": turbines_mw}, rows, own_h_g)

    products = market.products
    r_up, r_down, r_smooth = (
        reserves.of_plants(chosen)
        for chosen in (products.is_up, ~products.is_up, products.is_up & ~products.by_dropping_pumps)
    )
    h_p, pumps_mw, pump_rows, own_h_p = _headroom(storage.pump, market)
    x_g, x_p, q_p = (
        each @ owners for each in (storage.generate.extra_mw, storage.pump.extra_mw, storage.pump.power_mw)
    )
    eta_p = np.array(
        [max((unit.pump_efficiency for unit in each.units if unit.pump_max_mw), default=1) for each in plants]
    )
    by_plant = [
        r <= h_g,
        r + r_smooth <= h_g + x_p,
        r + r_up <= h_g + q_p,
        H / eta_g * (r + r_up - q_p) <= e - level.low,
        H * eta_p * (r_down - x_g) <= level.high - e,
        r_down <= x_g + h_p,
    ]
    rows += pump_rows + [each.where(offers) for each in by_plant]
    return PlantReserve(
        r, pinned_level_mwh, {"generate": turbines_mw, "pump": pumps_mw}, rows, own_h_g + own_h_p
    )


def _headroom(mode: Mode, market: Market) -> tuple[Linear, Variable, list[Rows], tuple[Variable, ...]]:
    """sum (R n - x). A unit that may fail has its own h <= R n - x, and h <= what is available - x."""
    groups = market.groups
    whole_mw, may_fail = mode.range_mw * mode.count - mode.extra_mw, groups.may_fail
    available_mw = given(whole_mw[:, may_fail].shape)
    if not may_fail.any():
        return whole_mw @ groups.owners, available_mw, [], ()
    h = Variable(0, np.full(available_mw.shape, np.inf))
    rows = [h <= whole_mw[:, may_fail], h <= available_mw - mode.extra_mw[:, may_fail]]
    return (whole_mw * ~may_fail) @ groups.owners + h @ groups.owners[may_fail], available_mw, rows, (h,)


def plant_reserve_bounds(
    held: PlantReserve, storage: Storage, market: Market, horizon: Horizon
) -> list[Bounds]:
    bounds, may_fail = [], market.groups.may_fail
    if held.pinned_level_mwh and horizon.pinned:
        level_mwh: Array = np.clip(horizon.pinned.level_mwh, storage.level_mwh.low, storage.level_mwh.high)
        bounds.append(held.pinned_level_mwh.at(level_mwh))
    for mode, variable in held.available_mw.items() if may_fail.any() else ():
        _, most_mw = available(mode, market, horizon.plant_outlook(market).cut(0, len(horizon.profiles)))
        bounds.append(variable.at(most_mw[:, may_fail]))
    return bounds
