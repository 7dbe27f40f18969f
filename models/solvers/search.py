"""From a program's LP relaxation to a whole-number solution with a proven bound."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from models.solvers.clock import OutOfTime
from models.solvers.incumbent import EXACT_USD, NEARLY_WHOLE, Incumbent, is_same, is_whole
from models.solvers.mip import run_mip
from models.solvers.nearby import PROBE_NODES, probe, search_nearby, search_quickly
from models.solvers.program import LpResult, MipRequest, Program
from models.solvers.sifting import Root

# With more open integers than this, a search near the relaxation comes first.
_LARGE = 400
# Over so few intervals a proof is quicker than long dives among like units, up to this many times that size.
_FEW_INTERVALS, _LARGER = 6, 4


def search(best: Incumbent, root: Root, nodes: int | None) -> None:
    """Improve `best` until its gap closes, its clock stops, or the proof has taken its `nodes`."""
    program, guide = best.problem.program, best.guide
    if is_whole((x := guide.tidied(root.solved.x))[program.integer]).all():
        best.offer(x)
    with suppress(OutOfTime):
        if not best.is_closed and (integers := (program.integer & program.is_open).sum()) > _LARGE:
            if nodes is None and len(guide.on) <= _FEW_INTERVALS and integers <= _LARGER * _LARGE:
                search_quickly(best, root)
            else:
                search_nearby(best, root)
        stages = [program.integer]
        if guide.counted.any():
            # Once the counts of like units are whole, the units mostly are too, in a far shorter search.
            stages.insert(0, program.integer & ~guide.counted)
        for integer in stages:
            if best.is_closed or (best.dispatch and nodes == 0):
                return
            if _branch(best, root, integer, nodes) and best.dispatch:
                return


def first_schedule(best: Incumbent, program: Program) -> None:
    """Any solution of `program`, however long it takes."""
    for tight in (False, True):
        while not best.dispatch:
            known = len(best.problem.lazy.is_wanted)
            request = MipRequest(best.absolute_gap, first_solution=True, tight=tight)
            best.offer(run_mip(best, program, request).x)
            if known == len(best.problem.lazy.is_wanted):
                break


def with_preference(best: Incumbent, preferring: Program) -> LpResult:
    """What a short search of `preferring` finds from the incumbent, with the prices of the true costs."""
    program, known = best.problem.program, best.dispatch
    assert known
    preferred = best.solve_lp(preferring)
    if not is_whole(preferred.x[program.integer]).all():
        found = run_mip(best, preferring, MipRequest(EXACT_USD, known.whole_x, PROBE_NODES)).x
        preferred = best.dispatched(known.x if found is None else found, preferring) or known
    x = np.where(program.integer, preferred.x.round() + 0.0, preferred.x)
    is_new = not is_same(x, known.x)[program.integer].all()
    cheapest = (best.dispatched(x) if is_new else None) or known
    return best.tied_with(cheapest, replace(preferred, x=x))


def _branch(best: Incumbent, root: Root, integer: np.ndarray, nodes: int | None) -> bool:
    """Branch and bound on the `integer` columns, which may be only some. True if the nodes ran out.

    It begins again if its solution breaks lazy rows that had not been found.
    """
    program, relaxed, lazy = best.problem.program, root.solved, best.problem.lazy
    tight = False
    while True:
        open_program, known = replace(program, integer=integer), best.dispatch
        if known:
            # Moving such an integer by one would alone cost more than the incumbent.
            is_dear = np.abs(relaxed.reduced_cost) > known.objective - relaxed.objective + 1e-6
            stays = program.integer & is_dear & is_same(relaxed.x, known.x)
            open_program = open_program.fixing(stays, known.x)
        request = MipRequest(
            best.absolute_gap,
            start=known.whole_x if known else None,
            nodes=nodes if known or nodes is None else max(nodes, PROBE_NODES),
            tight=tight,
            good_enough=best.bound + best.absolute_gap,
            is_proof=True,
        )
        rows = len(lazy.is_wanted)
        result = run_mip(best, open_program, request)
        best.prove(result.bound)
        if (x := result.x) is None:
            return result.hit_node_limit
        whole = program.integer & (np.abs(x - x.round()) < NEARLY_WHOLE)
        is_feasible = True
        if (whole == program.integer).all():
            is_feasible = best.offer(x)
        else:
            probe(best, program.fixing(whole & (integer | (x > 0.5)), x.round()))
        if result.hit_node_limit or best.is_closed:
            return result.hit_node_limit
        if rows == len(lazy.is_wanted):
            if is_feasible or tight:
                return False
            # A solution can rest on an integer that is whole only within the solver's tolerance.
            tight = True
