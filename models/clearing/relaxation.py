"""A horizon's LP relaxation."""

from contextlib import suppress

from models.clearing.clearing import Clearing
from models.clearing.first_core import first_core
from models.solvers.clock import OutOfTime
from models.solvers.live_lp import LiveLp
from models.solvers.sifting import Root, sift

_SIFTED_STATUSES = 2000  # With more open ones than these, the whole LP is too slow.
_SIFTED_GAP = 1e-4  # as a share of production cost


def solve_root(clearing: Clearing) -> Root | None:
    """None if the clock leaves no solution. Otherwise it may leave a poor one, or a poor bound."""
    model, program = clearing.model, clearing.program
    on, root = model.columns.of(model.thermal.on), None
    with suppress(OutOfTime):
        if program.is_open[on].sum() <= _SIFTED_STATUSES:
            lp = LiveLp(clearing, program)
            solved = lp.solve(program)
            return Root(solved, solved.objective, program, lp)
        for root in sift(clearing, on, first_core(clearing)):
            if root.solved.objective - root.bound <= _SIFTED_GAP * model.production_usd(root.solved.x):
                break
    return root
