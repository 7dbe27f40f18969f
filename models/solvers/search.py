"""From a program's LP relaxation to a whole-number solution with a proven bound."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from models.solvers.dive import SlowUnits, dive
from models.solvers.highs import solve_lp as highs_lp
from models.solvers.highs import solve_mip as highs_mip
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
    reduced = reduce(replace(program, integer=np.zeros_like(program.integer)))
    result = highs_lp(reduced.program)
    reduced_cost = np.zeros(len(program.cost))
    reduced_cost[reduced.kept] = result.reduced_cost
    return LpResult(reduced.expand(result.x), reduced_cost, result.basis)


def solve_integer(
    program: Program, relaxed: LpResult, search: Search, hint: Array | None, bound: float
) -> Incumbent:
    """`hint` holds values of the integer columns to try first, and `bound` is already proven."""
    bound = max(bound, program.objective(relaxed.x))
    integers = relaxed.x[program.integer]
    best = _dispatch(program, integers if _same(integers, integers.round()).all() else hint)

    def is_closed() -> bool:
        return best is not None and program.objective(best.x) - bound <= search.absolute_gap

    if not is_closed() and (program.integer & (program.low < program.high)).sum() > _LARGE:
        commits = search.slow_units.on_columns.size > 0
        for neighbourhood in (
            _near_relaxation,
            *([_near_dive, _near_incumbent, _plants_alone] if commits else []),
        ):
            if near := neighbourhood(program, relaxed, best, search):
                best = _better(program, best, _probe(near, program, best, search, bound))
            if is_closed():
                break
    limit: str | None = "node_limit"
    # Once the counts of like units are whole, the units mostly are too, and that search is far shorter.
    stages = (
        [program.integer & ~search.counted, program.integer] if search.counted.any() else [program.integer]
    )
    for integer in stages:
        if is_closed() or (best and search.nodes == 0):
            break
        best, result = _branch(program, integer, relaxed, best, search, bound)
        bound, limit = max(bound, result.bound), result.limit
        if best and limit:
            break
    if best is None:
        raise Infeasible
    objective = program.objective(best.x)
    return Incumbent(best, objective, min(bound, objective), None if is_closed() else limit)


def search_with_preference(program: Program, preferring: Program, best: LpResult, search: Search) -> LpResult:
    """What a short search of `preferring` finds from `best`, with the prices of `program`."""
    x = solve_lp(preferring).x
    if not _same(x, x.round())[program.integer].all():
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
    x = np.zeros(len(program.cost))
    x[program.integer] = integers.round() + 0.0  # without negative zeros
    try:
        return solve_lp(program.fixing(program.integer, x))
    except Infeasible:
        return None


def _better(program: Program, *candidates: LpResult | None) -> LpResult | None:
    return min(
        (each for each in candidates if each), key=lambda each: program.objective(each.x), default=None
    )


def _same(x: Array, other: Array) -> np.ndarray:
    return np.abs(x - other) < 1e-7


def _near_relaxation(
    program: Program, relaxed: LpResult, best: LpResult | None, search: Search
) -> Program | None:
    """The integers that the relaxation makes whole are kept."""
    return program.fixing(program.integer & _same(relaxed.x, relaxed.x.round()), relaxed.x.round())


def _near_dive(program: Program, relaxed: LpResult, best: LpResult | None, search: Search) -> Program | None:
    """The integers that a dive makes whole are kept."""
    x = dive(program, relaxed, search.slow_units, search.deadline)
    return program.fixing(program.integer & _same(x, x.round()), x.round())


def _near_incumbent(
    program: Program, relaxed: LpResult, best: LpResult | None, search: Search
) -> Program | None:
    """The integers on which the relaxation and the best solution agree are kept."""
    return program.fixing(program.integer & _same(best.x, relaxed.x), best.x) if best else None


def _plants_alone(
    program: Program, relaxed: LpResult, best: LpResult | None, search: Search
) -> Program | None:
    """The best solution's thermal commitment is kept."""
    return program.fixing(np.isin(np.arange(len(best.x)), search.thermal_on), best.x) if best else None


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
    nodes = None if search.nodes is None else max(search.nodes, _PROBE_NODES * (best is None))
    request = MipRequest(
        search.absolute_gap, 0, best.x if best else None, nodes, good_enough=bound + search.absolute_gap
    )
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
            return _better(
                program, best, _probe(near, program, best, unhurried, max(bound, result.bound))
            ), result
        if found := _dispatch(program, x[program.integer]):
            return _better(program, best, found), result
    return best, result


def _seconds_left(search: Search) -> float:
    return max(search.deadline - perf_counter(), 0.0)


def _run(program: Program, request: MipRequest, search: Search) -> MipResult:
    with search.watch.timing("build"):
        reduced = reduce(program)
    if not reduced.program.integer.any():
        x = reduced.expand(highs_lp(reduced.program).x)
        return MipResult(x, program.objective(x))
    start = None if request.start is None else request.start[reduced.kept]
    result = _backend(search.solver)(
        reduced.program, replace(request, start=start, priority=search.priority[reduced.kept]), search.watch
    )
    return replace(result, x=None if result.x is None else reduced.expand(result.x))


def _backend(name: str) -> Callable[[Program, MipRequest, Stopwatch], MipResult]:
    from models.solvers.scip import solve_mip as scip_mip

    return {"scip": scip_mip, "highs": highs_mip}[name]
