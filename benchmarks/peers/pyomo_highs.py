"""HiGHS in the form that Egret and Prescient expect of a Pyomo solver. Runs in a peer's environment."""

import time
from typing import Any

from pyomo.environ import SolverFactory
from pyomo.opt import OptSolver

NAME = "highs_for_egret"


@SolverFactory.register(NAME)
class Highs(OptSolver):
    """Egret takes only an OptSolver, which Pyomo's HiGHS is not, and sets no gap for it.

    The interface underneath is persistent, so a model that is solved again is not handed over again.
    """

    def __init__(self, **keywords: Any) -> None:
        super().__init__(type=NAME, **keywords)
        self._highs = SolverFactory("appsi_highs")

    def available(self, exception_flag: bool = True) -> bool:
        return bool(self._highs.available(exception_flag))

    def solve(self, model: Any, **keywords: Any) -> Any:
        started = time.perf_counter()
        results = self._highs.solve(model, options={"threads": 1, **self.options}, **keywords)
        results.solver.wallclock_time = time.perf_counter() - started
        return results
