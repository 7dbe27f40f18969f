"""Commit the slow units one run of intervals at a time, trying each run on and off in the LP."""

from dataclasses import dataclass
from time import perf_counter

import numpy as np

from models.solvers.highs import WarmLp
from models.solvers.program import LpResult, Program, reduce
from models.system.arrays import Array

_WHOLE = 1e-5
# A unit's intervals this close to its largest fraction are decided together.
_SAME_RUN = 0.1


@dataclass(frozen=True, eq=False)
class SlowUnits:
    on_columns: np.ndarray  # [interval, unit]
    max_mw: Array  # [unit]


def dive(program: Program, relaxed: LpResult, units: SlowUnits, deadline: float) -> Array:
    """An LP solution in which these units' statuses are whole, as far as the dive gets."""
    reduced = reduce(program.relaxation())
    position = np.zeros(len(program.cost), dtype=int)
    position[reduced.kept] = np.arange(len(reduced.kept))
    lp = WarmLp(reduced.program, relaxed.basis)
    x = relaxed.x
    while perf_counter() < deadline and len(run := position[_next_run(x, units)]):
        on_usd = lp.fix(run, 1.0)
        on_basis = lp.basis
        off_usd = lp.fix(run, 0.0, give_up_at=on_usd)
        if on_usd < off_usd:
            lp.fix(run, 1.0, basis=on_basis)
        elif off_usd == np.inf:
            break
        x = reduced.expand(lp.x)
    return x


def _next_run(x: Array, units: SlowUnits) -> np.ndarray:
    on = x[units.on_columns]
    fraction = np.where((on > _WHOLE) & (on < 1 - _WHOLE), on, 0.0)
    if not fraction.any():
        return np.empty(0, dtype=int)
    unit = np.argmax(fraction.max(axis=0) * np.maximum(units.max_mw, 1))
    return units.on_columns[fraction[:, unit] > max(fraction[:, unit].max() - _SAME_RUN, 0), unit]
