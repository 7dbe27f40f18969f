"""Hand a program, with the lazy rows found so far, to the chosen MIP solver."""

from dataclasses import replace

import numpy as np

from models.solvers.highs import solve_mip_with_highs
from models.solvers.incumbent import Incumbent
from models.solvers.program import MipRequest, MipResult, Program
from models.solvers.reductions import reduce

_FEW_ENTRIES = 50_000  # in all lazy rows: so few cost a solver nothing


def run_mip(best: Incumbent, program: Program, request: MipRequest) -> MipResult:
    """Of many lazy rows, only a proof gets those that no solution has lately come near.

    Raises OutOfTime if it cannot begin.
    """
    lazy, clock = best.problem.lazy, best.problem.clock
    if not (request.first_solution or clock.search_seconds_left):
        raise clock.stop()
    with best.watch.timing("build"):
        takes_all = request.is_proof or lazy.found.matrix.nnz < _FEW_ENTRIES
        whole = program
        for added in (*best.cuts, lazy.found.with_rows(lazy.is_wanted | takes_all)):
            whole = whole.extended(added)
        reduced = reduce(whole)
    if not reduced.program.integer.any():
        solved = best.solve_lp(program, must_finish=request.first_solution)
        return MipResult(solved.x, solved.objective, objective=solved.objective)

    def kept(by_column: np.ndarray) -> np.ndarray:
        return np.pad(by_column, (0, len(whole.cost) - len(by_column)))[reduced.kept]

    start = None if request.start is None else kept(request.start)
    request = replace(request, start=start, priority=kept(best.guide.priority))
    if best.solver == "highs":
        result = solve_mip_with_highs(reduced.program, request, clock, best.watch)
    else:
        from models.solvers.scip import solve_mip_with_scip  # A run that needs only LPs never loads SCIP.

        result = solve_mip_with_scip(reduced.program, request, clock, best.watch)
    if result.x is None:
        return result
    x = reduced.expand(result.x)
    return replace(result, x=x[: len(program.cost)], objective=whole.objective(x))
