"""Prices of energy and reserve, from the duals of a dispatch LP."""

from dataclasses import dataclass, replace

import numpy as np

from models.clearing.clearing import Clearing, begin_clearing
from models.clearing.factory import Factory, Model
from models.constraints.non_convex import bend_units
from models.market.security import Limit
from models.solvers.live_lp import solve_lp
from models.solvers.program import LpResult, Program
from models.system.arrays import Array, Mask
from models.system.reserves import SPINNING_PRICE_STEPS

_MORE_LOAD_MW = 1e-3
_MORE_SHORTAGE_MW = 2 * _MORE_LOAD_MW
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Prices:
    lmp_usd_per_mwh: Array  # [interval, bus]
    reserve_usd_per_mwh: Array  # [interval, reserve]: the plain spinning reserve, and then the products
    limit_usd_per_mwh: dict[Limit, float]  # what a MW more on a line would save, where that is anything


def dispatch_prices(factory: Factory, clearing: Clearing, dispatch: LpResult, is_capped: bool) -> Prices:
    """Under ELMP a running fast-start unit may be partly committed, and set the price.

    A cap on penalties is no offer, so where one holds the dispatch it is left out. The plants then keep
    their power, and the rest of the system sets the prices.
    """
    model = clearing.model
    is_fixed = clearing.program.integer.copy()
    if is_capped and model.storage:
        uncapped = replace(model.horizon, most_delivery_usd=np.inf, most_penalty_usd=np.inf)
        clearing = begin_clearing(
            factory, uncapped, clearing.lazy.nearly_full(dispatch.whole_x), clearing.clock
        )
        is_fixed[model.columns.of(model.storage.generate.extra_mw)] = True
        is_fixed[model.columns.of(model.storage.pump.extra_mw)] = True
        dispatch = solve_lp(clearing, clearing.program.fixing(is_fixed, dispatch.x), must_finish=True)
    fixed = clearing.program.fixing(is_fixed, dispatch.x)
    if clearing.model.thermal.relaxed_in_pricing.any():
        fixed = _partly_committed(clearing.model, fixed)
        dispatch = solve_lp(clearing, fixed, must_finish=True)
    return market_prices(factory, clearing, fixed, dispatch)


def market_prices(factory: Factory, clearing: Clearing, program: Program, solved: LpResult) -> Prices:
    """The prices of `solved`, which solves `program`: the model's, with other bounds on its integers.

    Where output that cannot fall just meets the load, the surplus penalty is a valid dual although nothing
    is in surplus. The cost of a little more load then stands instead.
    """
    model, short_mw = clearing.model, clearing.model.values(solved.x, clearing.model.network.reserve_short_mw)
    if (short_mw > _ROUNDING).any():
        solved = solve_lp(clearing, _at_reserve_steps(model, program, short_mw), must_finish=True)
    prices = bus_prices(clearing, solved)
    above_penalty = prices + model.market.rules.penalties.surplus_usd_per_mwh
    has_surplus = (model.values(solved.x, model.network.surplus_mw) > _ROUNDING).any(axis=1, keepdims=True)
    is_spurious = np.any((np.abs(above_penalty) < _ROUNDING) & ~has_surplus, axis=1, keepdims=True)
    if not is_spurious.any():
        return _with_other_prices(prices, clearing, solved)
    profiles = model.horizon.profiles
    more_mw = _MORE_LOAD_MW * (is_spurious & (above_penalty < _ROUNDING))
    horizon = replace(model.horizon, profiles=replace(profiles, load_mw=profiles.load_mw + more_mw))
    loaded = begin_clearing(factory, horizon, clearing.lazy.nearly_full(solved.whole_x), clearing.clock)
    low, high = (
        np.where(program.integer, vars(program)[end], vars(loaded.program)[end]) for end in ("low", "high")
    )
    program = _at_reserve_steps(loaded.model, replace(loaded.program, low=low, high=high), short_mw)
    solved = solve_lp(loaded, program, must_finish=True)
    return _with_other_prices(bus_prices(loaded, solved, profiles.load_mw < 0), loaded, solved)


def _at_reserve_steps(model: Model, program: Program, short_mw: Array) -> Program:
    """In pricing, a shortage of the plain reserve costs the step that it has reached, and can hardly grow.

    So the reserve's price is that step's, or the cost of the last MW that was held if that is more.
    """
    market, is_short = model.market, short_mw > _ROUNDING
    from_share, price_share = np.transpose(SPINNING_PRICE_STEPS)
    depth = (short_mw[is_short] - _ROUNDING) / model.horizon.profiles.reserve_mw[is_short]
    columns = model.columns.of(model.network.reserve_short_mw)[is_short]
    cost, high = program.cost.copy(), program.high.copy()
    top_usd_per_mw = market.step_hours * market.rules.penalties.reserve_usd_per_mwh
    cost[columns] = top_usd_per_mw * price_share[np.searchsorted(from_share, depth) - 1]
    high[columns] = np.minimum(high[columns], short_mw[is_short] + _MORE_SHORTAGE_MW)
    return replace(program, cost=cost, high=high)


def _with_other_prices(lmp_usd_per_mwh: Array, clearing: Clearing, solved: LpResult) -> Prices:
    """A product is also paid for those that it counts toward. What is not required has no price."""
    model, market = clearing.model, clearing.model.market
    columns = np.column_stack([model.columns.of(required) for required in model.requirements])
    usd_per_mwh = -(solved.duals @ model.program.matrix)[columns] / market.step_hours
    usd_per_mwh = usd_per_mwh.clip(min=0) * (model.program.low[columns] > 0)
    spinning = np.minimum(usd_per_mwh[:, 0], market.rules.penalties.reserve_usd_per_mwh)
    by_limit = {
        limit: usd / market.step_hours
        for limit, usd in clearing.lazy.relief_usd_per_mw(solved.lazy_duals).items()
    }
    return Prices(
        lmp_usd_per_mwh, np.c_[spinning, usd_per_mwh[:, 1:] @ market.products.serves.T] + 0.0, by_limit
    )


def bus_prices(clearing: Clearing, solved: LpResult, is_negative: Mask | None = None) -> Array:
    """The marginal cost of an island's load, and what each line limit adds at a bus.

    One more MW of load can always be shed. Where load `is_negative`, it can be one MW less of surplus.
    """
    model, market = clearing.model, clearing.model.market
    by_island = -(solved.duals @ model.program.matrix)[model.columns.of(model.network.load_mw)]
    usd_per_mw = by_island[:, market.grid.island] + clearing.lazy.congestion_usd_per_mw(solved.lazy_duals)
    penalties = market.rules.penalties
    is_negative = model.horizon.profiles.load_mw < 0 if is_negative is None else is_negative
    floor = np.where(is_negative, -penalties.surplus_usd_per_mwh, -np.inf)
    hours = model.horizon.interval_hours(market)[:, None]
    return np.clip(usd_per_mw / hours, floor, penalties.unserved_usd_per_mwh) + 0.0


def _partly_committed(model: Model, fixed: Program) -> Program:
    thermal, low, high = model.thermal, fixed.low.copy(), fixed.high.copy()
    for variable in (thermal.on, thermal.start, thermal.stop):
        columns = model.columns.of(variable)[:, thermal.relaxed_in_pricing]
        low[columns] = 0
        if variable is not thermal.on:
            high[columns] = 1
    low[model.columns.of(model.past_bends)[:, thermal.relaxed_in_pricing[bend_units(thermal)]]] = 0
    for count in model.counts:
        low[model.columns.of(count.total)] = 0
    return replace(fixed, low=low, high=high)
