"""HiGHS: every LP and its duals, and the MIP when `solver=highs`."""

import highspy
import numpy as np

from models.solvers.program import Infeasible, LpResult, MipRequest, MipResult, Program
from models.solvers.stopwatch import Stopwatch

_Status = highspy.HighsModelStatus
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
_LIMITS = {_Status.kTimeLimit: "time_limit", _Status.kSolutionLimit: "node_limit"}
_FINISHED = (_Status.kOptimal, _Status.kObjectiveTarget, *_LIMITS)


def _load(program: Program, **options: object) -> highspy.Highs:
    solver = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        _check(solver.setOptionValue(name, value), f"refused the option {name}={value}")
    matrix = program.matrix
    status = solver.passModel(
        matrix.shape[1],
        matrix.shape[0],
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        program.offset,
        program.cost,
        program.low,
        program.high,
        program.row_low,
        program.row_high,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        program.integer.astype(np.int32),
    )
    _check(status, "refused the model, which may hold a number too large for it")
    return solver


def _check(status: highspy.HighsStatus, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise ArithmeticError(f"HiGHS {what}")


def _run(solver: highspy.Highs) -> highspy.HighsModelStatus:
    """HiGHS keeps its pool of threads between solves, and refuses one that asks for another size.

    So the pool is dropped before, in case the user's own solve left one, and after, for their next.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        outcome = solver.run()
    finally:
        highspy.Highs.resetGlobalScheduler(True)
    return _Status.kSolveError if outcome == highspy.HighsStatus.kError else solver.getModelStatus()


def solve_lp_with_highs(program: Program) -> LpResult:
    if not len(program.cost):  # The reductions left nothing to decide.
        return LpResult(np.zeros(0), np.zeros(0), highspy.HighsBasis())
    # The later attempts allow for rounding errors in the state that a window inherits.
    for options in ({}, {"presolve": "off", "primal_feasibility_tolerance": 1e-5}):
        solver = _load(program.relaxation(), **options)
        status = _run(solver)
        if status == _Status.kOptimal:
            solution = solver.getSolution()
            return LpResult(np.array(solution.col_value), np.array(solution.col_dual), solver.getBasis())
    if status in _INFEASIBLE:
        raise Infeasible
    raise ArithmeticError(f"HiGHS stopped on an LP with status {status.name}")


class WarmLp:
    """An LP that is solved again from its last basis after each change."""

    def __init__(self, program: Program, basis: highspy.HighsBasis) -> None:
        self._solver = _load(program.relaxation(), simplex_dual_edge_weight_strategy=1)
        self._solver.setBasis(basis)

    @property
    def x(self) -> np.ndarray:
        return np.array(self._solver.getSolution().col_value)

    @property
    def basis(self) -> highspy.HighsBasis:
        return self._solver.getBasis()

    def fix(
        self,
        columns: np.ndarray,
        value: float,
        give_up_at: float = np.inf,
        basis: highspy.HighsBasis | None = None,
    ) -> float:
        """The new optimum; infinite if there is none, or none below `give_up_at`."""
        solver = self._solver
        values = np.full(len(columns), value)
        solver.changeColsBounds(len(columns), columns.astype(np.int32), values, values)
        if basis is not None:
            solver.setBasis(basis)
        solver.setOptionValue("objective_bound", give_up_at)
        return solver.getObjectiveValue() if _run(solver) == _Status.kOptimal else np.inf


def solve_mip_with_highs(program: Program, request: MipRequest, watch: Stopwatch) -> MipResult:
    options: dict[str, object] = {
        "mip_rel_gap": 0.0,
        "mip_abs_gap": request.absolute_gap,
        "objective_target": request.good_enough,
    }
    if request.first_solution:
        options["mip_max_improving_sols"] = 1
    else:
        options["time_limit"] = request.seconds
    if request.nodes is not None:
        options["mip_max_nodes"] = request.nodes
    if request.tight:
        options["mip_feasibility_tolerance"] = 1e-9
    with watch.timing("build"):
        solver = _load(program, **options)
        if request.start is not None:
            columns = np.arange(len(request.start), dtype=np.int32)
            solver.setSolution(len(columns), columns, request.start)
    status = _run(solver)
    if status in _INFEASIBLE:
        raise Infeasible
    if status not in _FINISHED:
        raise ArithmeticError(f"HiGHS stopped with status {status.name}")
    info = solver.getInfo()
    found = info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
    x = np.array(solver.getSolution().col_value) if found else None
    return MipResult(x, info.mip_dual_bound, _LIMITS.get(status))
