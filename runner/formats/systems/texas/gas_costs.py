"""Spread the costs of the case's gas units. As they stand, they are too alike for any storage to earn."""

import numpy as np

from models.system.arrays import Array
from runner.formats.systems.matpower.case_file import CaseFile
from runner.formats.systems.matpower.costs import read_curve


def gas_cost_factors(case: CaseFile, dearest: float) -> Array:
    """For each row of mpc.gen. Along the merit order of gas, by capacity, they rise from 1 to `dearest`."""
    max_mw, gencost = case.matrix("gen").numbers("PMAX"), case.matrix("gencost")
    gas = np.flatnonzero((np.array(case.words("genfuel", len(max_mw))) == "ng") & (max_mw > 0))
    full_usd_per_h = [read_curve(gencost, row, 0, max_mw[row], 1).costs_usd_per_h[-1] for row in gas.tolist()]
    by_merit = gas[np.argsort(full_usd_per_h / max_mw[gas], kind="stable")]
    ahead_mw = max_mw[by_merit].cumsum() - max_mw[by_merit]
    factors = np.ones(len(max_mw))
    factors[by_merit] += (dearest - 1) * ahead_mw / ahead_mw[-1]
    return factors
