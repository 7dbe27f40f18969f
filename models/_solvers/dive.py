"""Commit the large units one run at a time, trying each run on and off in the LP."""

from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from models._solvers.highs import WarmLp
from models._solvers.program import LpResult, Program, reduce
from models._system import Array

_WHOLE = 1e-5
# A unit's intervals this close to its largest fraction are decided together.
_SAME_RUN = 0.1


@dataclass(frozen=True, eq=False)
class SlowUnits:
    on_columns: np.ndarray  # [interval, unit]
    max_mw: Array


def dive(program: Program, relaxed: LpResult, units: SlowUnits, deadline: float) -> Array | None:
    """An LP solution in which these units' statuses are whole, or None if the dive finds none in time."""
    reduced = reduce(replace(program, integer=np.zeros_like(program.integer)))
    position = np.zeros(len(program.cost), dtype=int)
    position[reduced.kept] = np.arange(len(reduced.kept))
    lp, x = WarmLp(reduced.program, relaxed.basis), relaxed.x
    while perf_counter() < deadline:
        on = x[units.on_columns]
        fraction = np.where((on > _WHOLE) & (on < 1 - _WHOLE), on, 0.0)
        if not fraction.any():
            return x
        unit = np.argmax(fraction.max(axis=0) * np.maximum(units.max_mw, 1))
        run = position[
            units.on_columns[fraction[:, unit] > max(fraction[:, unit].max() - _SAME_RUN, 0), unit]
        ]
        on_usd, on_basis = lp.fix(run, 1.0), lp.basis
        off_usd = lp.fix(run, 0.0, give_up_at=on_usd)
        if on_usd < off_usd:
            lp.fix(run, 1.0, basis=on_basis)
        elif off_usd == np.inf:
            return None
        x = reduced.expand(lp.x)
    return None
