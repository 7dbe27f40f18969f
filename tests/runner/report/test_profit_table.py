"""Table II, and the plants' profit at current practice's prices."""

import pandas as pd
import pytest
from day_cases import DAY, LOSSLESS, by_hour, plant, write_case

import runner
from runner.cli.main import main
from runner.report.profits import by_day_text, totals_text

AT_BASELINE = "rt_profit_at_baseline_prices"


@pytest.mark.parametrize("step_minutes", [60, pytest.param(30, marks=pytest.mark.slow)])
def test_a_plant_that_removes_a_spike_has_skill_but_no_profit(tmp_path, monkeypatch, capsys, step_minutes):
    """Idle day-ahead, it covers 15 MW that would cost $200, and so holds the price at its water's cost."""
    unit = {"generate_max_mw": 30, "pump_max_mw": 30, "pump_min_mw": 0, **LOSSLESS, "pump_efficiency": 0.8}
    units = "name,max_mw,cost_usd_per_mwh;base,100,16;peak,100,200"
    case = write_case(tmp_path / "case", units, 60, by_hour(60, h18=115), [plant([unit], 100)])
    system = runner.load_system("custom", case, step_minutes=step_minutes)
    options = runner.Options(window_hours=24, step_minutes=step_minutes)
    ours = runner.simulate_day(system, DAY, runner.Perfect(), options).profits
    assert list(ours["rt_profit"]) == pytest.approx([0, 0], abs=1e-3)
    assert list(ours[AT_BASELINE]) == pytest.approx([0, 15 * (200 - 16 / 0.8)], abs=1e-3)

    monkeypatch.chdir(tmp_path)
    words = ["system=custom", "system.path=case", "model=perfect", "lac.window_hours=24", "output_dir=out"]
    assert main([*words, f"lac.step_minutes={step_minutes}", "tracking_uri=none", "parallel.n_jobs=1"]) == 0
    assert list(pd.read_csv("out/profits.csv")[AT_BASELINE]) == pytest.approx(list(ours[AT_BASELINE]))
    printed = capsys.readouterr().out.split("Table II.")[1]
    assert ["tarn", "perfect", "$0", "$0", "$2,700"] in map(str.split, printed.splitlines())
    for text in (printed, (tmp_path / "out/report.html").read_text(encoding="utf-8")):
        assert "day-ahead profit is near zero" in " ".join(text.split())


PROFITS = pd.DataFrame(
    [
        ("d1", "m", "big", 4000, -200, 100),
        ("d1", "m", "small", 150, -900, 50),
        ("d2", "m", "big", 6000, 700, 900),
        ("d2", "m", "small", 850, 170, 250),
    ],
    columns=["day", "model", "plant", "da_profit", "rt_profit", AT_BASELINE],
)


def test_totals_lead_and_divide_sums_by_sums():
    cells, has_dollars = totals_text(PROFITS)
    assert not has_dollars and cells.to_numpy().tolist() == [
        ["(all)", "m", 2, "$11,000", "-2.1% (-$230)", "+11.8% ($1,300)", "-$1,100"],
        ["big", "m", 2, "$10,000", "+5.0% ($500)", "+10.0% ($1,000)", "-$200"],
        ["small", "m", 2, "$1,000", "-73.0% (-$730)", "+30.0% ($300)", "-$900"],
    ]


def test_a_day_with_next_to_no_day_ahead_profit_is_in_dollars():
    cells, has_dollars = by_day_text(PROFITS)
    assert has_dollars and list(cells) == ["-5.0%", "-$900", "+11.7%", "+20.0%"]


def test_a_day_without_current_practice_leaves_no_partial_total():
    cells, _ = totals_text(PROFITS.assign(**{AT_BASELINE: [None, None, 900.0, 250.0]}))
    assert set(cells["At current practice's prices"]) == {"n/a"}
