"""Reductions and cuts on seeded random programs, against SciPy and against trying every whole point."""

from itertools import product

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import milp

from models.solvers.cuts import rounding_cuts
from models.solvers.program import Infeasible, Program
from models.solvers.reductions import reduce


def least(program):
    if not len(program.cost):
        return program.offset
    rows = (program.matrix.toarray(), program.row_low, program.row_high)
    result = milp(
        program.cost, integrality=program.integer, bounds=(program.low, program.high), constraints=rows
    )
    return result.fun + program.offset if result.success else np.inf


def test_reductions_keep_the_optimum():
    removed_rows = infeasible = 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        matrix = rng.choice([0, 0, 0, 0, 1, -1, 2.5], (7, 8))
        low = rng.choice([0, 0, 1.0], 8)
        high = low + rng.choice([0, 1, 2], 8)
        # Rows through a corner of the box are often met only there.
        row_high = matrix @ np.where(rng.random(8) < 0.7, low, high) + rng.choice([0, 0, 0, 1, 3, -0.5], 7)
        row_low = np.where(rng.random(7) < 0.15, row_high, -np.inf)
        sides = row_low, row_high, low, high
        program = Program(rng.normal(size=8), 3.0, sparse.csr_array(matrix), *sides, rng.random(8) < 0.4)
        is_priced = rng.random(7) < 0.2
        try:
            reduced = reduce(program, is_priced)
        except Infeasible:
            assert least(program) == np.inf
            infeasible += 1
            continue
        assert least(reduced.program) == pytest.approx(least(program))
        removed_rows += 7 - len(reduced.kept_rows)
    assert removed_rows > 100 and 10 < infeasible < 120


def test_a_cut_removes_the_fractional_point_and_no_whole_one():
    cuts_made = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        size_mw = np.r_[rng.choice([20, 55, 155, 355, -100], 4), 1.0]  # The last column is a shortfall.
        high = np.r_[rng.choice([1, 1, 2], 4), np.inf]
        x = np.r_[np.where(rng.random(4) < 0.4, rng.random(4), rng.integers(2, size=4)) * high[:4], 0]
        need_mw = size_mw @ x
        rows = sparse.csr_array(-size_mw[None]), np.array([-np.inf]), np.array([-need_mw])
        program = Program(np.zeros(5), 0.0, *rows, np.zeros(5), high, np.arange(5) < 4)
        cuts = rounding_cuts(program, program, x)
        cuts_made += len(cuts.row_high)
        assert (cuts.matrix @ x > cuts.row_high).all()
        for whole in product(*(range(int(most) + 1) for most in high[:4])):
            point = np.r_[whole, max(need_mw - size_mw[:4] @ whole, 0)]
            assert (cuts.matrix @ point <= cuts.row_high + 1e-9).all()
    assert cuts_made > 30
