"""A horizon's model while it is being cleared: with its clock, and the line limits that it has gained."""

from collections.abc import Iterable
from dataclasses import dataclass

from models.clearing.factory import Factory, Model
from models.clearing.secure import LineLimits
from models.market.horizon import Horizon
from models.market.security import Limit
from models.solvers.clock import Clock
from models.solvers.live_lp import Problem
from models.solvers.reductions import reduce


@dataclass(frozen=True, eq=False)
class Clearing(Problem):
    lazy: LineLimits
    model: Model

    @property
    def size(self) -> dict[str, int]:
        """Of the program with its line limits, as a solver gets it."""
        matrix = reduce(self.program.extended(self.lazy.found)).program.matrix
        return {"rows": matrix.shape[0], "columns": matrix.shape[1], "nonzeros": int(matrix.nnz)}


def begin_clearing(factory: Factory, horizon: Horizon, limits: Iterable[Limit], clock: Clock) -> Clearing:
    model = factory.build(horizon)
    lines = LineLimits(model)
    lines.add(sorted(limits))
    network = model.network
    joining_rows = model.rows_with(
        network.load_mw,
        *model.requirements,
        network.zone_supply_mw,
        *(count.total for count in model.counts),
    )
    return Clearing(model.program, joining_rows, lines, clock, model)
