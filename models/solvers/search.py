"""From a program's LP relaxation to a whole-number solution with a proven bound."""

from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from models.solvers.dive import SlowUnits, dive
from models.solvers.highs import solve_lp_with_highs, solve_mip_with_highs
from models.solvers.program import Infeasible, LpResult, MipRequest, MipResult, Program, reduce
from models.solvers.stopwatch import Stopwatch
from models.system.arrays import Array

# With more open integers than this, a search near the relaxation comes first.
_LARGE = 400
_PROBE_NODES = 200
_NEARLY_WHOLE = 1e-4
_EXACT_USD = 1e-6
_ROUNDING_SECONDS = 10.0


@dataclass(frozen=True, eq=False)
class Search:
    solver: str
    absolute_gap: float
    deadline: float  # on `perf_counter`'s clock
    watch: Stopwatch
    slow_units: SlowUnits
    priority: np.ndarray  # of each column in branching
    thermal_on: np.ndarray  # the columns of every thermal status
    counted: np.ndarray  # a mask of the integer columns that others nearly imply
    nodes: int | None  # for the proof, once the short searches are done


@dataclass(frozen=True, eq=False)
class Incumbent:
    dispatch: LpResult  # of the LP with the integers fixed
    objective: float
    bound: float
    limit: str | None  # what stopped the search short of its gap


def solve_lp(program: Program) -> LpResult:
    """Of a column that the reductions remove, the reduced cost is given as zero."""
    reduced = reduce(program.relaxation())
    result = solve_lp_with_highs(reduced.program)
    reduced_cost = np.zeros(len(program.cost))
    reduced_cost[reduced.kept] = result.reduced_cost
    return LpResult(reduced.expand(result.x), reduced_cost, result.basis)


def solve_integer(
    program: Program, relaxed: LpResult, search: Search, hint: Array | None, bound: float
) -> Incumbent:
    """`hint` holds values of the integer columns to try first, and `bound` is already proven."""
    bound = max(bound, program.objective(relaxed.x))
    integers = relaxed.x[program.integer]
    best = _dispatch(program, integers if _is_whole(integers).all() else hint)
    if not _is_closed(program, best, search, bound) and (program.integer & program.is_open).sum() > _LARGE:
        best = _search_nearby(program, relaxed, best, search, bound)
    limit: str | None = "node_limit"
    stages = [program.integer]
    if search.counted.any():
        # Once the counts of like units are whole, the units mostly are too, and that search is far shorter.
        stages.insert(0, program.integer & ~search.counted)
    for integer in stages:
        if _is_closed(program, best, search, bound) or (best and search.nodes == 0):
            break
        best, result = _branch(program, integer, relaxed, best, search, bound)
        bound, limit = max(bound, result.bound), result.limit
        if best and limit:
            break
    if best is None:
        raise Infeasible
    objective = program.objective(best.x)
    limit = None if _is_closed(program, best, search, bound) else limit
    return Incumbent(best, objective, min(bound, objective), limit)


def search_with_preference(program: Program, preferring: Program, best: LpResult, search: Search) -> LpResult:
    """What a short search of `preferring` finds from `best`, with the prices of `program`."""
    x = solve_lp(preferring).x
    if not _is_whole(x[program.integer]).all():
        request = MipRequest(_EXACT_USD, _seconds_left(search), start=best.x, nodes=_PROBE_NODES)
        found = _run(preferring, request, search).x
        x = (_dispatch(preferring, (best.x if found is None else found)[program.integer]) or best).x
    x = np.where(program.integer, x.round() + 0.0, x)
    is_new = not _same(x, best.x)[program.integer].all()
    cheapest = (_dispatch(program, x[program.integer]) if is_new else None) or best
    is_tie = abs(program.objective(x) - program.objective(cheapest.x)) <= _EXACT_USD
    return replace(cheapest, x=x) if is_tie else cheapest


def _dispatch(program: Program, integers: Array | None) -> LpResult | None:
    if integers is None:
        return None
    try:
        return solve_lp(program.with_integers_at(integers.round() + 0.0))  # without negative zeros
    except Infeasible:
        return None


def _better(program: Program, *candidates: LpResult | None) -> LpResult | None:
    return min(filter(None, candidates), key=lambda result: program.objective(result.x), default=None)


def _is_closed(program: Program, best: LpResult | None, search: Search, bound: float) -> bool:
    return best is not None and program.objective(best.x) - bound <= search.absolute_gap


def _same(x: Array, other: Array) -> np.ndarray:
    return np.abs(x - other) < 1e-7


def _is_whole(x: Array) -> np.ndarray:
    return _same(x, x.round())


def _search_nearby(
    program: Program, relaxed: LpResult, best: LpResult | None, search: Search, bound: float
) -> LpResult | None:
    """Short searches until the gap closes, each with some integers kept at their values in a known point."""

    def keeping(columns: np.ndarray, x: Array) -> LpResult | None:
        near = program.fixing(program.integer & columns, x)
        return _better(program, best, _probe(near, program, best, search, bound))

    best = keeping(_is_whole(relaxed.x), relaxed.x.round())
    if not search.slow_units.on_columns.size or _is_closed(program, best, search, bound):
        return best
    dived = dive(program, relaxed, search.slow_units, search.deadline)
    best = keeping(_is_whole(dived), dived.round())
    if best and not _is_closed(program, best, search, bound):
        best = keeping(_same(best.x, relaxed.x), best.x)
    if best and not _is_closed(program, best, search, bound):  # Only the plants are left to choose.
        best = keeping(np.isin(np.arange(len(best.x)), search.thermal_on), best.x)
    return best


def _probe(
    near: Program, program: Program, best: LpResult | None, search: Search, bound: float
) -> LpResult | None:
    """A short search of `near`, which is `program` with some integers fixed."""
    fits = best and ((near.low <= best.x + 1e-6) & (best.x - 1e-6 <= near.high)).all()
    request = MipRequest(
        search.absolute_gap / 4,
        _seconds_left(search) / 3,
        start=best.x if best and fits else None,
        nodes=_PROBE_NODES,
        good_enough=bound + search.absolute_gap,
    )
    try:
        x = _run(near, request, search).x
    except Infeasible:
        return None
    return _dispatch(program, None if x is None else x[program.integer])


def _branch(
    program: Program,
    integer: np.ndarray,
    relaxed: LpResult,
    best: LpResult | None,
    search: Search,
    bound: float,
) -> tuple[LpResult | None, MipResult]:
    """Branch and bound on the `integer` columns, which may be only some of the program's."""
    open_program = replace(program, integer=integer)
    if best:
        # Moving such an integer by one would alone cost more than the incumbent.
        room = program.objective(best.x) - program.objective(relaxed.x)
        stays = program.integer & (np.abs(relaxed.reduced_cost) > room + 1e-6) & _same(relaxed.x, best.x)
        open_program = open_program.fixing(stays, best.x)
    nodes = search.nodes
    if nodes is not None and best is None:
        nodes = max(nodes, _PROBE_NODES)
    start = best.x if best else None
    request = MipRequest(search.absolute_gap, 0, start, nodes, good_enough=bound + search.absolute_gap)
    # A solution can rest on an integer that is whole only within the solver's tolerance.
    for tight in (False, True):
        result = _run(open_program, replace(request, tight=tight, seconds=_seconds_left(search)), search)
        x = result.x
        if x is None and best is None:
            x = _run(program, replace(request, tight=tight, first_solution=True, nodes=None), search).x
        if x is None:
            break
        whole = program.integer & (np.abs(x - x.round()) < _NEARLY_WHOLE)
        if (whole != program.integer).any():
            near = program.fixing(whole & (integer | (x > 0.5)), x.round())
            unhurried = replace(search, deadline=max(search.deadline, perf_counter() + _ROUNDING_SECONDS))
            rounded = _probe(near, program, best, unhurried, max(bound, result.bound))
            return _better(program, best, rounded), result
        if found := _dispatch(program, x[program.integer]):
            return _better(program, best, found), result
    return best, result


def _seconds_left(search: Search) -> float:
    return max(search.deadline - perf_counter(), 0.0)


def _run(program: Program, request: MipRequest, search: Search) -> MipResult:
    with search.watch.timing("build"):
        reduced = reduce(program)
    if not reduced.program.integer.any():
        x = reduced.expand(solve_lp_with_highs(reduced.program).x)
        return MipResult(x, program.objective(x))
    start = None if request.start is None else request.start[reduced.kept]
    request = replace(request, start=start, priority=search.priority[reduced.kept])
    if search.solver == "highs":
        result = solve_mip_with_highs(reduced.program, request, search.watch)
    else:
        from models.solvers.scip import solve_mip_with_scip  # A run that needs only LPs never loads SCIP.

        result = solve_mip_with_scip(reduced.program, request, search.watch)
    return replace(result, x=None if result.x is None else reduced.expand(result.x))
