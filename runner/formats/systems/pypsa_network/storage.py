"""Storage units as plants of one variable-speed pump-turbine."""

from typing import Any

import numpy as np

from runner.formats.documents import Document
from runner.formats.systems.draft import Draft
from runner.formats.systems.plant_specs import FREE
from runner.formats.systems.pypsa_network.components import Components


def add_plants(draft: Draft, storage: Components) -> None:
    if not len(storage):
        return
    capacity_mw = storage["capacity"]
    max_level_mwh = capacity_mw * storage["max_hours"]
    is_cyclic = storage["cyclic_state_of_charge"]
    wanted_mwh = storage.by_snapshot("state_of_charge_set")
    storage.refuse(
        "state_of_charge_set",
        ~np.isnan(wanted_mwh[:-1]),
        "a plant has a target only at the day's end. Keep the last snapshot's value alone.",
    )
    # PyPSA chooses where a cycle begins. A solved network tells what it chose.
    solved_mwh = np.clip(storage.by_snapshot("state_of_charge")[-1], 0, max_level_mwh)
    is_solved = storage.has_series("state_of_charge") & ~np.isnan(solved_mwh)
    has_target = ~np.isnan(wanted_mwh[-1])
    cycle_mwh = np.select([has_target, is_solved], [wanted_mwh[-1], solved_mwh], max_level_mwh / 2)
    initial_mwh = np.where(is_cyclic, cycle_mwh, storage["state_of_charge_initial"])
    final_mwh = np.where(is_cyclic, cycle_mwh, wanted_mwh[-1])
    plants = _rows(
        name=storage.names,
        bus=storage["bus"],
        max_level_mwh=max_level_mwh,
        initial_level_mwh=initial_mwh,
        final_level_mwh=np.where(np.isnan(final_mwh), FREE, final_mwh.astype(object)),
    )
    units = _rows(
        name=storage.names,
        generate_max_mw=capacity_mw * storage.constant("p_max_pu") + 0.0,
        pump_min_mw=np.zeros(len(storage)),
        pump_max_mw=0.0 - capacity_mw * storage.constant("p_min_pu"),
        generate_efficiency=storage.constant("efficiency_dispatch"),
        pump_efficiency=storage.constant("efficiency_store"),
        generate_cost_usd_per_mwh=storage.constant("marginal_cost"),
    )
    entries = [plant | {"units": [unit]} for plant, unit in zip(plants, units, strict=True)]
    draft.own_plants = Document(storage.place, {"plants": entries})
    draft.plant_notes.append(
        "Each storage unit is a plant, which unlike in PyPSA never charges and discharges at once."
    )
    for chosen, level in ((is_solved, "at the last level of PyPSA's solution"), (~is_solved, "half full")):
        if (chosen := chosen & is_cyclic & ~has_target).any():
            draft.plant_notes.append(
                f"PyPSA chooses where a cyclic state of charge begins. Here each day of "
                f"{storage.listed(chosen)} begins and ends {level}."
            )


def _rows(**columns: np.ndarray) -> list[dict[str, Any]]:
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]
