"""A senseless result is named wherever a user meets it."""

import pandas as pd
import pytest
from day_cases import DAY, LOSSLESS, by_hour, costs_usd, halves, load_case, plant, run_day, write_case
from report_files import in_runs, summary_of
from system_files import load

from runner.cli.main import main
from runner.formats.systems import export_system
from runner.report.cautions import result_cautions

UNITS = "name,max_mw,cost_usd_per_mwh;base,100,10;peak,100,60"
# An hour's pumping stores 33.3 MWh and an hour's generating draws 41: no day's hours cancel.
BLOCK = {"generate_min_mw": 41, "generate_max_mw": 41, "pump_max_mw": 37, **LOSSLESS, "pump_efficiency": 0.9}
IDLE_USD = 12 * 50 * 10 + 12 * (100 * 10 + 50 * 60)


def said(notes, text):
    return any(text in note for note in notes)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*words):
        fixed = ["system=custom", "system.path=case"]
        fixed += [] if "task=day_ahead" in words else ["model=perfect", "lac.window_hours=24"]
        assert main([*fixed, "tracking_uri=none", "parallel.n_jobs=1", *words]) == 0
        return capsys.readouterr().out

    return run


@pytest.mark.slow
def test_each_caution_is_given_at_load_in_the_check_after_the_result_and_in_the_report(tmp_path, command):
    units = "name,max_mw,cost_usd_per_mwh;base,100,10;<gold>,100,4100"
    write_case(tmp_path / "case", units, halves(50, 150), plants=[plant([BLOCK], 120)])
    of_system = ("($4,100/MWh), so the market may shed load", "The plant tarn cannot move")
    check = command("task=check")
    assert all(text in check for text in of_system) and "No problems" not in check
    before, after = command("output_dir=out").split("Table I.")
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert all(text in where for text in of_system for where in (before, after, page))
    assert "<gold>" in after and "<gold>" not in page
    # Six hours of generating and four of pumping leave 502 MWh at $3,500, beside about $18,000 of fuel.
    share = (
        f"Penalties are 99% of the cost of current_practice on {DAY} ($1,757,000, for 502.0 MWh of unserved"
    )
    assert share in after and share in page
    assert "Penalties are 99%" in command("task=day_ahead")
    assert "gold" not in command("task=check", "penalties.unserved_usd_per_mwh=4200")


@pytest.mark.slow
def test_a_grid_says_which_runs_a_caution_is_of(tmp_path, command):
    write_case(tmp_path / "case", UNITS, halves(50, 150))
    after = command("-m", "task=day_ahead", "penalties.unserved_usd_per_mwh=55,900").split("All runs")[1]
    cautions = [line for line in after.splitlines() if line.startswith("Caution")]
    assert len(cautions) == 2 and all("=55]" in line for line in cautions)


def test_a_tolerance_that_gives_a_full_plant_free_water_is_named(tmp_path):
    unit = {"generate_max_mw": 20, "pump_max_mw": 20, **LOSSLESS}
    nearly_full = plant([unit], 100, initial_level_mwh=90, final_level_tolerance_mwh=35)
    results = run_day(load_case(tmp_path, UNITS, 150, plants=[nearly_full]))
    assert said(results.notes, "tarn has no room for its tolerance") and said(results.notes, "25 MWh below")
    assert list(results.summary["system_cost"]) == pytest.approx([24 * 4000 - 25 * 60] * 2)


def test_a_sound_system_gets_no_caution(tmp_path):
    unit = {"generate_max_mw": 20, "pump_max_mw": 20, **LOSSLESS}
    system = load_case(tmp_path, UNITS, halves(50, 150), plants=[plant([unit], 100)])
    assert system.notes == run_day(system).notes == ()


@pytest.mark.parametrize(
    ("units", "tables"),
    [
        ("name,max_mw,cost_usd_per_mwh,no_load_cost_usd_per_h;odd,10,500,40000", {}),
        ("name,max_mw;odd,10", {"cost_curves": "unit,output_mw,cost_usd_per_h;odd,0,0;odd,9,90;odd,10,4590"}),
    ],
)
def test_a_no_load_cost_or_a_last_segment_can_be_dearer_than_shedding(tmp_path, units, tables):
    assert said(load_case(tmp_path, units, 5, **tables).notes, "odd ($4,500/MWh)")


@pytest.mark.parametrize(("short_mw", "is_said"), [(0.5, False), (3, True)])
def test_penalties_are_named_from_a_tenth_of_the_cost(tmp_path, short_mw, is_said):
    system = load_case(tmp_path, UNITS, 150, by_hour(150, h9=200 + short_mw))
    # Beside $99,000 of fuel, 3 MWh are 9.6% at the default penalty.
    assert not said(run_day(system).notes, "Penalties are")
    assert said(run_day(system, unserved_usd_per_mwh=4000).notes, "Penalties are 11%") == is_said
    assert said(system.notes, f"by up to {short_mw} MW, first at {DAY} 09:00")


def block_day_cost_usd():
    """The cheapest way to each level, hour by hour, for BLOCK from empty to at most 34 MWh."""
    cheapest = {0: 0}
    for load_mw in halves(50, 150):
        ways = [
            (round(level + stored_mwh, 1), usd + 10 * min(mw, 100) + 60 * max(mw - 100, 0))
            for level, usd in cheapest.items()
            for stored_mwh, mw in ((0, load_mw), (33.3, load_mw + 37), (-41, load_mw - 41))
        ]
        cheapest = {level: usd for level, usd in sorted(ways, reverse=True) if 0 <= level <= 120}
    return min(usd for level, usd in cheapest.items() if level <= 34)


@pytest.mark.slow
def test_the_suggested_tolerance_lets_a_block_plant_run(tmp_path):
    stuck = load_case(tmp_path, UNITS, halves(50, 150), plants=[plant([BLOCK], 120, initial_level_mwh=0)])
    assert said(stuck.notes, "Give it final_level_tolerance_mwh: 34")
    assert costs_usd(stuck) == pytest.approx([IDLE_USD] * 2)
    assert said(run_day(stuck).notes, "No job pumps or generates at tarn")

    free = plant([BLOCK], 120, initial_level_mwh=0, final_level_tolerance_mwh=34)
    system = load_case(tmp_path / "free", UNITS, halves(50, 150), plants=[free])
    results = run_day(system, solver="highs")  # SCIP needs 150,000 nodes to prove the same.
    least_usd = block_day_cost_usd()
    assert list(results.summary["system_cost"]) == pytest.approx([least_usd] * 2) and least_usd < IDLE_USD
    assert 0 < results.psh_schedule["level_mwh"].iloc[-1] <= 34 and not results.notes
    assert load("custom", export_system(system, tmp_path / "copy")).plants == system.plants


def test_a_tolerance_lends_no_water_unless_the_reservoir_must_end_full(tmp_path):
    unit = {"generate_max_mw": 20, "pump_max_mw": 20, "pump_min_mw": 0, **LOSSLESS}
    for level_mwh, end_mwh in ((50, 50), (100, 70)):
        tarn = plant([unit], 100, initial_level_mwh=level_mwh, final_level_tolerance_mwh=30)
        results = run_day(load_case(tmp_path, UNITS, 150, plants=[tarn]))
        assert results.psh_schedule["level_mwh"].iloc[-1] == pytest.approx(end_mwh)


@pytest.mark.parametrize(
    ("unit", "max_level_mwh", "remedy"),
    [
        ({"generate_max_mw": 9, "pump_max_mw": 0}, 90, "It has no pump"),
        ({"generate_max_mw": 0, "pump_max_mw": 9}, 90, "It has no turbine"),
        ({"generate_min_mw": 50, "generate_max_mw": 50, "pump_max_mw": 50}, 40, "than it has room for"),
    ],
)
def test_the_remedy_fits_why_a_plant_cannot_move(tmp_path, unit, max_level_mwh, remedy):
    assert said(
        load_case(tmp_path, UNITS, 90, plants=[plant([unit | LOSSLESS], max_level_mwh)]).notes, remedy
    )


def test_the_share_of_profit_that_penalty_prices_make_is_given(tmp_path):
    """The plant sells 10 MW in two hours: one at $60, and one in which load is shed."""
    turbine = {"generate_max_mw": 10, "generate_efficiency": 1, "pump_max_mw": 0}
    lake = plant([turbine], 20, initial_level_mwh=20, final_level_mwh=0)
    system = load_case(tmp_path, UNITS, by_hour(50, h7=150, h8=900), plants=[lake])
    results = run_day(system)
    assert list(results.profits["profit_at_penalty_prices"]) == pytest.approx([35_000] * 2)
    assert said(results.notes, "for current_practice 98.3%, or $35,000 of $35,600, in 1 interval")
    assert not said(
        run_day(load_case(tmp_path / "calm", UNITS, by_hour(50), plants=[lake])).notes, "set prices"
    )


def test_a_perfect_run_that_another_model_beats_is_named():
    summary = summary_of(
        {"current_practice": [9e5, 9e5], "perfect": [8e5, 8e5], "robust": [799_990, 795_000]}
    )
    schedule = pd.DataFrame(columns=["day", "model", "plant", "generate_mw", "pump_mw", "rt_lmp"])
    beaten, no_plants = result_cautions(summary, schedule)
    assert "on 1 day, by up to $5,000 (robust on 2020-01-02)" in beaten and "has no plant" in no_plants


def test_a_model_that_beats_perfect_by_missing_a_level_is_not_blamed_on_the_search():
    summary = summary_of({"perfect": [100], "robust": [90]}, missed_level_mwh={"perfect": [0], "robust": [5]})
    schedule = summary[["day", "model"]].assign(plant="a", generate_mw=1, pump_mw=0)
    (missed,) = result_cautions(summary, schedule)
    assert "miss a day-end level" in missed


def test_over_linked_days_perfect_is_no_bound():
    summary = in_runs(summary_of({"perfect": [100, 100], "robust": [90, 100]}), 2)
    schedule = summary[["day", "model"]].assign(plant="a", generate_mw=1, pump_mw=0)
    assert result_cautions(summary, schedule) == []


def test_missed_levels_and_reserve_shortages_name_the_prices_that_they_follow():
    summary = summary_of(
        {"current_practice": [100, 100], "robust": [100, 100]},
        missed_level_mwh={"current_practice": [0, 3], "robust": [12.5, 0]},
        penalty_cost={"robust": [0, 40]},
        reserve_short_mwh={"robust": [0, 4]},
    )
    schedule = pd.DataFrame(columns=["day", "model", "plant", "generate_mw", "pump_mw", "rt_lmp"])
    penalties, missed, _ = result_cautions(summary, schedule)
    assert "4.0 MWh of reserve shortfall" in penalties and "shortage prices of any reserve" in penalties
    assert "in 2 jobs, by up to 12.5 MWh (robust on 2020-01-01)" in missed
