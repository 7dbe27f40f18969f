"""What the search is told about a model's columns."""

import numpy as np

from models.clearing.factory import Model
from models.constraints.counts import Priority, like_groups, like_units
from models.solvers.dive import SlowUnits
from models.solvers.search import Search
from models.solvers.stopwatch import Stopwatch
from models.system.rules import SolverOptions


def plan_search(
    model: Model, options: SolverOptions, absolute_gap: float, deadline: float, watch: Stopwatch
) -> Search:
    program, fleet, on = model.program, model.thermal.fleet, model.columns(model.thermal.on)
    slow = ~fleet.fast_start & (program.low[on] < program.high[on]).any(axis=0)
    has_twin = like_units(model.thermal, model.thermal.undecided & fleet.fast_start).any(axis=0)
    priority = program.integer * Priority.TAIL
    for switches in (model.thermal.start, model.thermal.stop):
        priority[model.columns(switches)] = Priority.STARTS_AND_STOPS
    priority[on] = np.where(
        slow, Priority.SLOW_UNITS, np.where(has_twin, Priority.FAST_UNITS, Priority.PUMPS)
    )
    if model.storage:
        for mode, alone in (
            (model.storage.pump, Priority.PUMPS),
            (model.storage.generate, Priority.TURBINES),
        ):
            like = like_groups(mode, model.market.groups)
            has_like = like[like.sum(axis=1) > 1].any(axis=0)
            priority[model.columns(mode.count)] = np.where(has_like, Priority.FAST_UNITS, alone)
    for count in model.counts:
        priority[model.columns(count.total)] = count.priority
    counted = program.integer & (priority <= Priority.FAST_UNITS) & (program.low < program.high)
    units = SlowUnits(on[:, slow], fleet.max_mw[slow])
    return Search(
        options.name, absolute_gap, deadline, watch, units, priority, on, counted, options.node_limit
    )
