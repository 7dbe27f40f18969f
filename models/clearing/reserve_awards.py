"""Who is awarded day-ahead reserve where several could hold it for nothing.

A plant buys its award back at the real-time price, so a tie at a price of 0 would decide its revenue.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from models.clearing.clearing import Clearing
from models.solvers.live_lp import solve_lp
from models.solvers.program import Infeasible, LpResult


def with_least_plant_awards(clearing: Clearing, dispatch: LpResult) -> LpResult:
    """The same dispatch, shortages and prices. Plants hold only what no other device can."""
    model, market = clearing.model, clearing.model.market
    plants, of = market.system.plants, model.columns.of
    if model.horizon.day_ahead or not any(plant.offers_reserve for plant in plants):
        return dispatch
    of_plants = of(model.plant_reserve.spinning_mw)
    may_move = np.zeros(len(dispatch.x), dtype=bool)
    if model.reserves:
        is_plants = market.products.offer_provider >= len(market.system.providers) - len(plants)
        of_plants = np.hstack([of_plants, of(model.reserves.held_mw)[:, is_plants]])
        may_move[of(model.reserves.held_mw)] = True
    if not dispatch.x[of_plants].any():
        return dispatch
    for variable in (
        model.thermal.reserve_mw,
        model.plant_reserve.spinning_mw,
        *model.plant_reserve.headroom_mw,
    ):
        may_move[of(variable)] = True
    cost = np.zeros(len(dispatch.x))
    cost[of_plants] = np.linspace(1, 1.1, of_plants.shape[1])  # Earlier products, and then plants, go first.
    program = replace(clearing.program.fixing(~may_move, dispatch.x), cost=cost)
    with suppress(Infeasible):  # Only by rounding errors, since `dispatch` is a solution.
        return replace(dispatch, x=solve_lp(clearing, program, must_finish=True).x)
    return dispatch
