"""HiGHS: every LP and its duals, and the MIP when `solver=highs`."""

from typing import NamedTuple

import highspy
import numpy as np

from models.solvers.clock import LAST_RESORT_SECONDS, Clock
from models.solvers.program import CARRIED_ERROR, Infeasible, MipRequest, MipResult, Program
from models.solvers.stopwatch import Stopwatch
from models.system.arrays import Array

_Status, _Basic = highspy.HighsModelStatus, highspy.HighsBasisStatus
_LP_ENDS = (_Status.kOptimal, _Status.kModelEmpty, _Status.kObjectiveBound, _Status.kTimeLimit)
_TOO_LARGE = "refused the model, which may hold a number too large for it"
_BY_LARGEST_ENTRY = (
    4  # With the default scaling, an LP with many line limits takes up to three times as long.
)
_DEVEX = 1  # Steepest-edge weights take longer to set up after a change than the pivots that follow.
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
_FINISHED = (_Status.kOptimal, _Status.kObjectiveTarget, _Status.kTimeLimit, _Status.kSolutionLimit)


class Basis(NamedTuple):
    statuses: highspy.HighsBasis
    rows: int
    columns: int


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
    _check(status, _TOO_LARGE)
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


class HighsLp:
    """An LP that is solved again from its last basis after each change."""

    def __init__(self, program: Program) -> None:
        self._solver = _load(program.relaxation(), simplex_scale_strategy=_BY_LARGEST_ENTRY)

    @property
    def basis(self) -> Basis:
        return Basis(self._solver.getBasis(), self._solver.getNumRow(), self._solver.getNumCol())

    def start_from(self, basis: Basis) -> None:
        """Rows that were added since are slack in it, and columns at their lower bound."""
        solver, statuses = self._solver, basis.statuses
        if basis.rows < solver.getNumRow():
            statuses = highspy.HighsBasis()
            statuses.row_status = basis.statuses.row_status + [_Basic.kBasic] * (
                solver.getNumRow() - basis.rows
            )
            statuses.col_status = basis.statuses.col_status + [_Basic.kLower] * (
                solver.getNumCol() - basis.columns
            )
            statuses.valid, statuses.alien = True, False
        solver.setBasis(statuses)

    def add(self, added: Program) -> None:
        solver, new, none = self._solver, len(added.low), np.zeros(0, dtype=np.int32)
        cost = added.cost[len(added.cost) - new :]
        solver.addCols(new, cost, added.low, added.high, 0, np.zeros(new, dtype=np.int32), none, np.zeros(0))
        matrix = added.matrix
        starts, indices = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
        status = solver.addRows(
            len(starts) - 1, added.row_low, added.row_high, matrix.nnz, starts, indices, matrix.data
        )
        _check(status, _TOO_LARGE)

    def change(self, old: Program, new: Program) -> None:
        """The bounds and costs of the first columns."""
        columns = np.flatnonzero((old.low != new.low) | (old.high != new.high)).astype(np.int32)
        if len(columns):
            self._solver.changeColsBounds(len(columns), columns, new.low[columns], new.high[columns])
        if len(columns := np.flatnonzero(old.cost != new.cost).astype(np.int32)):
            self._solver.changeColsCost(len(columns), columns, new.cost[columns])
        if old.offset != new.offset:
            self._solver.changeObjectiveOffset(new.offset)

    def change_upper_sides(self, rows: np.ndarray, high: Array) -> None:
        """Of rows that have no lower side."""
        self._solver.changeRowsBounds(len(rows), rows.astype(np.int32), np.full(len(rows), -np.inf), high)

    def run(self, clock: Clock | None, give_up_at: float = np.inf) -> None:
        solver = self._solver
        seconds = clock.lp_seconds_left if clock else LAST_RESORT_SECONDS
        if clock and not seconds:
            raise clock.stop()
        solver.setOptionValue("time_limit", solver.getRunTime() + seconds)
        solver.setOptionValue("objective_bound", give_up_at)
        status = _run(solver)
        solver.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        if status not in _LP_ENDS:
            if status not in _INFEASIBLE:
                solver.clearSolver()
            # This allows for rounding errors in the state that a window inherits.
            solver.setOptionValue("presolve", "off")
            solver.setOptionValue("primal_feasibility_tolerance", CARRIED_ERROR)
            status = _run(solver)
            solver.setOptionValue("primal_feasibility_tolerance", 1e-7)
        if clock and status == _Status.kTimeLimit:
            raise clock.stop()
        if status in (*_INFEASIBLE, _Status.kObjectiveBound):
            raise Infeasible
        if status not in _LP_ENDS or status == _Status.kTimeLimit:
            raise ArithmeticError(f"HiGHS stopped on an LP with status {status.name}")

    def solution(self) -> tuple[Array, Array, Array]:
        """Values, reduced costs and the rows' duals."""
        found = self._solver.getSolution()
        return np.array(found.col_value), np.array(found.col_dual), np.array(found.row_dual)


def solve_mip_with_highs(program: Program, request: MipRequest, clock: Clock, watch: Stopwatch) -> MipResult:
    options: dict[str, object] = {
        "mip_rel_gap": 0.0,
        "mip_abs_gap": request.absolute_gap,
        "objective_target": request.good_enough,
        "time_limit": request.seconds(clock),
    }
    if request.first_solution:
        options["mip_max_improving_sols"] = 1
    if request.nodes is not None:
        options["mip_max_nodes"] = request.nodes
    if request.tight:
        options["mip_feasibility_tolerance"] = 1e-9
    with watch.timing("build"):
        solver = _load(program, **options)
        if request.start is not None:
            columns = np.arange(len(request.start), dtype=np.int32)
            solver.setSolution(len(columns), columns, request.start)
    if request.is_proof:
        solver.cbMipInterrupt += lambda event: clock.report(
            event.data_out.mip_primal_bound, event.data_out.mip_dual_bound
        )
    status = _run(solver)
    clock.has_cut_short |= status == _Status.kTimeLimit
    if status in _INFEASIBLE:
        raise Infeasible
    if status not in _FINISHED:
        raise ArithmeticError(f"HiGHS stopped with status {status.name}")
    info = solver.getInfo()
    found = info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
    x = np.array(solver.getSolution().col_value) if found else None
    return MipResult(x, info.mip_dual_bound, status == _Status.kSolutionLimit)
