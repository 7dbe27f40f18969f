"""A thermal unit's changing p_max_pu and marginal_cost, as series of availability and cost."""

from collections.abc import Sequence

import numpy as np

from models.system.arrays import Mask
from models.system.devices import ThermalUnit
from models.system.profiles import Named
from runner.formats.systems.checks import TOLERANCE_MW
from runner.formats.systems.pypsa_network.components import Components
from runner.formats.systems.pypsa_network.generators import Ranges, mw_per_unit, ramps_mw


def thermal_series(
    units: Sequence[ThermalUnit], planned: Components, given: Components, ranges: Ranges, has_plan: Mask
) -> dict[str, Named]:
    """By field of Profiles. `given` holds the generators of the network that `ranges` are from.

    The units in `has_plan` are derated in the forecast, so they need a series even if it is whole here.
    """
    is_derated = has_plan | (ranges.max_mw != [unit.max_mw for unit in units]).any(axis=0)
    available_mw = {
        units[index].name: ranges.max_mw[:, index] for index in np.flatnonzero(is_derated).tolist()
    }
    costs = {}
    if (has_costs := planned.varies("marginal_cost")).any():
        # The unit's curve holds the first snapshot's cost.
        first = planned.by_snapshot("marginal_cost")[0]
        added_usd_per_mwh = (given.of("marginal_cost", planned.names) - first) / mw_per_unit(planned)
        for index in np.flatnonzero(has_costs & (np.array([unit.max_mw for unit in units]) > 0)).tolist():
            costs[units[index].name] = units[index].usual_usd_per_mwh + added_usd_per_mwh[:, index]
    return {"thermal_available_mw": available_mw, "thermal_usd_per_mwh": costs}


def refuse_what_outages_override(
    generators: Components, ranges: Ranges, units: Sequence[ThermalUnit]
) -> None:
    """Here an outage or a derate frees a unit of some limits, and in PyPSA of none."""
    min_mw, max_mw = np.array([(unit.min_mw, unit.max_mw) for unit in units]).reshape(-1, 2).T
    available_mw = ranges.max_mw
    first_mw = np.where(np.isnan(generators["p_init"]), available_mw[0], max_mw)
    before_mw = np.vstack([first_mw, available_mw[:-1]])
    is_out: Mask = (available_mw < min_mw - TOLERANCE_MW) | ((available_mw == 0) & (max_mw > 0))
    is_out &= generators["committable"]
    down_mw, shutdown_mw = ramps_mw(generators, "ramp_limit_down")
    _, startup_mw = ramps_mw(generators, "ramp_limit_up")
    start_usd = generators.constant("start_up_cost") + generators.constant("shut_down_cost")
    gains_by_staying_on = (
        (start_usd != 0) | (startup_mw < max_mw) | (generators.constant("stand_by_cost") < 0)
    )
    conflicts = {
        "it falls faster than ramp_limit_down, which a derate here overrides. Remove that limit": (
            ~is_out & (before_mw - available_mw > down_mw + TOLERANCE_MW)
        ),
        "it stops the unit, which here overrides ramp_limit_shut_down. Set that to 1": (
            is_out & (before_mw > shutdown_mw + TOLERANCE_MW)
        ),
        "it stops the unit, which here overrides min_up_time and min_down_time. Set those to 0": (
            is_out & (np.maximum(generators["min_up_time"], generators["min_down_time"]) > 1)
        ),
        "at 0 the unit is off here, while PyPSA keeps it on to spare a start. Give it a p_min_pu above 0": (
            is_out & (min_mw == 0) & gains_by_staying_on
        ),
    }
    for cause, is_bad in conflicts.items():
        remedy = "Or export the system without this series, and add available_mw to the case."
        generators.refuse("p_max_pu", is_bad, f"{cause}. {remedy}")
