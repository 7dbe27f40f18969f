"""Each plant's start costs, and the payments that make it whole."""

from io import StringIO
from math import nan

import pandas as pd
import pytest
from day_cases import LOSSLESS, by_hour, load_case, plant, run_day
from report_files import in_runs, summary_of, update_record, write_study
from report_pages import Html, blocks, cells_in
from small_systems import linear_unit, one_bus

import runner
from models.system.devices import Plant, PshUnit
from runner.cli.study_printing import show_study
from runner.formats.tables import write_table
from runner.report import write_report
from runner.results.make_whole import make_whole_table
from runner.results.reading import read_study
from runner.results.record import read_record
from runner.tracking.values import study_metrics

BASELINE = "current_practice"
# Model m saves $100 a day. Over the four days, plant a loses $20 and plant b gains $10.
SUMMARY = summary_of({BASELINE: [1000] * 4, "m": [900] * 4})
GAINS_USD = {"a": [-30, 20, 5, -15], "b": [50, -40, 0, 0]}


def profits_of(summary, gains_usd=GAINS_USD):
    """Every term differs from current practice's, and all but `gains_usd` cancel."""
    amounts = ["da_profit", "rt_profit", "da_reserve_revenue", "rt_reserve_revenue", "plant_start_cost"]
    rows = [
        (
            job.day,
            job.model,
            name,
            *([500, 0, 70, 0, 10] if job.model == BASELINE else [501, gain, 72, 4, 17]),
        )
        for _, jobs in summary.groupby("model", sort=False)
        for name, gains in gains_usd.items()
        for job, gain in zip(jobs.itertuples(), gains, strict=False)
    ]
    return pd.DataFrame(rows, columns=["day", "model", "plant", *amounts])


def row_of(summary, profits=None):
    return make_whole_table(summary, profits_of(summary) if profits is None else profits).loc["m"].tolist()


def approx(*values):
    return pytest.approx(list(values), nan_ok=True)


def stored(folder, summary):
    write_study(folder, summary, plants=list(GAINS_USD), forecast_days=0)
    profits = profits_of(summary).assign(rt_profit_pct=nan)
    write_table(profits, folder / "profits.csv")
    return folder


def payment_metrics(folder):
    points = study_metrics(folder, read_record(folder))
    return {point.name: point.value for point in points if point.name.startswith("make_whole")}


def test_no_gain_offsets_the_loss_of_another_plant_or_day():
    assert make_whole_table(SUMMARY, profits_of(SUMMARY)).to_dict("index") == {
        "m": {
            "periods": 4,
            "total_saving_usd": 400,
            "make_whole_usd": 30 + 40 + 15,
            "make_whole_pct": 21.25,
            "paid_periods": 3,
            "make_whole_once_usd": 20,
            "make_whole_once_pct": 5,
        }
    }


def test_linked_days_are_settled_by_run():
    """Plant a loses $10 in each run, and b nothing."""
    assert row_of(in_runs(SUMMARY, 2, 2)) == approx(2, 400, 20, 5, 2, 20, 5)


@pytest.mark.parametrize("fails", [BASELINE, "m"])
def test_a_failed_day_leaves_both_the_payment_and_the_saving(fails):
    costs = {BASELINE: [1000] * 4, "m": [900] * 4}
    costs[fails][0] = None
    assert row_of(summary_of(costs)) == approx(3, 300, 55, 55 / 3, 2, 40, 40 / 3)
    assert row_of(in_runs(summary_of(costs), 2, 2)) == approx(1, 200, 10, 5, 1, 10, 5)


@pytest.mark.parametrize("saving_usd", [-5, 0, 0.002])
def test_without_a_saving_there_is_a_payment_but_no_share(saving_usd):
    summary = summary_of({BASELINE: [1000], "m": [1000 - saving_usd]})
    assert row_of(summary) == approx(1, saving_usd, 30, nan, 1, 30, nan)


def test_a_rounding_error_is_no_day_with_a_payment():
    profits = profits_of(SUMMARY, {"a": [-1e-7, 0, 0, -1]})
    assert make_whole_table(SUMMARY, profits).loc["m", "paid_periods"] == 1


def test_what_cannot_be_known_is_not_zero():
    profits, unknown = profits_of(SUMMARY), [nan] * 5
    assert row_of(SUMMARY, profits.iloc[:, :5]) == approx(4, 400, *unknown)
    profits.loc[0, "plant_start_cost"] = nan
    assert row_of(SUMMARY, profits) == approx(4, 400, *unknown)
    assert row_of(summary_of({BASELINE: [1000], "m": [None]})) == approx(0, nan, *unknown)
    alone = summary_of({BASELINE: [1000]})
    assert make_whole_table(alone, profits_of(alone)).empty


def test_a_plant_whose_name_pandas_reads_as_missing_is_paid():
    text = profits_of(SUMMARY, {"NA": GAINS_USD["a"], "b": GAINS_USD["b"]}).to_csv(index=False)
    assert row_of(SUMMARY, pd.read_csv(StringIO(text))) == row_of(SUMMARY)


def test_a_plant_is_paid_for_the_starts_that_it_makes_for_the_system(tmp_path):
    """It covers 15 MW that would cost $200, at the price of its own water, so it loses just its starts."""
    unit = {"generate_max_mw": 30, "pump_max_mw": 30, "pump_min_mw": 0, **LOSSLESS, "pump_efficiency": 0.8}
    dear = unit | {"generate_start_cost_usd": 9000, "pump_start_cost_usd": 9000}
    unit |= {"generate_start_cost_usd": 70, "pump_start_cost_usd": 11}
    units = "name,max_mw,cost_usd_per_mwh;base,100,16;peak,100,200"
    plants = [plant([dear], 100, name="idle"), plant([unit], 100)]
    results = run_day(load_case(tmp_path, units, 60, by_hour(60, h18=115), plants), window_hours=24)
    profits = results.profits
    assert profits["plant_start_cost"].tolist() == approx(0, 0, 0, 81)
    assert profits["make_whole_payment"].tolist() == pytest.approx([0, 0, 0, 81], abs=1e-3)
    assert len(profits.merge(results.summary)) == 4  # No new name is shared.
    share_pct = make_whole_table(results.summary, profits).loc["perfect", "make_whole_pct"]
    assert share_pct == pytest.approx(100 * 81 / (15 * (200 - 16 / 0.8) - 81))


@pytest.mark.parametrize(
    ("load_mw", "carry_over", "starts_usd"),
    [
        ([80] * 2 + [100] * 16 + [120] * 4 + [80] * 2, False, [77, 77]),
        ([100] * 22 + [80] * 4 + [100] * 18 + [120] * 4, True, [77, 77, 0, 0]),
    ],
)
def test_a_pump_that_runs_through_midnight_starts_once(load_mw, carry_over, starts_usd):
    units = [linear_unit(name, "a", 100, usd, must_run=True) for name, usd in (("cheap", 10), ("oil", 100))]
    lake = Plant("lake", "a", (PshUnit("u", 0, 30, 20, 20, 1, 1, 0, 77),), 0, 200, 40, 40)
    case = one_bus(units, load_mw, plants=[lake])
    options = runner.Options(carry_over=carry_over, gap=0, window_hours=24)
    results = runner.simulate_days(case, case.first_day, case.last_day, runner.Perfect(), options)
    assert results.psh_schedule["pump_mw"].iloc[23] == pytest.approx(20)
    assert (
        results.profits["plant_start_cost"].tolist() == starts_usd == results.summary["start_cost"].tolist()
    )
    assert results.profits["make_whole_payment"].isna().tolist() == [carry_over] * len(starts_usd)


@pytest.mark.parametrize(
    ("summary", "row"),
    [
        (SUMMARY, ["m", "$400", "$85 (21.2%)", "3 of 4", "$20 (5.0%)"]),
        (in_runs(SUMMARY, 2, 2), ["m", "$400", "$20 (5.0%)", "2 of 2", "$20 (5.0%)"]),
        (in_runs(SUMMARY, 4), ["m", "$400", "$20 (5.0%)"]),
        (summary_of({BASELINE: [1000], "[b]m": [1005]}), ["[b]m", "-$5", "$30 (n/a)"]),
    ],
)
def test_the_report_and_the_command_show_the_same_table(tmp_path, capsys, summary, row):
    assert cells_in(blocks(stored(tmp_path, summary)), "Make-whole") == [row]
    show_study(read_study(tmp_path))
    printed = " ".join(capsys.readouterr().out.split())
    assert " ".join(row) in printed and "no worse off than under current practice" in printed


def test_a_models_name_stays_text_in_the_page(tmp_path):
    name = "<script>m</script>"
    page = Html(write_report(stored(tmp_path, summary_of({BASELINE: [1000], name: [900]}))))
    texts = [text for text in page.texts if text]
    at = texts.index("Payment")
    assert texts[at + 1 : at + 4] == [name, "$100", "$30 (30.0%)"] and "script" not in page.tags


def test_mlflow_gets_the_payments_but_none_of_a_run_that_was_stopped(tmp_path):
    names = [f"make_whole_{name}/m" for name in ("usd", "pct", "once_usd", "once_pct")]
    by_day = dict(zip(names, [85, 21.25, 20, 5], strict=True))
    assert payment_metrics(stored(tmp_path, SUMMARY)) == by_day | {"make_whole_days/m": 3}
    summary = in_runs(SUMMARY, 2, 2)
    update_record(stored(tmp_path, summary), days=[*summary["day"].unique(), "2020-01-06"])
    by_run = dict(zip(names, [10, 5, 10, 5], strict=True))
    assert payment_metrics(tmp_path) == by_run | {"make_whole_runs/m": 1}


def test_a_folder_without_start_costs_says_so_and_claims_no_payment(tmp_path, capsys):
    page = blocks(write_study(tmp_path, SUMMARY, forecast_days=0))
    (said,) = (block for block in page if "Make-whole" in str(block))
    assert "they need each plant's start costs" in said
    show_study(read_study(tmp_path))
    assert "Make-whole" not in capsys.readouterr().out and payment_metrics(tmp_path) == {}
