"""Reserve products: what is held, what it costs and what plants are paid, by arithmetic."""

from dataclasses import replace

import pytest
from small_systems import exact, linear_unit, one_bus, simulate, with_series

from models.system.devices import Plant, PshUnit
from models.system.reserves import ReserveProduct
from runner import CurrentPractice

CHEAP = linear_unit("cheap", "a", 100, 10, must_run=True)
DEAR = linear_unit("dear", "a", 100, 50, must_run=True, offers_reserve=False)
SPIN = ReserveProduct("spin", "up", 10, (0, 5), (15, 300))


def hour_with(products, required_mw, units=(CHEAP, DEAR), load_mw=100, plants=(), actual_mw=None):
    case = replace(one_bus(units, [load_mw], plants=plants), reserve_products=tuple(products))
    forecast, actual = (
        {"required_mw": {name: [mw] for name, mw in each.items()}}
        for each in (required_mw, actual_mw or required_mw)
    )
    return simulate(with_series(case, forecast, actual), CurrentPractice(), exact(detail=True))


@pytest.mark.parametrize(("required_mw", "short_mw", "price"), [(1, 1, 15), (20, 5, 40)])
def test_a_small_shortage_sets_its_own_step_and_a_large_need_the_cost_of_making_room(
    required_mw, short_mw, price
):
    result = hour_with([SPIN], {"spin": required_mw}, load_mw=120)
    row = result.reserves.iloc[0]
    assert (row.short_mw, row.da_price, row.rt_price) == pytest.approx((short_mw, price, price))
    assert result.summary["penalty_cost"] == pytest.approx(15 * short_mw)
    assert result.summary["fuel_cost"] == pytest.approx(2000 + 40 * (required_mw - short_mw))
    assert result.lmp.rt_lmp[0] == pytest.approx(50)


def test_products_share_a_ramp_and_the_faster_has_less_of_it():
    unit = replace(CHEAP, ramp_up_mw_per_h=60, ramp_down_mw_per_h=30)
    products = [replace(SPIN, name="fast", response_minutes=5, shortage_usd_per_mwh=(400, 400)), SPIN]
    products.append(replace(SPIN, name="down", direction="down"))
    result = hour_with(products, {"fast": 8, "spin": 12, "down": 6}, [unit], load_mw=50)
    assert result.reserves.short_mw.tolist() == pytest.approx([8 - 5, 12 - (10 - 5), 6 - 5])


def test_a_product_is_also_paid_for_the_one_that_it_counts_toward():
    zonal = replace(SPIN, name="zonal", counts_toward="spin", shortage_usd_per_mwh=(7, 7))
    unit = replace(CHEAP, ramp_up_mw_per_h=60)
    result = hour_with([SPIN, zonal], {"spin": 12, "zonal": 30}, [unit], load_mw=50)
    assert result.reserves.short_mw.tolist() == pytest.approx([2, 20])
    assert result.reserves.rt_price.tolist() == pytest.approx([15, 15 + 7])


@pytest.mark.parametrize(
    ("unit", "final_mwh", "product", "held_mw"),
    [
        (PshUnit("u", 10, 40, 30, 30, 1, 1), 75, SPIN, 40 - 25),
        (PshUnit("u", 10, 40, 30, 30, 1, 1), 75, replace(SPIN, direction="down"), 25 - 10),
        (PshUnit("u", 10, 40, 30, 30, 1, 1), 130, SPIN, 30),
        (PshUnit("u", 10, 40, 30, 30, 1, 1), 130, replace(SPIN, by_dropping_pumps=False), 0),
        (PshUnit("u", 10, 40, 18, 36, 1, 1), 130, replace(SPIN, by_dropping_pumps=False), 30 - 18),
        (PshUnit("u", 10, 40, 18, 36, 1, 1), 130, replace(SPIN, direction="down"), 36 - 30),
        (PshUnit("u", 10, 120, 30, 30, 1, 1), 4, SPIN, 4),
        (PshUnit("u", 10, 40, 18, 90, 1, 1), 147, replace(SPIN, direction="down"), 3),
    ],
    ids=["headroom", "footroom", "drop", "no drop", "slow down", "speed up", "water", "room"],
)
def test_what_a_plant_can_hold(unit, final_mwh, product, held_mw):
    plant = Plant("lake", "a", (unit,), 0, 150, 100, final_mwh, offers_reserve=True)
    units = [linear_unit("gas", "a", 400, 50, must_run=True, offers_reserve=False)]
    result = hour_with([product], {"spin": 60}, units, plants=[plant])
    assert result.psh_reserves.reserve_mw[0] == pytest.approx(held_mw)
    assert result.profits.da_reserve_revenue[0] == pytest.approx(300 * held_mw)


def test_a_plant_is_paid_in_real_time_for_what_it_holds_beyond_its_award():
    plant = Plant("lake", "a", (PshUnit("u", 10, 40, 30, 30, 1, 1),), 0, 150, 100, 130, offers_reserve=True)
    units = [linear_unit("gas", "a", 400, 50, must_run=True, offers_reserve=False)]
    profits = hour_with([SPIN], {"spin": 12}, units, plants=[plant], actual_mw={"spin": 33}).profits.iloc[0]
    assert (profits.da_reserve_revenue, profits.rt_reserve_revenue, profits.rt_profit) == pytest.approx(
        (0, (30 - 12) * 15, 0)
    )


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("is_plain", [False, True])
@pytest.mark.parametrize(("required_mw", "awarded_mw"), [(30, 0), (52, 12)])
def test_a_plant_is_awarded_only_the_free_reserve_that_no_unit_can_hold(
    required_mw, awarded_mw, is_plain, order
):
    """The plant generates 10 MW and has room for 30; the cheap unit has room for 40."""
    plant = Plant("lake", "a", (PshUnit("u", 10, 40, 30, 30, 1, 1),), 0, 150, 100, 90, offers_reserve=True)
    units = [CHEAP, DEAR][::order]
    if is_plain:
        result = simulate(one_bus(units, [70], plants=[plant], reserve_mw=required_mw), CurrentPractice())
    else:
        result = hour_with([SPIN], {"spin": required_mw}, units, 70, [plant])
    assert (result.reserves.da_price[0], result.psh_reserves.da_reserve_mw[0]) == pytest.approx(
        (0, awarded_mw)
    )


def test_the_plain_reserve_is_priced_and_settled_too():
    plant = Plant("lake", "a", (PshUnit("u", 10, 40, 30, 30, 1, 1),), 0, 150, 100, 75, offers_reserve=True)
    result = simulate(one_bus([CHEAP, DEAR], [150], plants=[plant], reserve_mw=20), CurrentPractice())
    assert result.reserves[["product", "rt_price"]].values.tolist() == [["spinning", pytest.approx(40)]]
    assert result.profits.da_reserve_revenue[0] == pytest.approx(15 * 40)
