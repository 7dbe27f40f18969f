"""Of schedules that cost the same, choose by rule and not by the solver's whim.

Real time is bound by the day-ahead schedule, and a window by the one before, so a tie would decide
later costs, even whether load is shed. The rule prefers thermal units on, larger ones first, except those
that real time can add at once and for nothing; and plants at rest, above all in early intervals. The plan
loads the units that ramp most slowly, so that others keep the room, and a window stays as near it as it can.
"""

from dataclasses import replace

import numpy as np

from models.clearing.clearing import Clearing
from models.clearing.factory import Model
from models.clearing.pricing import bus_prices
from models.constraints.linear import Variable
from models.market.fleet import Fleet
from models.market.tail import PriceTail
from models.solvers.clock import OutOfTime
from models.solvers.incumbent import Incumbent
from models.solvers.program import Infeasible, LpResult, Program
from models.solvers.search import with_preference
from models.system.arrays import Array, Mask
from models.system.schedule import Schedule

# With more open statuses than these, only units that would break even are reconsidered.
_SMALL_DAY, _SMALL_WINDOW = 150, 60
_PREFERENCE_USD = 0.01  # for a unit and an hour, at most
_LEVEL_USD = 0.1  # for the water of an hour at a plant's full power
_OUTPUT_USD_PER_MW = 1e-4
_BREAK_EVEN_USD_PER_H = 1e-4


def settle_ties(clearing: Clearing, best: Incumbent, may_branch: bool) -> LpResult:
    model, program, dispatch = clearing.model, clearing.program, best.dispatch
    horizon = model.horizon
    assert dispatch
    is_last = not (horizon.intervals_after or horizon.past_midnight)
    # Nothing follows the last window, and the extensive form is too large to search twice.
    if horizon.reference and (is_last or isinstance(horizon.tail, PriceTail)):
        return dispatch
    preference_usd = _preference_usd(model) * program.integer
    is_open = (preference_usd != 0) & program.is_open
    preferring = replace(program, cost=program.cost + preference_usd)
    is_large = is_open.sum() > (_SMALL_WINDOW if horizon.day_ahead else _SMALL_DAY) or not may_branch
    if horizon.reference and not (is_large and horizon.intervals_after):
        preferring = _towards_reference(model, horizon.reference, preferring, dispatch.x)
    if not (horizon.reference or is_large):
        preferring = _slow_ramps_first(model, preferring)
    if is_large:
        reconsidered = is_open & _off_at_break_even(clearing, dispatch)
        if not reconsidered.any() and (horizon.intervals_after or not horizon.reference):
            return dispatch
        preferring = preferring.fixing(is_open & ~reconsidered, dispatch.x)
    try:
        found = with_preference(best, preferring)
    except (OutOfTime, Infeasible):  # The second only by rounding errors, since `dispatch` is a solution.
        return dispatch
    return (
        dispatch
        if found.objective > max(dispatch.objective, best.bound + best.absolute_gap) + 1e-6
        else found
    )


def _preference_usd(model: Model) -> Array:
    """A small cost for each status column. Earlier intervals and units weigh more, so none are equal."""
    fleet, storage, groups = model.thermal.fleet, model.storage, model.market.groups
    size = fleet.max_mw / fleet.max_mw.max(initial=1e-9)
    weights = [(model.thermal.on, np.where(_free_to_add(fleet), size, -size))]
    if storage:
        offers_reserve = groups.owners @ [plant.offers_reserve for plant in model.market.system.plants]
        spins_for_nothing = (offers_reserve > 0) & (storage.generate.min_mw == 0)
        weights.append((storage.generate.count, np.where(spins_for_nothing, -0.1, 0.7)))
        weights.append((storage.pump.count, np.ones(len(groups.units))))
    preference_usd = np.zeros(len(model.program.cost))
    for variable, weight in weights:
        intervals, units = variable.shape
        by_interval = np.geomspace(1, 0.5, intervals)
        by_unit = weight * np.geomspace(1, 0.9, units)
        preference_usd[model.columns.of(variable)] = _PREFERENCE_USD * np.outer(by_interval, by_unit)
    return preference_usd


def _free_to_add(fleet: Fleet) -> Mask:
    has_no_limits = (fleet.startup_range_mw >= fleet.range_mw) & (fleet.min_down_hours == 0)
    return fleet.fast_start & has_no_limits & (fleet.coldest_start_usd == 0)


def _slow_ramps_first(model: Model, program: Program) -> Program:
    fleet = model.thermal.fleet
    ramp_share = fleet.interval_ramp_up_mw[fleet.segment_owner] / fleet.range_mw[fleet.segment_owner]
    cost = program.cost.copy()
    cost[model.columns.of(model.thermal.segments_mw)] += _OUTPUT_USD_PER_MW * (ramp_share - 1)
    return replace(program, cost=cost)


def _towards_reference(model: Model, reference: Schedule, program: Program, x: Array) -> Program:
    """Each level and each unit's output may move from that in `x` to the reference's, and gains by it."""
    fleet, groups = model.thermal.fleet, model.market.groups
    above_mw = reference.thermal_mw - fleet.min_mw * reference.on
    segments_mw = np.clip(above_mw[..., None] - fleet.segment_floor_mw, 0, fleet.segment_mw)[
        :, fleet.has_segment
    ]
    aims: list[tuple[Variable, Array, Array | float]] = [
        (model.thermal.segments_mw, segments_mw, _OUTPUT_USD_PER_MW)
    ]
    if model.storage and not model.horizon.pinned:
        unit_mw = np.maximum(groups.values("generate_max_mw"), groups.values("pump_max_mw"))
        aims.append(
            (
                model.storage.level_mwh,
                reference.level_mwh,
                _LEVEL_USD / (groups.sizes * unit_mw @ groups.owners),
            )
        )
    cost, low, high = program.cost.copy(), program.low.copy(), program.high.copy()
    for variable, aim, usd in aims:
        columns = model.columns.of(variable)
        aim = np.clip(aim, low[columns], high[columns])
        cost[columns] += usd * np.sign(x[columns] - aim)
        low[columns], high[columns] = np.sort([x[columns], aim], axis=0)
    return replace(program, cost=cost, low=low, high=high)


def _off_at_break_even(clearing: Clearing, dispatch: LpResult) -> np.ndarray:
    """A mask of the statuses that are off against the rule, where minimum output would just pay its way."""
    model = clearing.model
    fleet = model.thermal.fleet
    on = model.columns.of(model.thermal.on)
    prices = bus_prices(clearing, dispatch)[:, model.market.thermal_bus]
    prices -= model.market.cost_rise_usd_per_mwh(model.horizon.profiles)
    breaks_even = np.abs(prices * fleet.min_mw - fleet.min_cost_usd_per_h) < _BREAK_EVEN_USD_PER_H
    mask = np.zeros(len(dispatch.x), dtype=bool)
    mask[on] = breaks_even & ~_free_to_add(fleet) & (dispatch.x[on] < 0.5)
    return mask
