"""A horizon's LP relaxation."""

from contextlib import suppress

import numpy as np

from models.clearing.clearing import Clearing
from models.clearing.first_core import first_core
from models.solvers.clock import OutOfTime
from models.solvers.sifting import Root, sift, whole_root

_SIFTED_STATUSES = 2000  # With more open ones than these, the whole LP is too slow.
SIFTED_GAP = 1e-4  # as a share of production cost
_MOST_TIME_SHARE = 0.6  # A better bound is worth less than time to find a schedule.


def solve_root(clearing: Clearing, gap: float) -> Root | None:
    """None if the clock leaves no solution. Otherwise it may leave a poor one, or a poor bound.

    A sifted relaxation ends within `gap` of its optimum.
    """
    model, program = clearing.model, clearing.program
    on, root = model.columns.of(model.thermal.on), None
    with suppress(OutOfTime):
        if (program.is_open & program.integer)[on].sum() <= _SIFTED_STATUSES:
            return whole_root(clearing)
        for root in sift(clearing, on, first_core(clearing)):
            if root.solved.objective - root.bound <= gap * model.production_usd(root.solved.x):
                break
            if root.bound > -np.inf and clearing.clock.share_used > _MOST_TIME_SHARE:
                raise clearing.clock.stop()
    return root
