"""Make an LP solution whole one decision at a time, largest first, trying each up and down."""

from typing import NamedTuple

import numpy as np

from models.solvers.guide import Guide
from models.solvers.live_lp import LiveLp
from models.solvers.program import Infeasible, LpResult, Program
from models.system.arrays import Array

_WHOLE = 1e-5
_SAME_RUN = 0.1  # A unit's intervals this close to its largest fraction are decided together.
_CHEAP_SHARE = 0.02  # of the gap allowed. A step that costs less is taken without trying the other.


class Node(NamedTuple):
    program: Program
    solved: LpResult


def fractions(x: Array) -> Array:
    """How far each value is above a whole number; 0 if it is whole."""
    above = x - np.floor(x)
    return np.where((above > _WHOLE) & (above < 1 - _WHOLE), above, 0.0)


def child(lp: LiveLp, node: Node, columns: np.ndarray, up: bool, give_up_at: float) -> Node | None:
    """With these columns rounded up or down, unless that leaves no solution cheaper than `give_up_at`."""
    x = node.solved.x[columns]
    program = node.program.narrowed(columns, *((np.ceil(x), np.inf) if up else (-np.inf, np.floor(x))))
    try:
        return Node(program, lp.solve(program, node.solved.basis, give_up_at))
    except Infeasible:
        return None


def dive(
    lp: LiveLp, node: Node, guide: Guide, chosen: np.ndarray, absolute_gap: float, give_up_at: float
) -> Array | None:
    """The values of the last LP, whose decisions are whole unless the dive met a dead end."""
    while len(columns := _next_step(above := fractions(x := guide.tidied(node.solved.x)) * chosen, guide)):
        up_first = above[columns].max() > FIRST
        first = child(lp, node, columns, up_first, give_up_at)
        second = None
        if not first or first.solved.objective - node.solved.objective > _CHEAP_SHARE * absolute_gap:
            second = child(lp, node, columns, not up_first, first.solved.objective if first else give_up_at)
        found = [each for each in (first, second) if each]
        if not found:
            return None if np.isfinite(give_up_at) else x
        node = min(found, key=lambda each: each.solved.objective)
    return x


FIRST = 0.3


def _next_step(above: Array, guide: Guide) -> np.ndarray:
    weight = above * guide.size_mw * guide.is_decision
    if not weight.any():
        return np.empty(0, dtype=int)
    column = int(weight.argmax())
    of_unit = guide.on[:, (guide.on == column).any(axis=0)].ravel()
    return of_unit[above[of_unit] > max(above[column] - _SAME_RUN, 0)] if len(of_unit) else np.array([column])
