"""From a program's LP relaxation to a whole-number solution with a proven bound."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from models.solvers.clock import OutOfTime
from models.solvers.dive import SlowUnits, dive
from models.solvers.incumbent import NEARLY_WHOLE, Incumbent, is_same, is_whole
from models.solvers.mip import run_mip
from models.solvers.program import Infeasible, LpResult, MipRequest, Program
from models.solvers.sifting import Root

# With more open integers than this, a search near the relaxation comes first.
_LARGE = 400
_PROBE_NODES = 200
_EXACT_USD = 1e-6


@dataclass(frozen=True, eq=False)
class Guide:
    """What the search is told about a program's columns."""

    slow_units: SlowUnits
    priority: np.ndarray  # of each column in branching
    thermal_on: np.ndarray  # the columns of every thermal status
    counted: np.ndarray  # a mask of the integer columns that others nearly imply


def search(best: Incumbent, root: Root, guide: Guide, nodes: int | None) -> None:
    """Improve `best` until its gap closes, its clock stops, or the proof has taken its `nodes`."""
    program = best.problem.program
    if is_whole(root.solved.x[program.integer]).all():
        best.offer(root.solved.x)
    with suppress(OutOfTime):
        if not best.is_closed and (program.integer & program.is_open).sum() > _LARGE:
            _search_nearby(best, root, guide)
        stages = [program.integer]
        if guide.counted.any():
            # Once the counts of like units are whole, the units mostly are too, and that search is far shorter.
            stages.insert(0, program.integer & ~guide.counted)
        for integer in stages:
            if best.is_closed or (best.dispatch and nodes == 0):
                return
            if _branch(best, root, guide, integer, nodes) and best.dispatch:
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
        found = run_mip(best, preferring, MipRequest(_EXACT_USD, known.whole_x, _PROBE_NODES)).x
        preferred = best.dispatched(known.x if found is None else found, preferring) or known
    x = np.where(program.integer, preferred.x.round() + 0.0, preferred.x)
    is_new = not is_same(x, known.x)[program.integer].all()
    cheapest = (best.dispatched(x) if is_new else None) or known
    return best.tied_with(cheapest, replace(preferred, x=x))


def _search_nearby(best: Incumbent, root: Root, guide: Guide) -> None:
    """Short searches until the gap closes, each with some integers kept at their values in a known point."""
    program, relaxed = best.problem.program, root.solved.x

    def keep(columns: np.ndarray, x: np.ndarray) -> None:
        if not best.is_closed:
            _probe(best, guide, root.core.fixing(program.integer & columns, x))

    keep(is_whole(relaxed), relaxed.round())
    if not guide.slow_units.on_columns.size or best.is_closed:
        return
    dived = dive(root, guide.slow_units)
    keep(is_whole(dived), dived.round())
    if best.dispatch:
        keep(is_same(best.dispatch.x, relaxed), best.dispatch.x)
        # Only the plants are left to choose.
        keep(np.isin(np.arange(len(relaxed)), guide.thermal_on), best.dispatch.x)


def _probe(best: Incumbent, guide: Guide, near: Program) -> None:
    """A short search of `near`, which is the program with some integers fixed."""
    known = best.dispatch
    fits = known and ((near.low <= known.x + 1e-6) & (known.x - 1e-6 <= near.high)).all()
    request = MipRequest(
        best.absolute_gap / 4,
        start=known.whole_x if known and fits else None,
        nodes=_PROBE_NODES,
        priority=guide.priority,
        good_enough=best.bound + best.absolute_gap,
        time_share=1 / 3,
    )
    with suppress(Infeasible):
        best.offer(run_mip(best, near, request).x)


def _branch(best: Incumbent, root: Root, guide: Guide, integer: np.ndarray, nodes: int | None) -> bool:
    """Branch and bound on the `integer` columns, which may be only some. True if the nodes ran out."""
    program, relaxed, lazy = best.problem.program, root.solved, best.problem.lazy
    tight = False
    while True:
        open_program, known = replace(program, integer=integer), best.dispatch
        if known:
            # Moving such an integer by one would alone cost more than the incumbent.
            is_dear = np.abs(relaxed.reduced_cost) > known.objective - relaxed.objective + 1e-6
            open_program = open_program.fixing(
                program.integer & is_dear & is_same(relaxed.x, known.x), known.x
            )
        request = MipRequest(
            best.absolute_gap,
            start=known.whole_x if known else None,
            nodes=nodes if known or nodes is None else max(nodes, _PROBE_NODES),
            priority=guide.priority,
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
            _probe(best, guide, program.fixing(whole & (integer | (x > 0.5)), x.round()))
        if result.hit_node_limit or best.is_closed:
            return result.hit_node_limit
        if rows == len(lazy.is_wanted):
            if is_feasible or tight:
                return False
            tight = (
                True  # A solution can rest on an integer that is whole only within the solver's tolerance.
            )
