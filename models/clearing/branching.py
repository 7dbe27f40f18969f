"""What the search is told about a model's columns."""

import numpy as np

from models.clearing.factory import Model
from models.constraints.counts import Priority, like_groups, like_units
from models.solvers.dive import SlowUnits
from models.solvers.search import Guide


def make_guide(model: Model) -> Guide:
    program, thermal, storage = model.program, model.thermal, model.storage
    on = model.columns.of(thermal.on)
    slow = ~thermal.fleet.fast_start & program.is_open[on].any(axis=0)
    has_like = like_units(thermal, thermal.undecided & thermal.fleet.fast_start).any(axis=0)
    priority = program.integer * Priority.TAIL
    for switches in (thermal.start, thermal.stop):
        priority[model.columns.of(switches)] = Priority.STARTS_AND_STOPS
    priority[on] = np.select([slow, has_like], [Priority.SLOW_UNITS, Priority.FAST_UNITS], Priority.PUMPS)
    if storage:
        for mode, alone in ((storage.pump, Priority.PUMPS), (storage.generate, Priority.TURBINES)):
            like = like_groups(mode, model.market.groups)
            has_like = like[like.sum(axis=1) > 1].any(axis=0)
            priority[model.columns.of(mode.count)] = np.where(has_like, Priority.FAST_UNITS, alone)
    for count in model.counts:
        priority[model.columns.of(count.total)] = count.priority
    counted = program.integer & (priority <= Priority.FAST_UNITS) & program.is_open
    slow_units = SlowUnits(on[:, slow], thermal.fleet.max_mw[slow])
    return Guide(slow_units, priority, on, counted)
