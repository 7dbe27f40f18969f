"""Phase shifters and slacks on networks small enough to work out by hand.

Each answer checks the plain formulation too.
"""

from math import degrees, inf

import pytest
from plain_market import plain_cost_usd
from small_systems import exact, linear_unit, profiles

from models.system.case import System
from models.system.devices import Line
from runner.simulation.day_ahead import clear_day_ahead

# Across a reactance of 0.1, this angle drives 10 MW.
STEP_DEGREES = degrees(0.01)


def network(lines, load_mw, cheap_min_mw=0):
    """Power costs $10 at the first bus and $50 at the last."""
    buses, load = tuple("abc"[: len(load_mw)]), profiles([load_mw])
    units = (
        linear_unit("cheap", buses[0], 300, 10, cheap_min_mw, must_run=True),
        linear_unit("dear", buses[-1], 300, 50, must_run=True),
    )
    return System("network", buses, units, load, load, lines=tuple(lines))


def line(name, limit_mw=inf, emergency_mw=inf, shift_steps=0, range_steps=0):
    return Line(
        name, *name[:2], 0.1, limit_mw, emergency_mw, shift_steps * STEP_DEGREES, range_steps * STEP_DEGREES
    )


def cleared(case, cost_usd, prices, **options):
    settings = exact(**options)
    assert plain_cost_usd(case, case.forecast, rules=settings) == pytest.approx(cost_usd)
    plan = clear_day_ahead(case, settings)
    assert plan.cost_usd == pytest.approx(cost_usd)
    assert plan.lmp_usd_per_mwh[0] == pytest.approx(prices)
    return plan.schedule


@pytest.mark.parametrize(
    ("name", "shift_steps", "sent_mw"), [("ab", 0, 80), ("ab", 2, 100), ("ab", -2, 60), ("ba", 2, 60)]
)
def test_a_fixed_shift_moves_flow_to_the_parallel_line(name, shift_steps, sent_mw):
    # When the shifter is full at 40 MW, the other line carries 10 MW more for each step.
    case = network([line(name, 40, shift_steps=shift_steps), line("ab2")], [0, 150])
    cleared(case, 10 * sent_mw + 50 * (150 - sent_mw), [10, 50])


@pytest.mark.parametrize(
    ("shift_steps", "range_steps", "move_steps", "sent_mw"),
    [(0, 2, 2, 100), (0, 9, 5, 130), (-1, 2, 2, 90), (8, 9, -3, 130), (8, 1, -1, 110)],
)
def test_the_market_moves_a_shift_towards_filling_both_lines(shift_steps, range_steps, move_steps, sent_mw):
    # The flows differ by 10 MW a step, so five steps fill both lines. Seven leave the shifter 90 - 70 MW.
    case = network([line("ab", 40, inf, shift_steps, range_steps), line("ab2", 90)], [0, 150])
    schedule = cleared(case, 10 * sent_mw + 50 * (150 - sent_mw), [10, 50])
    assert schedule.shift_move_degrees[0] == pytest.approx([move_steps * STEP_DEGREES])


def test_a_shifter_in_a_triangle_separates_prices_only_at_the_end_of_its_range():
    # ac carries 2/3 of what a sends to c, less 10/3 MW a step: 2/3 * 135 - 10 = 80. Of b's MW it carries 1/3.
    def triangle(range_steps):
        return network([line("ab"), line("bc"), line("ac", 80, range_steps=range_steps)], [0, 0, 150])

    cleared(triangle(3), 10 * 135 + 50 * 15, [10, 30, 50])
    cleared(triangle(7), 10 * 150, [10, 10, 10])


@pytest.mark.parametrize(
    ("shifter_mw", "other_mw"),
    [
        (40, inf),  # With another line out, the shifter carries (100 - 20) / 2.
        (inf, 60),  # The line that is left beside it carries (100 + 20) / 2.
    ],
)
def test_a_shift_stays_after_the_outage_of_another_line(shifter_mw, other_mw):
    case = network([line("ab", inf, shifter_mw, 2), line("ab2", inf, other_mw), line("ab3")], [0, 150])
    cleared(case, 10 * 100 + 50 * 50, [10, 50], network_security="n-1")


@pytest.mark.parametrize(("shift_steps", "range_steps"), [(-2, 0), (0, 2)])
def test_a_shift_goes_with_the_outage_of_its_line(shift_steps, range_steps):
    # The shift holds ab2 to (140 - 20) / 2 while ab3 is out, but it carries half of all without the shifter.
    lines = [line("ab", inf, inf, shift_steps, range_steps), line("ab2", inf, 60), line("ab3")]
    cleared(network(lines, [0, 150]), 10 * 120 + 50 * 30, [10, 50], network_security="n-1")


def test_a_shift_alone_can_overload_a_line():
    # 30 MW circle, so the shifter carries 1 - 30. Each further MW for b spares it half a MW of overload.
    case = network([line("ab", 25, shift_steps=6), line("ab2")], [20, 2])
    schedule = cleared(case, 10 * 22 + 4 * 1000, [10, 10 - 500])
    assert schedule.overload_mw[0] == pytest.approx([4, 0])


@pytest.mark.parametrize(("overload_usd", "shed_mw", "price"), [(1000, 0, 1010), (9000, 20, 3500)])
def test_a_pocket_sheds_load_only_if_overload_is_dearer(overload_usd, shed_mw, price):
    case = network([line("ab", 30, 30), line("ac", 500, 500)], [0, 50, 40])
    cost_usd = 10 * 70 + 20 * price
    schedule = cleared(case, cost_usd, [10, price, 10], overload_usd_per_mwh=overload_usd)
    assert schedule.unserved_mw[0] == pytest.approx([0, shed_mw, 0])


def test_trapped_output_is_spilled_at_its_own_bus():
    case = network([line("ab", 30, 30)], [0, 100], cheap_min_mw=80)
    schedule = cleared(case, 10 * 80 + 500 * 50 + 50 * 70, [-500, 50])
    assert schedule.surplus_mw[0] == pytest.approx([50, 0])


def test_an_outage_that_leaves_reactances_to_cancel_is_skipped():
    # Without "weak" the other two cancel. Without "coil", the capacitor carries twice what is sent.
    reactances = {"coil": 0.1, "capacitor": -0.1, "weak": 0.2}
    case = network([Line(name, "a", "b", pu, 500, 60) for name, pu in reactances.items()], [0, 100])
    cleared(case, 10 * 30 + 50 * 70, [10, 50], network_security="n-1")


@pytest.mark.parametrize("load_mw", [0, 5])
def test_a_bus_with_nothing_left_to_shed_is_priced_at_the_penalty(load_mw):
    # A MW for b takes the room on ab of two for c, which sheds. Serving it would cost 2 * 3500 - 10.
    case = network([line("ab", 30), line("bc", 500), line("ac", 500)], [0, load_mw, 500])
    cost_usd = 10 * 90 + 50 * 300 + 3500 * (110 + load_mw)
    schedule = cleared(case, cost_usd, [10, 3500, 3500], overload_usd_per_mwh=20_000)
    assert schedule.unserved_mw[0] == pytest.approx([0, load_mw, 110])


def test_a_negative_load_that_is_all_spilled_is_priced_at_the_penalty():
    # A MW from b takes the room on bc of two from a, which spills. Sending it would cost 2 * 500 + 50.
    case = network([line("ab", 500), line("bc", 10), line("ac", 500)], [0, -5, 100], cheap_min_mw=80)
    schedule = cleared(case, 10 * 80 + 500 * 55 + 50 * 70, [-500, -500, 50], overload_usd_per_mwh=9000)
    assert schedule.surplus_mw[0] == pytest.approx([50, 5, 0])
