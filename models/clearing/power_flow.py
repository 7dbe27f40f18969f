"""What a solution does to the network."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from models.clearing.factory import Model
from models.constraints.line_limits import Slacks
from models.constraints.linear import Linear
from models.system.arrays import Array, Mask

BROKEN_MW = 1e-5
_ROUNDING_MW = 1e-7


@dataclass(frozen=True, eq=False)
class PowerFlow:
    """Each is by [interval, bus] or [interval, line]."""

    unserved_mw: Array
    flow_mw: Array
    paid_mw: Array  # the overload that the solution pays for
    excess_mw: Array  # over the line's worst limit
    outage: np.ndarray  # of that limit
    direction: np.ndarray

    @property
    def is_broken(self) -> Mask:
        return self.excess_mw > self.paid_mw + BROKEN_MW

    @property
    def overload_mw(self) -> Array:
        return np.where(self.is_broken, self.excess_mw, self.paid_mw)


def power_flow(model: Model, slacks: Slacks, value: Callable[[Linear], Array]) -> PowerFlow:
    """Unserved load that is not placed is spread over the buses that are not, in proportion to their load."""
    market, network = model.market, model.network
    grid, load_mw = market.grid, model.horizon.profiles.load_mw
    unserved_mw, paid_mw = value(slacks.unserved_mw), value(slacks.overload_mw)
    rest_mw = value(network.unserved_mw) - grid.island_totals(unserved_mw)
    if rest_mw.max() > _ROUNDING_MW:
        share = np.maximum(load_mw, 1e-15) * ~slacks.is_placed + 1e-30
        rest_mw = np.where(rest_mw > _ROUNDING_MW, rest_mw, 0)
        unserved_mw = unserved_mw + share * (rest_mw / grid.island_totals(share))[:, grid.island]
    if not len(grid.limit_mw):
        return PowerFlow(unserved_mw, *[paid_mw] * 5)
    injection_mw = unserved_mw - load_mw
    injection_mw[:, network.site_bus] += value(network.supply_mw)
    shift_radians = np.tile(grid.shift_radians, (len(load_mw), 1))
    if network.shift_up_degrees.size:
        shift_radians[:, market.system.adjustable_lines] += np.radians(value(network.shift_move_degrees))
    flow_mw = grid.flows_mw(injection_mw, shift_radians)
    return PowerFlow(unserved_mw, flow_mw, paid_mw, *market.security.worst_limits(flow_mw))
