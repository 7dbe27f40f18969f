"""From the values of a model's columns to a schedule."""

import numpy as np

from models.clearing.factory import Model
from models.clearing.power_flow import PowerFlow
from models.constraints.storage import Mode
from models.system.arrays import Array
from models.system.schedule import Schedule


def read_schedule(model: Model, x: Array, flows: PowerFlow) -> Schedule:
    thermal, storage, network = model.thermal, model.storage, model.network

    def by_unit(mode: Mode) -> tuple[Array, Array]:
        return model.market.groups.share_out(model.values(x, mode.count), model.values(x, mode.power_mw))

    on = model.values(x, thermal.on)
    generating = generate_mw = pumping = pump_mw = level_mwh = np.zeros((len(on), 0))
    if storage:
        generating, generate_mw = by_unit(storage.generate)
        pumping, pump_mw = by_unit(storage.pump)
        level_mwh = model.values(x, storage.level_mwh)
    return Schedule(
        on=on,
        thermal_mw=on * thermal.fleet.min_mw + model.values(x, thermal.above_minimum_mw),
        reserve_mw=model.values(x, thermal.reserve_mw),
        renewable_mw=model.values(x, network.renewable_mw),
        link_mw=model.values(x, network.link_mw),
        shift_move_degrees=model.values(x, network.shift_move_degrees),
        generating=generating,
        pumping=pumping,
        generate_mw=generate_mw,
        pump_mw=pump_mw,
        plant_reserve_mw=model.values(x, model.plant_reserve_mw),
        level_mwh=level_mwh,
        unserved_mw=flows.unserved_mw,
        surplus_mw=model.values(
            x, network.surplus_mw.sum_by(network.site_bus, len(model.market.system.buses))
        ),
        reserve_short_mw=model.values(x, network.reserve_short_mw),
        overload_mw=flows.overload_mw,
        spill_mw=np.zeros(level_mwh.shape),
        product_mw=np.zeros((len(on), 0, len(model.market.system.providers))),
        product_short_mw=np.zeros((len(on), 0)),
    )
