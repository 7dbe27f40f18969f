"""Short searches of a large program, near its relaxation. Their work is counted, never timed."""

from contextlib import suppress
from dataclasses import replace
from typing import Literal

import numpy as np

from models.solvers.cuts import rounding_cuts
from models.solvers.dive import Node, dive, fractions
from models.solvers.incumbent import EXACT_USD, Incumbent, is_same
from models.solvers.live_lp import LiveLp
from models.solvers.mip import run_mip
from models.solvers.program import Infeasible, MipRequest, Program
from models.solvers.sifting import Root
from models.solvers.tree import Tree
from models.system.arrays import Array, Mask

PROBE_NODES = 200
_PROBE_ROUNDS = 3
_CUT_ROUNDS = 3
_QUICK_STEPS, _QUICK_LPS = 15, 20
_ROUNDING_MW = 1e-6
_PARTS, _WIDE = 3, 2  # of the horizon, for a sifted model whose gap is that multiple of the one allowed
# Each round gives the tree some LPs and then looks for a solution, if the gap is above some multiple of the
# one allowed. So a hard day gets more rounds.
_ROUNDS: tuple[tuple[float, int, Literal["dive", "combine"]], ...] = (
    (1, 20, "dive"),
    (1, 50, "combine"),
    (2, 40, "dive"),
    (3, 80, "combine"),
    (4, 80, "dive"),
    (4, 120, "combine"),
)
_ROUNDS_PAST_MIDNIGHT = 3  # Hours of fractional statuses make each LP several times as slow.


def search_nearby(best: Incumbent, root: Root) -> None:
    program, guide, top = best.problem.program, best.guide, Node(root.core, root.solved)
    is_sifted = root.core is not program
    # A MIP solver settles the small units and the plants better than a dive does, if the LP is small.
    slow_first = not is_sifted and (guide.is_slow & program.is_open).any()
    chosen = guide.is_slow if slow_first else guide.dive_weight > 0
    if not slow_first:
        _dive(best, root.lp, top, chosen)
    if best.is_closed:
        return
    if is_sifted:  # A tree within the core would prove nothing.
        if not best.dispatch:
            _combine(best, top)
        _dive_again(best, root.core)
        return
    tree = Tree(root.lp, _with_cuts(best, root.lp, top), guide)
    for multiple, lps, then in _ROUNDS[: None if program.integer[guide.on].all() else _ROUNDS_PAST_MIDNIGHT]:
        if best.objective - best.bound <= multiple * best.absolute_gap:
            return
        _raise_bound(best, tree, root.lp, lps)
        if best.is_closed or tree.bound == np.inf:
            return
        if then == "combine" and best.dispatch:
            _combine(best, Node(program, tree.best.solved))
        else:
            _dive(best, root.lp, tree.best, chosen)


def search_quickly(best: Incumbent, root: Root) -> None:
    """Most windows have only a few fractions, which cost less to settle than a MIP solver takes to load."""
    top = Node(root.core, root.solved)
    _dive(best, root.lp, top, best.guide.dive_weight > 0, _QUICK_STEPS)
    if best.dispatch and root.core is best.problem.program:
        _raise_bound(best, Tree(root.lp, top, best.guide), root.lp, _QUICK_LPS)


def _raise_bound(best: Incumbent, tree: Tree, lp: LiveLp, lps: int) -> None:
    stop = lp.solves + lps
    while lp.solves < stop and not best.is_closed and tree.branch(best.objective):
        best.prove(min(tree.bound, best.objective))


def _with_cuts(best: Incumbent, lp: LiveLp, node: Node) -> Node:
    best.lp, covers = None, best.guide.covers()
    for _ in range(_CUT_ROUNDS):
        cuts = rounding_cuts(node.program, covers, node.solved.x)
        if not len(cuts.row_high):
            break
        best.cuts.append(cuts)
        lp.cut(cuts)
        node = Node(node.program, lp.solve(node.program))
        best.prove(node.solved.objective)
    return node


def _dive(best: Incumbent, lp: LiveLp, node: Node, chosen: Mask, steps: float = np.inf) -> None:
    program = best.problem.program
    x = dive(lp, node, best.guide, chosen, best.absolute_gap, best.objective, steps)
    if x is None:
        return
    is_whole = program.integer & (fractions(x) == 0)
    if (is_whole != program.integer).any() or not best.offer(x):
        probe(best, program.fixing(is_whole, x.round()))
    else:
        _cover_shortfalls(best, node.solved.x)


def _dive_again(best: Incumbent, core: Program) -> None:
    """In one part of the horizon after another, with the incumbent's decisions outside it.

    On a sifted model that finds more than a MIP solver does, whose nodes take as long as a whole dive.
    """
    is_decision, interval = best.guide.dive_weight > 0, best.guide.interval
    for part in np.array_split(np.arange(len(best.guide.on)), _PARTS):
        if not best.dispatch or best.objective - best.bound <= _WIDE * best.absolute_gap:
            return
        x = best.dispatch.x
        widened = replace(core, low=np.minimum(core.low, x), high=np.maximum(core.high, x))
        near = widened.fixing(is_decision & ~np.isin(interval, part), x)
        with suppress(Infeasible):
            lp = LiveLp(best.problem, near)
            _dive(best, lp, Node(near, lp.solve(near)), is_decision)


def _cover_shortfalls(best: Incumbent, relaxed: Array) -> None:
    """Add fast-start units where rounding has left a shortfall.

    It may cost too little to open the gap, but its penalty would set the interval's prices.
    """
    program, guide = best.problem.program, best.guide
    assert best.dispatch
    x = best.dispatch.x
    is_short = ((x - relaxed)[guide.shortfalls] > _ROUNDING_MW).any(axis=1)
    may_start = guide.on[is_short][~guide.is_slow[guide.on[is_short]]]
    if not may_start.size:
        return
    is_kept = guide.dive_weight > 0
    is_kept[may_start] = x[may_start] > 0.5
    request = MipRequest(best.absolute_gap / 100, best.dispatch.whole_x, PROBE_NODES)
    with suppress(Infeasible):
        best.offer(run_mip(best, program.fixing(is_kept, x), request).x)


def _combine(best: Incumbent, node: Node) -> None:
    """Search where the incumbent and this LP differ; without an incumbent, where the LP is not whole."""
    x = best.dispatch.x if best.dispatch else node.solved.x.round()
    probe(best, best.problem.program.fixing(node.program.integer & is_same(x, node.solved.x), x))


def probe(best: Incumbent, near: Program) -> None:
    """A short search of `near`, which is the program with some integers fixed.

    It is repeated if its solution loses much to lazy rows that it did not have.
    """
    for _ in range(_PROBE_ROUNDS):
        known = best.dispatch
        fits = known and ((near.low <= known.x + 1e-6) & (known.x - 1e-6 <= near.high)).all()
        request = MipRequest(
            best.absolute_gap / 4,
            start=known.whole_x if known and fits else None,
            nodes=PROBE_NODES,
            good_enough=best.bound + best.absolute_gap,
        )
        try:
            result = run_mip(best, near, request)
        except Infeasible:
            return
        if result.objective > best.objective - EXACT_USD or not best.offer(result.x):
            return
        if best.is_closed or best.objective <= result.objective + best.absolute_gap / 4 + EXACT_USD:
            return
