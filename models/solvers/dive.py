"""Make an LP solution whole one decision at a time, largest first, trying each up and down."""

from typing import NamedTuple

import numpy as np

from models.solvers.guide import Guide
from models.solvers.live_lp import LiveLp
from models.solvers.program import Infeasible, LpResult, Program
from models.system.arrays import Array, Mask

_WHOLE = 1e-5
_SAME_RUN = 0.1  # A unit's intervals this close to its largest fraction are decided together.
_UP_FIRST = 0.3  # Too little capacity costs more than too much.
_CHEAP_SHARE = 0.02  # of the gap allowed. A step that costs less is taken without trying the other.


class Node(NamedTuple):
    program: Program
    solved: LpResult


def fractions(x: Array) -> Array:
    """How far each value is above a whole number; 0 if it is whole."""
    above = x - np.floor(x)
    return np.where((above > _WHOLE) & (above < 1 - _WHOLE), above, 0.0)


def child(
    lp: LiveLp, node: Node, guide: Guide, columns: np.ndarray, up: bool, give_up_at: float
) -> Node | None:
    """With these columns rounded up or down, unless that leaves no solution cheaper than `give_up_at`."""
    x = node.solved.x[columns]
    program = node.program.narrowed(columns, *((np.ceil(x), np.inf) if up else (-np.inf, np.floor(x))))
    if up and (implied := guide.implied.get(int(columns[0]))):
        program = program.narrowed(np.array([implied[0]]), implied[1], implied[1])
    try:
        return Node(program, lp.solve(program, node.solved.basis, give_up_at))
    except Infeasible:
        return None


def dive(
    lp: LiveLp, node: Node, guide: Guide, chosen: Mask, absolute_gap: float, give_up_at: float, steps: float
) -> Array | None:
    """The values of an LP in which the `chosen` decisions are whole; None at a dead end or after `steps`."""

    def step(columns: np.ndarray, up_first: bool) -> Node | None:
        first = child(lp, node, guide, columns, up_first, give_up_at)
        if first and first.solved.objective - node.solved.objective <= _CHEAP_SHARE * absolute_gap:
            return first
        second = child(
            lp, node, guide, columns, not up_first, first.solved.objective if first else give_up_at
        )
        return min(filter(None, (first, second)), key=lambda each: each.solved.objective, default=None)

    while len(columns := _next_step(above := fractions(x := guide.tidied(node.solved.x)) * chosen, guide)):
        if (steps := steps - 1) < 0:
            return None
        if int(columns[0]) in guide.implied:
            # Or the LP makes room for this step by running both modes in another interval: a dead end.
            modes, values = np.transpose([mode for count, mode in guide.implied.items() if x[count] > _WHOLE])
            node = node._replace(program=node.program.narrowed(modes.astype(int), values, values))
        up_first = above[columns].max() > _UP_FIRST
        found = step(columns, up_first)
        if not found and len(columns) > 1:
            found = step(columns[[above[columns].argmax()]], up_first)
        if not found:
            return None
        node = found
    return x


def _next_step(above: Array, guide: Guide) -> np.ndarray:
    weight = above * guide.dive_weight
    if not weight.any():
        return np.empty(0, dtype=int)
    column = int(weight.argmax())
    of_unit = guide.on[:, (guide.on == column).any(axis=0)].ravel()
    return of_unit[above[of_unit] > max(above[column] - _SAME_RUN, 0)] if len(of_unit) else np.array([column])
