"""Storage units as plants of one variable-speed pump-turbine."""

from typing import Any

import numpy as np

from models.system.arrays import Array
from models.system.profiles import Named
from runner.errors import listing
from runner.formats.documents import Document
from runner.formats.systems.draft import Draft
from runner.formats.systems.plant_specs import FREE
from runner.formats.systems.pypsa_network.components import Components

_SAME_MWH = 1e-6


def inflow_series(planned: Components, given: Components) -> Named:
    """Those of `given`, but for plants whose inflow is one constant in both networks."""
    inflow_mw = given.by_snapshot("inflow")
    given.refuse("inflow", inflow_mw < 0, "water cannot be taken out. Give 0 or more.")
    planned_mw = dict(zip(planned.names, planned.by_snapshot("inflow").T, strict=True))
    given_mw = dict(zip(given.names, inflow_mw.T, strict=True))
    if missing := [repr(name) for name in planned.names[planned.varies("inflow")] if name not in given_mw]:
        cause = f"{listing(missing, 5)} has an inflow series in the forecast, but is not active here"
        given.problems.add(given.place, f"{cause}. Give both networks the same storage units.")
    return {
        name: given_mw[name]
        for name in planned_mw.keys() & given_mw
        if np.ptp(np.concatenate([planned_mw[name], given_mw[name]])) > 0
    }


def add_plants(draft: Draft, storage: Components, step_hours: float) -> None:
    if not len(storage):
        return
    inflow_mw = storage.by_snapshot("inflow")
    is_paid = (storage.by_snapshot("spill_cost") != 0) & (inflow_mw > 0)
    storage.refuse("spill_cost", is_paid, "spill is free here. Set it to 0.")
    draft.plants_with_inflow_series = set(storage.names[storage.varies("inflow")])
    loss = storage.constant("standing_loss")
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
    initial_mwh = np.where(is_cyclic, cycle_mwh, _before_first_loss_mwh(draft, storage, loss, step_hours))
    final_mwh = np.where(is_cyclic, cycle_mwh, wanted_mwh[-1])
    plants = _rows(
        name=storage.names,
        bus=storage["bus"],
        max_level_mwh=max_level_mwh,
        initial_level_mwh=initial_mwh,
        final_level_mwh=np.where(np.isnan(final_mwh), FREE, final_mwh.astype(object)),
        inflow_mw=inflow_mw[0],
        standing_loss_per_hour=loss,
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


def _before_first_loss_mwh(draft: Draft, storage: Components, loss: Array, step_hours: float) -> Array:
    """PyPSA spares the initial level the first snapshot's loss, so a plant must begin that much higher."""
    storage.refuse("standing_loss", (loss < 0) | (loss >= 1), "give a share of the level, from 0 to under 1.")
    given_mwh, max_level_mwh = storage["state_of_charge_initial"], storage["capacity"] * storage["max_hours"]
    level_mwh = given_mwh / np.where((loss > 0) & (loss < 1), 1 - loss, 1.0) ** step_hours
    is_raised = (level_mwh > given_mwh) & ~storage["cyclic_state_of_charge"] & (max_level_mwh > 0)
    storage.refuse(
        "state_of_charge_initial",
        is_raised & (level_mwh > max_level_mwh + _SAME_MWH),
        "PyPSA spares it the first snapshot's standing_loss, and the reservoir has no room to make up "
        "for that. Lower it by one snapshot's loss.",
    )
    if is_raised.any():
        draft.plant_notes.append(
            f"PyPSA spares the initial level the first snapshot's standing loss. To match, that of "
            f"{storage.listed(is_raised)} is raised by as much."
        )
    return np.where(is_raised, np.minimum(level_mwh, max_level_mwh), given_mwh)


def _rows(**columns: np.ndarray) -> list[dict[str, Any]]:
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]
