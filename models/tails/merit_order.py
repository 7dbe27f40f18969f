"""Bus prices that respond to the plants' output, from a merit order and without a solver.

At any bus prices L, the cost of dispatch is at least

    L . (load - plant output) - what every offer would earn at L - the most that the network could earn at L,

and the greatest such bound is at the clearing prices. So the best of a few hundred candidates for L gives
them nearly. Uniform candidates make a plain merit order. Congested ones are prices that the market has
cleared at, stretched to each price level; the network's earnings stretch with them.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from models.market.fleet import Fleet
from models.market.horizon import Market
from models.system.arrays import Array
from models.system.profiles import Profiles
from models.system.schedule import Schedule, by_plant

_COMMITTED_LEVELS, _IDLE_LEVELS, _RENEWABLE_LEVELS, _PATTERNS = 28, 8, 8, 8
_CONGESTED_USD_PER_MWH = 0.5
_DISTINCT_PATTERN = 0.03


@dataclass(frozen=True, eq=False)
class Offers:
    """Thermal supply. Minimum output is taken at any price."""

    bus: np.ndarray  # [offer]
    usd_per_mwh: Array  # [offer], or by [hour, offer] where costs change
    mw: Array  # [hour, offer]
    minimum_mw: Array  # [hour, bus]
    levels_usd_per_mwh: Array  # prices at which the merit order is told apart


@dataclass(frozen=True, eq=False)
class Candidates:
    usd_per_mwh: Array  # [candidate, bus]
    rent_usd_per_h: Array  # [candidate]: the network's earnings


def thermal_offers(
    market: Market, on: Array, profiles: Profiles, available_mw: Array, start_spread_hours: float
) -> Offers:
    """Committed segments, then idle fast-start units at average cost, then the room kept for reserve.

    `profiles` give the costs and the reserves of the hours of `on`.
    """
    fleet, penalties = market.fleet, market.rules.penalties
    reserve_mw = (
        market.needed_capacity_mw(profiles) - profiles.net_load_mw if market.products else profiles.reserve_mw
    )
    starting = np.diff(on, axis=0, prepend=on[:1]) > 0
    stopping = np.diff(on, axis=0, append=on[-1:]) < 0
    room_mw = np.where(starting, fleet.startup_range_mw, fleet.range_mw)
    room_mw = on * np.minimum(room_mw, np.where(stopping, fleet.shutdown_range_mw, fleet.range_mw))
    room_mw = np.minimum(room_mw, np.maximum(available_mw - fleet.min_mw, 0))
    slopes = _offered_slopes(fleet)
    unit, segment = np.nonzero((fleet.segment_mw > 0) & (on.max(axis=0) > 0)[:, None])
    order = np.argsort(-slopes[unit, segment])
    unit, segment = unit[order], segment[order]
    price = slopes[unit, segment]
    above_floor_mw = room_mw[:, unit] - fleet.segment_floor_mw[unit, segment]
    committed_mw = np.clip(above_floor_mw, 0, fleet.segment_mw[unit, segment])
    spinning_mw = committed_mw * fleet.offers_reserve[unit]
    held_mw = np.clip(reserve_mw[:, None] - (spinning_mw.cumsum(axis=1) - spinning_mw), 0, spinning_mw)
    holds = held_mw.any(axis=0)

    fast = np.flatnonzero(fleet.fast_start & (fleet.max_mw > 0))
    average = (fleet.full_cost_usd_per_h + fleet.coldest_start_usd / start_spread_hours)[fast] / fleet.max_mw[
        fast
    ]

    if profiles.thermal_usd_per_mwh:
        rise = np.asarray(market.cost_rise_usd_per_mwh(profiles))
        price, average = price + rise[:, unit], average + rise[:, fast]

    minimum_mw = np.zeros((len(on), len(market.system.buses)))
    np.add.at(minimum_mw.T, market.thermal_bus, (on * fleet.min_mw).T)
    scarce = _reserve_usd_per_mwh(market, profiles) + price.max(initial=0)
    extremes = [-penalties.surplus_usd_per_mwh, 0, scarce, penalties.unserved_usd_per_mwh]
    levels = np.r_[extremes, _spread(price, _COMMITTED_LEVELS), _spread(average, _IDLE_LEVELS)]
    levels = np.r_[levels, _spread(market.renewable_usd_per_mwh, _RENEWABLE_LEVELS)]
    return Offers(
        bus=market.thermal_bus[np.r_[unit, fast, unit[holds]]],
        usd_per_mwh=np.hstack([price, average, np.full((*price.shape[:-1], holds.sum()), scarce)]),
        mw=np.hstack([committed_mw - held_mw, ((1 - on) * available_mw)[:, fast], held_mw[:, holds]]),
        minimum_mw=minimum_mw,
        levels_usd_per_mwh=np.unique(levels),
    )


def _offered_slopes(fleet: Fleet) -> Array:
    """A curve that is not convex is offered at its convex hull."""
    slopes = fleet.segment_usd_per_mwh.copy()
    for unit in np.flatnonzero(~fleet.is_convex):
        used = fleet.has_segment[unit]
        slopes[unit, used] = isotonic_regression(slopes[unit, used], weights=fleet.segment_mw[unit, used]).x
    return slopes


def _reserve_usd_per_mwh(market: Market, profiles: Profiles) -> float:
    """The mean price of running short of all upward reserve."""
    products, spinning_usd_per_mwh = market.products, market.rules.penalties.reserve_usd_per_mwh
    required_mw = market.required_mw(profiles) * products.is_up
    if not required_mw.any():
        return spinning_usd_per_mwh
    usd_per_h = products.shortage_usd_per_h(required_mw) + spinning_usd_per_mwh * profiles.reserve_mw
    return float(usd_per_h.sum() / (required_mw.sum() + profiles.reserve_mw.sum()))


def congestion_rent_usd_per_h(market: Market, schedule: Schedule, load_mw: Array, lmp: Array) -> Array:
    """What load pays beyond what supply is paid, by interval."""
    paid = [
        (market.thermal_bus, schedule.thermal_mw),
        (market.renewable_bus, schedule.renewable_mw),
        (market.plant_bus, by_plant(market.system, schedule.generate_mw - schedule.pump_mw)),
    ]
    served_mw = load_mw - schedule.unserved_mw + schedule.surplus_mw
    return (lmp * served_mw).sum(axis=1) - sum((lmp[:, bus] * mw).sum(axis=1) for bus, mw in paid)


def price_candidates(market: Market, levels: Array, cleared: Candidates) -> Candidates:
    """Each level as a uniform price, and as the mean of each distinct pattern of congestion in `cleared`."""
    penalties = market.rules.penalties
    prices, rents = [np.outer(levels, np.ones(len(market.system.buses)))], [np.zeros(len(levels))]
    for index in _distinct_patterns(cleared.usd_per_mwh):
        pattern = cleared.usd_per_mwh[index]
        # The cheap side of a constraint keeps its price, be that a unit's cost or curtailment's zero.
        pivot = max(pattern.min(), 0.0)
        rise = pattern.clip(min=pivot).mean() - pivot
        stretch = np.r_[1.0, (levels[levels > pivot] - pivot) / max(rise, _CONGESTED_USD_PER_MWH)]
        prices.append(pivot + np.outer(stretch, pattern - pivot))
        rents.append(stretch * cleared.rent_usd_per_h[index])
    every = np.vstack(prices)
    lowest, highest = -penalties.surplus_usd_per_mwh, penalties.unserved_usd_per_mwh
    possible = ((lowest <= every) & (every <= highest)).all(axis=1)
    return Candidates(every[possible], np.concatenate(rents)[possible])


def plant_prices(
    market: Market,
    offers: Offers,
    candidates: Candidates,
    load_mw: Array,
    renewable_range_mw: tuple[Array, Array],
    plant_mw: Array,
) -> Array:
    """[scenario, hour, point, plant] when the plants give `plant_mw[hour, point, plant]`.

    Load and renewables are by [scenario, hour, bus or renewable].
    """
    prices = candidates.usd_per_mwh.T
    least_mw, most_mw = renewable_range_mw
    renewable_margins = prices[market.renewable_bus] - market.renewable_usd_per_mwh[:, None]
    at_plants = prices[market.plant_bus]
    margins = np.maximum(prices[offers.bus] - offers.usd_per_mwh[..., None], 0)
    earned_usd = offers.mw @ margins if margins.ndim == 2 else np.einsum("ho,hoc->hc", offers.mw, margins)
    thermal_usd = earned_usd + offers.minimum_mw @ prices
    series_mw = np.concatenate([load_mw, most_mw, least_mw], axis=-1)
    usd_per_mw = np.vstack([prices, -renewable_margins.clip(min=0), -renewable_margins.clip(max=0)])
    bound_usd = np.tensordot(series_mw, usd_per_mw, 1) - (thermal_usd + candidates.rent_usd_per_h)
    best = [(bound_usd - point_mw @ at_plants).argmax(axis=-1) for point_mw in plant_mw.swapaxes(0, 1)]
    return at_plants.T[np.stack(best, axis=-1)]


def _spread(prices: Array, count: int) -> Array:
    distinct = np.unique(prices)
    return distinct[np.linspace(0, len(distinct) - 1, min(count, len(distinct))).round().astype(int)]


def _distinct_patterns(prices: Array) -> list[int]:
    """The last congested row, and then each time the one whose shape differs most from those chosen."""
    rows = np.flatnonzero(np.ptp(prices, axis=1) > _CONGESTED_USD_PER_MWH)[::-1]
    shapes = prices[rows] - prices[rows].mean(axis=1, keepdims=True)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    distance = np.full(len(rows), np.inf)
    chosen: list[int] = []
    while len(chosen) < _PATTERNS and distance.max(initial=0) > _DISTINCT_PATTERN:
        farthest = distance.argmax()
        chosen.append(int(rows[farthest]))
        distance = np.minimum(distance, np.linalg.norm(shapes - shapes[farthest], axis=1))
    return chosen
