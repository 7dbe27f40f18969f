"""Line limits, which join a model one by one, each for one interval, outage and direction.

    F_b     the limit's flow for a MW injected at bus b, in its direction and after its outage
    Psi_l   the same for a degree of phase shift on line l
    o       the line's overload in that interval, which all its limits share

Unserved load begins as one total for each island. Each limit takes it to lie at the bus that relieves it
most, which can only make the model cheaper than the truth. Where a solution gains by that, the buses that
relieve most are placed: they get variables of their own, and only the rest of the total is still unplaced.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from models.constraints.linear import Linear, Rows, RowsAndCosts, Variable
from models.constraints.network import Network
from models.market.horizon import Horizon, Market
from models.market.security import INTACT, Limit
from models.system.arrays import Array, Mask

_ROUNDING = 1e-9  # Solvers ignore smaller coefficients.


@dataclass(frozen=True, eq=False)
class Slacks:
    """A cell is 0 until it has a variable."""

    overload_mw: Linear  # [interval, line]
    has_overload: Mask
    unserved_mw: Linear  # [interval, bus]
    is_placed: Mask


def no_slacks(market: Market, horizon: Horizon) -> Slacks:
    by_bus = np.zeros(horizon.profiles.load_mw.shape)
    by_line = np.zeros((len(by_bus), len(market.system.lines)))
    return Slacks(Linear(by_line), by_line != 0, Linear(by_bus), by_bus != 0)


def with_overloads(
    slacks: Slacks, market: Market, horizon: Horizon, limits: list[Limit]
) -> tuple[Slacks, RowsAndCosts]:
    """The lines of these limits get an overload, which costs its penalty."""
    t, line, _, _ = np.transpose(limits)
    has_overload = slacks.has_overload.copy()
    has_overload[t, line] = True
    is_new = has_overload & ~slacks.has_overload
    o = Variable(0, np.full(is_new.sum(), np.inf))
    hours = horizon.interval_hours(market)[np.nonzero(is_new)[0]]
    cost_usd = hours * market.rules.penalties.overload_usd_per_mwh * o
    slacks = replace(slacks, overload_mw=slacks.overload_mw + o.spread(is_new), has_overload=has_overload)
    return slacks, RowsAndCosts([], [cost_usd])


def line_limits(
    network: Network,
    slacks: Slacks,
    market: Market,
    horizon: Horizon,
    limits: list[Limit],
    weights: sparse.csr_array,
) -> Rows:
    """sum F_b (supply - load + unserved) + sum Psi_l shift <= rating + o

    `weights[limit, line]` gives each limit's flow as a sum of intact flows. A zone's buses share their F,
    unless the line is radial.
    """
    grid, load_mw = market.grid, horizon.profiles.load_mw
    t, line, _, _ = np.transpose(limits)
    F = grid.shift_factors(weights)
    F[np.abs(F) < _ROUNDING] = 0
    is_radial = grid.is_radial[line, None]
    flow_mw = network.zone_supply_mw.sums_at(t, F[:, network.zone_bus] * ~is_radial)
    if is_radial.any():
        flow_mw += network.supply_mw.sums_at(t, F[:, network.site_bus] * is_radial)
    flow_mw -= np.einsum("kb,kb->k", F, load_mw[t])

    island = grid.island[grid.from_bus[line], None]
    is_placed = slacks.is_placed[t] & (grid.island == island)
    may_shed = (sheddable_mw(horizon) > 0)[t] & (grid.island == island) & ~is_placed
    best = np.nan_to_num(F.min(axis=1, keepdims=True, where=may_shed, initial=np.inf), posinf=0)
    flow_mw += network.unserved_mw.sums_at(t, best * (np.arange(grid.islands) == island))
    if is_placed.any():
        flow_mw += slacks.unserved_mw.sums_at(t, (F - best) * is_placed)

    def psi(lines: np.ndarray) -> Array:
        across = F[:, grid.from_bus[lines]] - F[:, grid.to_bus[lines]]
        return (across - weights[:, lines].toarray()) * np.radians(grid.mw_per_radian[lines])

    if len(shifted := np.flatnonzero(grid.shift_radians)):
        flow_mw += psi(shifted) @ np.degrees(grid.shift_radians[shifted])
    if network.shift_move_degrees.size:
        flow_mw += network.shift_move_degrees.sums_at(t, psi(np.array(market.system.adjustable_lines)))
    return flow_mw <= rating_mw(market, limits) + slacks.overload_mw[t, line]


def rating_mw(market: Market, limits: list[Limit]) -> Array:
    _, line, outage, _ = np.transpose(limits)
    return np.where(outage == INTACT, market.grid.limit_mw[line], market.grid.emergency_limit_mw[line])


def placed_unserved(
    network: Network, slacks: Slacks, market: Market, horizon: Horizon, buses: Mask
) -> tuple[Slacks, RowsAndCosts]:
    """These [interval, bus] get their own unserved load, up to their load. In their intervals and islands:

    0 <= the island's unserved load - that of its placed buses <= the load of its other buses
    """
    grid, most_mw = market.grid, sheddable_mw(horizon)
    unserved_mw = slacks.unserved_mw + Variable(0, most_mw[buses]).spread(buses)
    is_placed = slacks.is_placed | buses
    rest_mw = network.unserved_mw - unserved_mw.sum_by(grid.island, grid.islands)
    room_mw, is_new = grid.island_totals(np.where(is_placed, 0, most_mw)), grid.island_totals(buses) > 0
    has_room = np.isfinite(room_mw)
    rows = [
        (rest_mw >= 0).where(is_new),
        (rest_mw <= np.where(has_room, room_mw, 0)).where(is_new & has_room),
    ]
    return replace(slacks, unserved_mw=unserved_mw, is_placed=is_placed), RowsAndCosts(rows)


def sheddable_mw(horizon: Horizon) -> Array:
    load_mw = horizon.profiles.load_mw
    return np.maximum(load_mw, 0) if horizon.sheds_only_load else np.full(load_mw.shape, np.inf)
