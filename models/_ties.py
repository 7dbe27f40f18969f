"""Of schedules that cost the same, choose by rule and not by the solver's whim.

Real time is bound by the day-ahead plan, and a window by the one before, so a tie would otherwise decide
later costs, even whether load is shed. The rule prefers slow units on, larger ones first; fast-start units
off, since real time can add them; and plants at rest, above all in early intervals.
"""

from dataclasses import replace

import numpy as np

from models._factory import Model
from models._pricing import bus_prices
from models._solvers.program import LpResult
from models._solvers.search import Incumbent, Search, search_with_preference
from models._system import Array
from models._tails.kinds import PriceTail

# With more open statuses than these, only slow units that would break even are reconsidered.
_SMALL_DAY, _SMALL_WINDOW = 150, 60
_PREFERENCE_USD = 0.01  # for a unit and an hour, at most
_BREAK_EVEN_USD_PER_H = 1e-4


def settle_ties(model: Model, best: Incumbent, search: Search) -> Incumbent:
    horizon = model.horizon
    if horizon.day_ahead and (not horizon.intervals_after or isinstance(horizon.tail, PriceTail)):
        return best  # Nothing follows the last window, and the extensive form is too large to search twice.
    program, preference_usd = model.program, _preference_usd(model)
    is_open = (preference_usd != 0) & (program.low < program.high)
    reconsidered = is_open
    if is_open.sum() > (_SMALL_WINDOW if horizon.day_ahead else _SMALL_DAY) or search.nodes == 0:
        reconsidered = is_open & _off_at_break_even(model, best.dispatch)
    if not reconsidered.any():
        return best
    near = program.fixing(is_open & ~reconsidered, best.dispatch.x)
    found = search_with_preference(
        program, replace(near, cost=near.cost + preference_usd), best.dispatch, search
    )
    objective = program.objective(found.x)
    if objective > max(best.objective, best.bound + search.absolute_gap) + 1e-6:
        return best
    return replace(best, dispatch=found, objective=objective, bound=min(best.bound, objective))


def _preference_usd(model: Model) -> Array:
    """A small cost for each status column. Earlier intervals and units weigh more, so none are equal."""
    fleet, storage, groups = model.thermal.fleet, model.storage, model.market.groups
    size_mw = fleet.min_mw + fleet.range_mw
    weights = [(model.thermal.on, np.where(fleet.fast_start, 1, -1) * size_mw / size_mw.max(initial=1e-9))]
    if storage:
        offers_reserve = groups.owners @ [plant.offers_reserve for plant in model.market.system.plants]
        spins_for_nothing = (offers_reserve > 0) & (storage.generate.min_mw == 0)
        weights.append((storage.generate.count, np.where(spins_for_nothing, -0.1, 0.7)))
        weights.append((storage.pump.count, np.ones(len(groups.units))))
    preference_usd = np.zeros(len(model.program.cost))
    for variable, weight in weights:
        columns = model.columns(variable)
        by_interval, by_unit = (
            np.geomspace(1, least, count) for least, count in zip((0.5, 0.9), columns.shape, strict=True)
        )
        preference_usd[columns] = _PREFERENCE_USD * np.outer(by_interval, weight * by_unit)
    return preference_usd


def _off_at_break_even(model: Model, dispatch: LpResult) -> np.ndarray:
    """A mask of the statuses of slow units that are off, and whose minimum output would just pay its way."""
    fleet, on = model.thermal.fleet, model.columns(model.thermal.on)
    prices = bus_prices(model, dispatch)[:, model.market.thermal_bus[model.thermal.units]]
    breaks_even = np.abs(prices * fleet.min_mw - fleet.min_cost_usd_per_h) < _BREAK_EVEN_USD_PER_H
    mask = np.zeros(len(dispatch.x), dtype=bool)
    mask[on] = breaks_even & ~fleet.fast_start & (dispatch.x[on] < 0.5)
    return mask
