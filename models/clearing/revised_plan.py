"""What current practice does when a plant cannot follow its plan: as little else as will meet its level."""

from dataclasses import replace

import numpy as np

from models.clearing.columns import Columns
from models.clearing.solve import SolveError
from models.constraints.linear import Linear, RowsAndCosts, Variable
from models.constraints.storage import (
    plant_operation,
    pump_start_cap,
    spill_preference_usd,
    storage_variables,
    within_room,
)
from models.market.horizon import Horizon, Market
from models.solvers.clock import Clock
from models.solvers.highs import solve_mip_with_highs
from models.solvers.program import MipRequest
from models.solvers.stopwatch import Stopwatch
from models.system.arrays import Array, Mask
from models.system.schedule import Schedule, by_plant

# Against 1 for a MWh that differs from the plan, in falling order of what matters.
_BEYOND_ROOM, _OFF_TARGET, _MORE_SPILL, _OTHER_UNIT, _DEAREST_HOUR = 1e4, 100.0, 3.0, 0.05, 0.02
_NODES = 500


def revised_plan(
    market: Market, window: Horizon, plan: Schedule, prices: Array, chosen: Mask, reference: Schedule
) -> Schedule:
    """`reference`, from now to the day's end, with the chosen plants as near `plan` as their outlook allows.

    `prices[interval, plant]` settle ties.
    """
    groups, system, dt = market.groups, market.system, market.step_hours
    outlook = window.plant_outlook(market)
    storage = storage_variables(market, (len(plan),), outlook)
    pumping = window.state.pumping @ groups.members if window.state else np.zeros(1)
    rows = plant_operation(storage, market, window.start_level_mwh(market))
    rows += pump_start_cap(storage, market, pumping, window.profiles.start.minute, window.pump_starts_made)
    beyond_room_mw = Variable(0, np.full(storage.level_mwh.shape, np.inf))
    rows += within_room(storage, market, outlook, beyond_room_mw)

    def distance(table: Linear) -> Variable:
        size = Variable(0, np.full(table.shape, np.inf))
        rows.extend([table <= size, -table <= size])
        return size

    net_mw = (storage.generate.power_mw - storage.pump.power_mw) @ groups.owners
    missed_mwh, spare_mwh = (Variable(0, np.full(len(system.plants), np.inf)) for _ in range(2))
    low_mwh, high_mwh = np.transpose([value.range_mwh for value in window.day_end_values(market)])
    aimed_mwh = storage.last_level_mwh + missed_mwh - spare_mwh
    rows += [aimed_mwh >= low_mwh, aimed_mwh <= high_mwh]
    dearest_usd_per_mwh = max(np.abs(prices).max(), 1)
    costs = [
        dt * _BEYOND_ROOM * beyond_room_mw,
        _OFF_TARGET * (2 * missed_mwh + spare_mwh),
        dt * distance(net_mw - by_plant(system, plan.generate_mw - plan.pump_mw)),
        -dt * _DEAREST_HOUR * prices / dearest_usd_per_mwh * net_mw,
        *(
            dt * _OTHER_UNIT * distance(mode.count - getattr(plan, mode.status) @ groups.members)
            for mode in (storage.generate, storage.pump)
        ),
        *(100 * cost for cost in spill_preference_usd(storage, market)),
    ]
    if storage.spill_mw:
        more_spill_mw = Variable(0, np.full(plan.spill_mw.shape, np.inf))
        rows.append(storage.spill_mw - plan.spill_mw <= more_spill_mw)
        costs.append(dt * _MORE_SPILL * more_spill_mw)
    program, columns = Columns({}, 0).extended([RowsAndCosts(rows, costs)])
    for request in (
        MipRequest(1e-4, nodes=_NODES, tight=True),
        MipRequest(1e-4, first_solution=True, tight=True),
    ):
        if (x := solve_mip_with_highs(program, request, Clock(), Stopwatch()).x) is not None:
            break
    if x is None:  # Resting is always allowed, so only the clock can leave none.
        raise SolveError(f"the plants' plan from {window.profiles.start} took too long to revise")
    x = np.where(program.integer, x.round() + 0.0, np.clip(x, program.low, program.high))

    by_unit = groups.members @ groups.owners @ chosen > 0
    revised = {"level_mwh": np.where(chosen, columns.values(x, storage.level_mwh), reference.level_mwh)}
    if storage.spill_mw:
        revised["spill_mw"] = np.where(chosen, columns.values(x, storage.spill_mw), reference.spill_mw)
    for mode in (storage.generate, storage.pump):
        shares = groups.share_out(columns.values(x, mode.count), columns.values(x, mode.power_mw))
        for field, values in zip((mode.status, f"{mode.name}_mw"), shares, strict=True):
            revised[field] = np.where(by_unit, values, getattr(reference, field))
    return replace(reference, **revised)
