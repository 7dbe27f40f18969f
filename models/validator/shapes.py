"""Arrays that cannot be checked at all: a wrong shape, or a value that is not finite."""

from collections.abc import Mapping

import numpy as np

from models.system.arrays import Array, Mask
from models.system.case import System, ThermalState
from models.system.profiles import Profiles
from models.system.schedule import Schedule
from models.validator.violations import Violation

# An array, or None for one that may be left out, and the shape that it must have.
Expected = Mapping[str, tuple[Array | None, tuple[int, ...]]]


def state_arrays(system: System, name: str, state: ThermalState) -> Expected:
    return {f"{name}.{key}": (array, (len(system.thermal_units),)) for key, array in vars(state).items()}


def malformed(
    system: System,
    profiles: Profiles,
    planned: Profiles | None,
    initial: ThermalState,
    schedule: Schedule,
    others: Expected,
) -> list[Violation]:
    steps, products = len(profiles), len(system.reserve_products)
    shapes: dict[str, tuple[int, ...]] = {
        **dict.fromkeys(("on", "thermal_mw", "reserve_mw"), (steps, len(system.thermal_units))),
        **dict.fromkeys(("generating", "pumping", "generate_mw", "pump_mw"), (steps, len(system.psh_units))),
        **dict.fromkeys(("plant_reserve_mw", "level_mwh", "spill_mw"), (steps, len(system.plants))),
        **dict.fromkeys(("unserved_mw", "surplus_mw"), (steps, len(system.buses))),
        "renewable_mw": (steps, len(system.renewables)),
        "link_mw": (steps, len(system.links)),
        "shift_move_degrees": (steps, len(system.adjustable_lines)),
        "overload_mw": (steps, len(system.lines)),
        "reserve_short_mw": (steps,),
        "product_mw": (steps, products, len(system.providers)),
        "product_short_mw": (steps, products),
    }
    modes = {} if system.initial_modes is None else vars(system.initial_modes)
    expected = {
        **{name: (array, shapes[name]) for name, array in vars(schedule).items()},
        **state_arrays(system, "initial", initial),
        **{f"initial_modes.{name}": (array, (len(system.psh_units),)) for name, array in modes.items()},
        **others,
    }
    violations = []
    for name, (array, shape) in expected.items():
        if array is None:
            continue
        if np.shape(array) != shape:
            violations.append(Violation("shape", name, None, f"is {np.shape(array)}, not {shape}"))
        elif (unusable := _unusable(name, array)).any():
            detail = f"{unusable.sum()} of its {unusable.size} values are NaN or infinite"
            violations.append(Violation("not_finite", name, None, detail))
    if planned is not None and (len(planned), planned.step_minutes) != (steps, profiles.step_minutes):
        detail = (
            f"has {len(planned)} intervals of {planned.step_minutes} minutes, "
            f"not {steps} of {profiles.step_minutes}"
        )
        violations.append(Violation("shape", "planned", None, detail))
    return violations


def _unusable(name: str, array: Array) -> Mask:
    if name.endswith("hours_in_state"):  # A unit may have been in its state for ever.
        return np.isnan(array)
    return np.isinf(array) if name == "missed_level_mwh" else ~np.isfinite(array)
