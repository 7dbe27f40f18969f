"""A horizon that begins within its first interval, as an hourly tail does after a window of shorter steps."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from models.clearing.template import Template
from models.solvers.program import Program


def with_short_first_interval(template: Template, program: Program, share: float) -> Program:
    """Running costs and water count for this share of the interval, and starts in full.

    The water balance's level before becomes e_1 - (e_1 - e_0) / share: where a whole interval would begin.
    """
    of, thermal, network, storage = template.columns.of, template.thermal, template.network, template.storage
    assert storage
    running = [thermal.on, thermal.segments_mw, storage.generate.count, storage.generate.extra_mw]
    running += [network.renewable_mw, network.unserved_mw, network.surplus_mw, network.reserve_short_mw]
    running += [template.reserves.steps_mw] if template.reserves else []
    cost = program.cost.copy()
    for variable in running:
        cost[of(variable)[0]] *= share
    e_0, e_1 = of(template.plants_before.level_mwh), of(storage.level_mwh)[0]
    change = sparse.csr_array(
        (np.repeat([1 / share - 1, 1 - 1 / share], len(e_0)), (np.r_[e_0, e_0], np.r_[e_0, e_1])),
        shape=(len(cost), len(cost)),
    )
    return replace(program, cost=cost, matrix=program.matrix + program.matrix @ change)
