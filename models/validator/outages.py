"""When thermal units are out or derated, in the schedule's own series and in the forecast behind it."""

from dataclasses import dataclass

import numpy as np

from models.system.arrays import Array, Mask
from models.system.case import System
from models.system.profiles import Profiles
from models.validator.days import day_begins
from models.validator.violations import column, previous

SAME_MW = 1e-6


@dataclass(frozen=True, eq=False)
class Outages:
    """Tables by [interval, thermal unit]."""

    available_mw: Array
    planned_mw: Array
    is_out: Mask
    begins: Mask  # in either series
    planned_begins: Mask
    planned_out: Mask

    def fall_mw(self, profiles: Profiles, output_before_mw: Array) -> Array:
        """How far availability falls into each interval. A day knows only the output that came before it."""
        known_mw = np.where(day_begins(profiles)[:, None], output_before_mw, 0.0)
        actual_mw, planned_mw = (
            np.maximum(previous(0.0, mw), known_mw) - mw for mw in (self.available_mw, self.planned_mw)
        )
        return np.maximum(actual_mw, planned_mw)


def find_outages(system: System, profiles: Profiles, planned: Profiles | None) -> Outages | None:
    """None where no unit has a series, which spares large systems the tables."""
    planned = profiles if planned is None else planned
    if not (profiles.thermal_available_mw or planned.thermal_available_mw):
        return None
    units, is_first = system.thermal_units, day_begins(profiles)[:, None]
    names, min_mw, max_mw = [unit.name for unit in units], column(units, "min_mw"), column(units, "max_mw")

    def read(series: Profiles) -> tuple[Array, Mask, Mask]:
        mw = series.table(series.thermal_available_mw, names, np.full(len(units), np.inf))
        is_out = (mw <= SAME_MW) | (mw < min_mw - SAME_MW)
        return np.minimum(mw, max_mw), is_out, is_out & (is_first | ~previous(False, is_out))

    available_mw, is_out, begins = read(profiles)
    planned_mw, planned_out, planned_begins = read(planned)
    return Outages(available_mw, planned_mw, is_out, begins | planned_begins, planned_begins, planned_out)
