"""SCIP, through PySCIPOpt."""

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term

from models.solvers.clock import Clock
from models.solvers.program import Infeasible, MipRequest, MipResult, Program
from models.solvers.stopwatch import Stopwatch

_FINISHED = ("optimal", "gaplimit", "sollimit", "primallimit", "timelimit", "totalnodelimit")
_NODES_WITHOUT_HELP = 250

# With the defaults, presolving, cutting and strong branching take far longer than the search that they save.
_LIGHT = {
    "misc/usesymmetry": 0,
    "misc/catchctrlc": False,
    "propagating/probing/maxprerounds": 0,
    "presolving/maxrestarts": 0,
    "separating/maxroundsroot": 3,
    "conflict/enable": False,
    "branching/relpscost/maxreliable": 1,
    "branching/relpscost/probingbounds": False,
    "branching/relpscost/maxproprounds": 0,
    "branching/relpscost/initcand": 10,
    "branching/relpscost/maxlookahead": 4,
}


def _load(program: Program) -> tuple[pyscipopt.Model, list[pyscipopt.Variable]]:
    solver = pyscipopt.Model()
    solver.hideOutput()
    kinds = np.where(program.integer, np.where((program.low == 0) & (program.high == 1), "B", "I"), "C")
    lows, highs = _finite(program.low), _finite(program.high)
    columns = zip(kinds.tolist(), lows, highs, program.cost.tolist(), strict=True)
    variables = [solver.addVar(vtype=kind, lb=low, ub=high, obj=cost) for kind, low, high, cost in columns]
    terms = [Term(variable) for variable in variables]
    entry_terms = [terms[column] for column in program.matrix.indices.tolist()]
    entries = list(zip(entry_terms, program.matrix.data.tolist(), strict=True))
    starts = program.matrix.indptr.tolist()
    for row, (low, high) in enumerate(zip(_finite(program.row_low), _finite(program.row_high), strict=True)):
        solver.addCons(ExprCons(Expr(dict(entries[starts[row] : starts[row + 1]])), lhs=low, rhs=high))
    solver.addObjoffset(program.offset)
    return solver, variables


def _finite(values: np.ndarray) -> list[float | None]:
    return [None if abs(value) == np.inf else value for value in values.tolist()]


def solve_mip_with_scip(program: Program, request: MipRequest, clock: Clock, watch: Stopwatch) -> MipResult:
    with watch.timing("build"):
        solver, variables = _load(program)
        if request.start is not None:
            start = solver.createSol()
            for variable, value in zip(variables, request.start.tolist(), strict=True):
                solver.setSolVal(start, variable, value)
            solver.addSol(start)
        if request.priority is not None:
            for column in np.flatnonzero(request.priority):
                solver.chgVarBranchPriority(variables[column], int(request.priority[column]))
                solver.markDoNotMultaggrVar(variables[column])
    _configure(solver, request, request.seconds(clock))
    if request.is_proof:
        solver.attachEventHandlerCallback(
            lambda model, _: clock.report(model.getPrimalbound(), model.getDualbound()),
            [pyscipopt.SCIP_EVENTTYPE.GAPUPDATED],
        )
    _optimize(solver, request)
    status = solver.getStatus()
    clock.has_cut_short |= status == "timelimit"
    if status in ("infeasible", "inforunbd"):
        raise Infeasible
    if status not in _FINISHED:
        raise ArithmeticError(f"SCIP stopped with status {status}")
    x = None
    if solver.getNSols():
        best = solver.getBestSol()
        x = np.array([solver.getSolVal(best, variable) for variable in variables])
    result = MipResult(x, solver.getDualbound(), status == "totalnodelimit")
    solver.freeProb()
    return result


def _optimize(solver: pyscipopt.Model, request: MipRequest) -> None:
    """A search that goes on for long mostly lacks a good solution, so it then gets all the heuristics."""
    nodes = solver.getParam("limits/totalnodes")
    if request.nodes is None or request.nodes > _NODES_WITHOUT_HELP:
        solver.setParam("limits/totalnodes", _NODES_WITHOUT_HELP)
        solver.optimizeNogil()
        if solver.getStatus() != "totalnodelimit":
            return
        solver.setHeuristics(pyscipopt.SCIP_PARAMSETTING.DEFAULT)
        solver.setParam("limits/totalnodes", nodes)
    solver.optimizeNogil()


def _configure(solver: pyscipopt.Model, request: MipRequest, seconds: float) -> None:
    settings: dict[str, float] = {"limits/absgap": request.absolute_gap, "limits/time": seconds, **_LIGHT}
    solver.setPresolve(pyscipopt.SCIP_PARAMSETTING.FAST)
    has_start = request.start is not None
    solver.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF if has_start else pyscipopt.SCIP_PARAMSETTING.FAST)
    solver.setSeparating(pyscipopt.SCIP_PARAMSETTING.FAST)
    if request.first_solution:
        settings["limits/solutions"] = 1
    if request.nodes is not None:
        settings["limits/totalnodes"] = request.nodes
    if request.tight:
        settings["numerics/feastol"] = 1e-9
    if np.isfinite(request.good_enough):
        settings["limits/primal"] = request.good_enough
    solver.setParams(settings)
