"""What current practice does when a plant cannot follow its plan: as little else as will meet its level."""

from dataclasses import replace

import numpy as np

from models.clearing.columns import Columns
from models.constraints.linear import Linear, RowsAndCosts, Variable
from models.constraints.storage import plant_operation, spill_preference_usd, storage_variables
from models.constraints.water import meet_target
from models.market.horizon import Market
from models.market.outlook import Outlook
from models.solvers.clock import Clock
from models.solvers.highs import solve_mip_with_highs
from models.solvers.program import MipRequest
from models.solvers.stopwatch import Stopwatch
from models.system.arrays import Array, Mask
from models.system.schedule import Schedule, State, by_plant

# Against 1 for a MWh that differs from the plan, in falling order of what matters.
_OFF_TARGET, _OTHER_UNIT, _DEAREST_HOUR = 100.0, 0.05, 0.02
_NODES = 500


def revised_plan(
    market: Market, plan: Schedule, prices: Array, state: State | None, outlook: Outlook, chosen: Mask
) -> Schedule:
    """`plan`, from now to midnight, with the chosen plants revised. `prices[interval, plant]` settle ties."""
    groups, system, dt = market.groups, market.system, market.step_hours
    storage = storage_variables(market, (len(plan),), outlook)
    level_mwh = state.level_mwh if state else np.array([plant.initial_level_mwh for plant in system.plants])
    rows = plant_operation(
        storage, market, level_mwh, state.pumping @ groups.members if state else np.zeros(1)
    )

    def distance(table: Linear) -> Variable:
        size = Variable(0, np.full(table.shape, np.inf))
        rows.extend([table <= size, -table <= size])
        return size

    net_mw = (storage.generate.power_mw - storage.pump.power_mw) @ groups.owners
    missed_mwh, spare_mwh = (Variable(0, np.full(len(system.plants), np.inf)) for _ in range(2))
    rows += meet_target(storage.last_level_mwh + missed_mwh - spare_mwh, market)
    # Missing water is charged its price, while spare water only wastes what it cost.
    dearest_usd_per_mwh = max(np.abs(prices).max(), 1)
    missed_weight = np.clip(market.rules.penalties.missed_level_usd_per_mwh / dearest_usd_per_mwh, 1, 100)
    costs = [
        _OFF_TARGET * (missed_weight * missed_mwh + spare_mwh),
        dt * distance(net_mw - by_plant(system, plan.generate_mw - plan.pump_mw)),
        -dt * _DEAREST_HOUR * prices / dearest_usd_per_mwh * net_mw,
        *(
            dt * _OTHER_UNIT * distance(mode.count - getattr(plan, mode.status) @ groups.members)
            for mode in (storage.generate, storage.pump)
        ),
        *(100 * cost for cost in spill_preference_usd(storage, market)),
    ]
    program, columns = Columns({}, 0).extended([RowsAndCosts(rows, costs)])
    for request in (
        MipRequest(1e-4 / missed_weight, nodes=_NODES, tight=True),
        MipRequest(1e-4, first_solution=True, tight=True),
    ):
        if (x := solve_mip_with_highs(program, request, Clock(), Stopwatch()).x) is not None:
            break
    assert x is not None  # Resting is always allowed.
    x = np.where(program.integer, x.round() + 0.0, np.clip(x, program.low, program.high))

    by_unit = groups.members @ groups.owners @ chosen > 0
    revised = {"level_mwh": np.where(chosen, columns.values(x, storage.level_mwh), plan.level_mwh)}
    if storage.spill_mw:
        revised["spill_mw"] = np.where(chosen, columns.values(x, storage.spill_mw), plan.spill_mw)
    for mode in (storage.generate, storage.pump):
        shares = groups.share_out(columns.values(x, mode.count), columns.values(x, mode.power_mw))
        for field, values in zip((mode.status, f"{mode.name}_mw"), shares, strict=True):
            revised[field] = np.where(by_unit, values, getattr(plan, field))
    return replace(plan, **revised)
