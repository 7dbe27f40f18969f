"""Commit the slow units one run of intervals at a time, trying each run on and off in the LP."""

from dataclasses import dataclass

import numpy as np

from models.solvers.program import Infeasible, LpResult, Program
from models.solvers.sifting import Root
from models.system.arrays import Array

_WHOLE = 1e-5
# A unit's intervals this close to its largest fraction are decided together.
_SAME_RUN = 0.1


@dataclass(frozen=True, eq=False)
class SlowUnits:
    on_columns: np.ndarray  # [interval, unit]
    max_mw: Array  # [unit]


def dive(root: Root, units: SlowUnits) -> Array:
    """An LP solution in which these units' statuses are whole, as far as the dive gets."""
    program, solved = root.core, root.solved

    def attempt(fixed: Program, basis: object, give_up_at: float) -> LpResult | None:
        try:
            return root.lp.solve(fixed, basis, give_up_at)
        except Infeasible:
            return None

    basis = solved.basis
    while len(run := _next_run(solved.x, units)):
        with_on, with_off = program.narrowed(run, 1, 1), program.narrowed(run, 0, 0)
        on = attempt(with_on, basis, np.inf)
        off = attempt(with_off, None, on.objective if on else np.inf)
        if off and (not on or off.objective <= on.objective):
            program, solved, basis = with_off, off, None
        elif on:
            program, solved, basis = with_on, on, on.basis
        else:
            break
    return solved.x


def _next_run(x: Array, units: SlowUnits) -> np.ndarray:
    on = x[units.on_columns]
    fraction = np.where((on > _WHOLE) & (on < 1 - _WHOLE), on, 0.0)
    if not fraction.any():
        return np.empty(0, dtype=int)
    unit = np.argmax(fraction.max(axis=0) * np.maximum(units.max_mw, 1))
    return units.on_columns[fraction[:, unit] > max(fraction[:, unit].max() - _SAME_RUN, 0), unit]
