"""Line limits that a model gains as it is solved."""

from dataclasses import replace

import pytest
from small_systems import exact, linear_unit, one_bus

from models.clearing.clearing import begin_clearing
from models.clearing.factory import Factory
from models.market.commitment import free_commitment
from models.market.horizon import Horizon, make_market
from models.solvers.clock import Clock
from models.solvers.live_lp import solve_lp
from models.system.devices import Line


def test_a_solution_sheds_where_it_did_after_a_later_one_has_placed_buses():
    """Two like buses lack 10 MW in all. With b's unit off, its line fills and b must shed for itself."""
    units = [linear_unit("base", "a", 100, 10), *(linear_unit(bus, bus, 30, 20, 20) for bus in "bc")]
    lines = tuple(Line(bus, "a", bus, 0.1, 55, 55) for bus in "bc")
    case = replace(one_bus(units, [[0, 85, 85]]), buses=("a", "b", "c"), lines=lines)
    market = make_market(case, exact(), 1.0)
    horizon = Horizon(case.forecast, free_commitment(market.fleet, 1), None)
    clearing = begin_clearing(Factory(market), horizon, (), Clock())
    unit_b = clearing.model.columns.of(clearing.model.thermal.on)[:, 1]
    first = solve_lp(clearing, clearing.program)
    later = solve_lp(clearing, clearing.program.narrowed(unit_b, 0, 0))
    assert clearing.lazy.power_flow(later.whole_x).unserved_mw[0, 1] >= 30 - 1e-6
    assert clearing.lazy.power_flow(first.whole_x).unserved_mw[0] == pytest.approx([0, 5, 5])
