"""From the values of a model's columns to a schedule."""

import numpy as np

from models.clearing.factory import Model
from models.clearing.power_flow import PowerFlow
from models.constraints.linear import Linear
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
    market, reserves = model.market, model.reserves
    plant_reserve_mw: Linear = model.plant_reserve.spinning_mw
    product_mw = np.zeros((len(on), len(market.products), len(market.system.providers)))
    if reserves:
        plant_reserve_mw += reserves.of_plants(market.products.is_up)
        product_mw[:, market.products.offer_product, market.products.offer_provider] = model.values(
            x, reserves.held_mw
        )
    return Schedule(
        on=on,
        thermal_mw=on * thermal.fleet.min_mw + model.values(x, thermal.above_minimum_mw),
        reserve_mw=model.values(x, thermal.upward_mw),
        renewable_mw=model.values(x, network.renewable_mw),
        link_mw=model.values(x, network.link_mw),
        shift_move_degrees=model.values(x, network.shift_move_degrees),
        generating=generating,
        pumping=pumping,
        generate_mw=generate_mw,
        pump_mw=pump_mw,
        plant_reserve_mw=model.values(x, plant_reserve_mw),
        level_mwh=level_mwh,
        unserved_mw=flows.unserved_mw,
        surplus_mw=model.values(
            x, network.surplus_mw.sum_by(network.site_bus, len(model.market.system.buses))
        ),
        reserve_short_mw=model.values(x, network.reserve_short_mw),
        overload_mw=flows.overload_mw,
        spill_mw=model.values(x, storage.spill_mw)
        if storage and storage.spill_mw
        else np.zeros(level_mwh.shape),
        product_mw=product_mw,
        product_short_mw=model.values(x, reserves.short_mw) if reserves else np.zeros((len(on), 0)),
    )
