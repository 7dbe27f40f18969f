"""The split of a saving, and the tables that show what the rest of the system did."""

import numpy as np
import pytest
from day_cases import LOSSLESS, by_hour, load_case, plant, run_day

UNITS = (
    "name,max_mw,min_mw,cost_usd_per_mwh,start_cost_usd,fast_start,co2_t_per_mwh,fuel;"
    "base,100,0,10,0,no,1,coal;peak,50,5,80,400,yes,0.5,gas"
)
TRIANGLE = {
    "buses": "name,load_share;a,0;b,0;c,1",
    "lines": "name,from_bus,to_bus,reactance_pu,limit_mw,emergency_limit_mw;"
    "ab,a,b,0.1,500,500;bc,b,c,0.1,500,500;ca,c,a,0.1,60,75",
}
AT_BUSES = "name,bus,max_mw,cost_usd_per_mwh;cheap,a,500,10;dear,c,500,40"


def test_a_saving_is_split_into_parts_that_add_up(tmp_path):
    """A surprise of 20 MW starts the peaker, unless the plant serves it with wind that would be curtailed."""
    lake = plant([{"generate_max_mw": 20, "pump_max_mw": 20, "pump_start_cost_usd": 1, **LOSSLESS}], 40)
    system = load_case(
        tmp_path,
        UNITS,
        by_hour(100),
        by_hour(100, h5=120, h9=0),
        plants=[lake],
        series={"available_mw:wind": by_hour(0, h9=30)},
        renewables="name;wind",
    )
    results = run_day(system, window_hours=23)
    columns = [
        "fuel_saving",
        "start_saving",
        "penalty_saving",
        "water_saving",
        "fast_starts",
        "curtailed_mwh",
    ]
    baseline, perfect = (results.summary.iloc[row] for row in (0, 1))
    assert baseline[columns].tolist() == pytest.approx([0, 0, 0, 0, 1, 30])
    assert perfect[columns].tolist() == pytest.approx([20 * 80, 400 - 1, 0, 0, 0, 10])
    assert baseline.system_cost - perfect.system_cost == pytest.approx(1600 + 399)
    assert (baseline.co2_t, perfect.co2_t) == pytest.approx((2300 + 10, 2300))
    generation = results.generation.query("model == 'perfect'")
    assert generation.groupby("time")["output_mw"].sum().tolist() == pytest.approx(by_hour(100, h5=120, h9=0))
    assert generation.groupby("source")["output_mw"].sum()[["coal", "renewables", "pumping"]].tolist() == [
        2300,
        20,
        -20,
    ]
    assert results.unit_schedule.empty and results.lmp.empty and results.flows.empty


@pytest.mark.parametrize(
    ("security", "outages", "flow_mw", "cheap_mw", "shadow_price"),
    [("none", {""}, -60, 90, 30 * 3 / 2), ("n-1", {"ab", "bc"}, -75, 75, 30)],
)
def test_detail_has_units_prices_and_only_the_flows_that_bind(
    tmp_path, security, outages, flow_mw, cheap_mw, shadow_price
):
    system = load_case(tmp_path, AT_BUSES, by_hour(50, h7=200), **TRIANGLE)
    results = run_day(system, detail=True, network_security=security, window_hours=22)
    for model in ("current_practice", "perfect"):
        flows, lmp, units = (
            table[table["model"] == model] for table in (results.flows, results.lmp, results.unit_schedule)
        )
        assert set(flows["branch"]) == {"ca"} and set(flows["outage"]) <= outages
        assert set(flows["time"]) == {"2031-05-01 07:00:00"}
        assert flows["flow_mw"].tolist() == pytest.approx([flow_mw] * len(flows))
        assert flows["shadow_price"].sum() == pytest.approx(shadow_price)
        assert lmp.query("bus == 'c'")["rt_lmp"].tolist() == pytest.approx(by_hour(10, h7=40))
        assert np.array(units.query("unit == 'cheap'")["output_mw"]) == pytest.approx(
            by_hour(50, h7=cheap_mw)
        )
    assert results.summary["co2_t"].isna().all()
