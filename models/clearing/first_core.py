"""Which statuses a large relaxation leaves open at first, by a dispatch that knows no commitment.

In that LP a unit offers any output at its average cost. It is quick, and finds most line limits too.
"""

from dataclasses import replace

import numpy as np

from models.clearing.clearing import Clearing
from models.clearing.factory import Model
from models.clearing.pricing import bus_prices
from models.solvers.live_lp import solve_lp
from models.solvers.program import Program
from models.solvers.sifting import Guess
from models.system.arrays import Array

# Of net load and reserve. The most profitable units are on up to the first share, and off beyond the last.
_SURELY_ON, _SURELY_OFF = 0.97, 1.04


def first_core(clearing: Clearing) -> Guess:
    model = clearing.model
    market, profiles = model.market, model.horizon.profiles
    solved = solve_lp(clearing, _without_commitment(model))
    prices = bus_prices(clearing, solved)
    margin_usd_per_mwh = prices[:, market.thermal_bus] - _average_usd_per_mwh(model)
    on = model.columns.of(model.thermal.on)
    low, high = model.program.low[on], model.program.high[on]
    order = np.argsort(-margin_usd_per_mwh.round(6), axis=1, kind="stable")
    offered_mw = np.take_along_axis((high - low) * market.fleet.max_mw, order, axis=1)
    ahead_mw = np.empty(on.shape)
    np.put_along_axis(ahead_mw, order, offered_mw.cumsum(axis=1) - offered_mw, axis=1)
    ahead_mw += (low @ market.fleet.max_mw)[:, None]
    needed_mw = market.needed_capacity_mw(profiles)[:, None]
    surely_on = (ahead_mw < _SURELY_ON * needed_mw) & (margin_usd_per_mwh > 1e-6)
    maybe_on = (ahead_mw < _SURELY_OFF * needed_mw) | (margin_usd_per_mwh > -1e-6)
    return Guess(solved, surely_on, maybe_on, model.columns.of(model.thermal.reserve_mw))


def _average_usd_per_mwh(model: Model) -> Array:
    return model.market.fleet.average_usd_per_mwh + model.market.cost_rise_usd_per_mwh(model.horizon.profiles)


def _without_commitment(model: Model) -> Program:
    """Of the rows that hold thermal units, only the balances stay."""
    program, thermal, network = model.program, model.thermal, model.network
    fleet, on = thermal.fleet, model.columns.of(thermal.on)
    segments = model.columns.of(thermal.segments_mw)
    is_balance = model.rows_with(network.load_mw, network.zone_supply_mw) & np.isfinite(program.row_low)
    of_units = model.rows_with(
        thermal.on,
        thermal.start,
        thermal.stop,
        thermal.segments_mw,
        thermal.reserve_mw,
        *([model.reserves.held_mw] if model.reserves else []),
    )
    is_kept = is_balance | ~of_units
    usd_per_mw = model.market.step_hours * _average_usd_per_mwh(model)
    cost = program.cost.copy()
    cost[on] = usd_per_mw * fleet.min_mw
    is_open = program.is_open[on][:, fleet.segment_owner]
    cost[segments] = np.where(is_open, usd_per_mw[..., fleet.segment_owner], cost[segments])
    is_unused = (is_kept @ abs(program.matrix) == 0) & np.isfinite(program.low)
    is_unused[model.columns.of(network.shift_up_degrees)] = False
    is_unused[model.columns.of(network.shift_down_degrees)] = False
    row_low, row_high = (
        np.where(is_kept, program.row_low, -np.inf),
        np.where(is_kept, program.row_high, np.inf),
    )
    return replace(program, cost=cost, row_low=row_low, row_high=row_high).fixing(is_unused, program.low)
