from base64 import b64decode

import pandas as pd
import pytest
from report_files import random_summary, summary_of, update_record, write_study
from report_pages import Html, blocks, cells, figure_names, figure_texts

from runner.errors import InputError
from runner.formats.tables import write_table
from runner.report import write_report


def test_a_report_is_one_offline_file_that_leads_with_the_answer(tmp_path):
    write_study(tmp_path, summary_of({"current_practice": [1000], "stochastic": [990]}))
    path = write_report(tmp_path)
    page, first_bytes = Html(path), path.read_bytes()
    answer = next(text for text in page.texts[page.texts.index("Provenance") :] if text.endswith("."))
    assert answer.startswith("The model stochastic cost $10 (1.000%) less than current practice")
    assert all(address.startswith(("data:", "#")) for address in page.addresses)
    assert b"secret" not in first_bytes

    daily = {f"{name}_2020-01-01" for name in ("prices", "scenarios", "covariance", "dispatch")}
    assert figure_names(tmp_path) == daily
    embedded = {b64decode(address.split(",")[1]) for address in page.addresses if address.startswith("data:")}
    assert embedded == {figure.read_bytes() for figure in (tmp_path / "figures").iterdir()}
    assert write_report(tmp_path).read_bytes() == first_bytes


@pytest.mark.slow
def test_a_year_stays_small_and_shows_its_worst_day(tmp_path):
    summary = random_summary(366)
    summary.loc[(summary["day"] == "2020-06-01") & (summary["model"] == "robust"), "system_cost"] += 1e6
    path = write_report(write_study(tmp_path, summary))
    assert path.stat().st_size < 3e6
    assert "2020-06-01, the worst day" in Html(path).texts
    assert len(figure_names(tmp_path)) == 12


def test_users_names_stay_text(tmp_path):
    script, formula, maths = "<script>alert(1)</script>", "=1+1", r"$\frac$ & {{ 7*7 }}"
    summary = summary_of(
        {"current_practice": [100], script: [90], formula: [95], "_mine": [97], "NA": [None]}
    )
    summary.loc[summary["status"] == "failed", "reason"] = "<iframe src=x>"
    write_study(tmp_path, summary, plants=(formula, maths, "水库\x0b"), name=f"</title>{script}")
    page = Html(write_report(tmp_path))
    assert not page.tags & {"script", "iframe"}
    assert {script, formula, maths, "NA", "<iframe src=x>"} <= set(page.texts)
    assert {script, formula, maths, "水库", "_mine"} <= figure_texts(tmp_path, "prices_2020-01-01")


def test_table_one_marks_each_kind_of_day(tmp_path):
    summary = summary_of(
        {"current_practice": [1000] * 6, "robust": [990, 999, 1020, None, 980]},
        gap_cost={"robust": [0, 2, 0, 0, 0]},
        penalty_cost={"robust": [0, 0, 15, 0, 0]},
    )
    summary.loc[10, "status"] = "time_limit"
    write_study(tmp_path, summary)
    shown = ["-1.000%", "≈ -0.100%", "† +2.000%", "failed", "* -2.000%", "not run"]
    assert [row[1:] for row in cells(tmp_path, "Table I)")] == [["$1,000", text] for text in shown]
    assert cells(tmp_path, "Saving against")[0][2:5] == ["$11", "0.275%", "-$15"]
    assert cells(tmp_path, "Failed") == [["2020-01-04", "robust", "no feasible schedule"]]
    notices = [block.text for block in blocks(tmp_path)[1:4]]
    assert [text.split(".")[0] for text in notices] == [
        f"1 of 12 jobs {what}" for what in ("failed", "did not run", "had a solve stop at its time limit")
    ]


def test_an_interrupted_study_counts_the_days_and_models_that_it_never_reached(tmp_path):
    write_study(tmp_path, summary_of({"current_practice": [1000], "robust": [990]}), plants=["a"])
    models = {name: {} for name in ("current_practice", "perfect", "robust")}
    update_record(tmp_path, days=["2020-01-01", "2020-01-02"], models=models)
    assert blocks(tmp_path)[1].text.startswith("4 of 6 jobs did not run")
    assert cells(tmp_path, "Table I)") == [
        ["2020-01-01", "$1,000", "not run", "-1.000%"],
        ["2020-01-02", "not run", "not run", "not run"],
    ]
    assert cells(tmp_path, "profit by day")[0][3] == "not run"
    assert write_report(tmp_path).exists()


def test_profit_and_size_tables_match_arithmetic(tmp_path):
    summary = summary_of(
        {"current_practice": [100, 100], "robust": [90, 90]}, water_credit={"robust": [7, 5]}
    )
    write_study(tmp_path, summary, plants=["007"])
    profits = pd.read_csv(tmp_path / "profits.csv", dtype=str).assign(
        da_profit=[400, -100] * 2, rt_profit=[0, 0, 40, -10], rt_profit_pct=[0, None, 10, None]
    )
    write_table(profits, tmp_path / "profits.csv")
    assert [row[1:] for row in cells(tmp_path, "profit by day")] == [
        ["007", "$400", "+10.0%"],
        ["007", "-$100", "-$10"],
    ]
    (totals,) = cells(tmp_path, "Table II)")
    assert totals[:5] == ["007", "robust", 2, "$300", "+10.0% ($30)"] and totals[-1] == "-$10"
    assert cells(tmp_path, "Time and size")[1][1:5] == ["0.20 s", "3.50 s", "210 (+5.0%)", "100 (+0.0%)"]
    assert cells(tmp_path, "Shortfalls")[1][-2:] == ["$12", "$180"]


@pytest.mark.parametrize(
    ("costs", "plants", "figures"),
    [
        ({"current_practice": [None], "robust": [None]}, ["a"], set()),
        ({"current_practice": [1]}, [], set()),
        ({"current_practice": [0, 0], "cvar": [0, 0]}, [], {"savings", "solve_times"}),
        ({"current_practice": [None], "cvar": [1]}, ["a"], {"risk", "prices", "dispatch"}),
        ({"current_practice": [1], "cvar": [None]}, ["a"], {"prices", "dispatch"}),
        ({"current_practice": [1] * 5}, list("abcd"), {"prices", "dispatch", "solve_times"}),
    ],
)
def test_thin_studies_show_what_they_have(tmp_path, costs, plants, figures):
    write_report(write_study(tmp_path, summary_of(costs), plants=plants, steps=96, forecast_days=0))
    assert {name.split("_2020")[0] for name in figure_names(tmp_path)} == figures
    assert not {"nan", "$nan", "None"} & set(Html(tmp_path / "report.html").texts)


def test_price_spikes_leave_the_frame_and_are_written_on_it(tmp_path):
    write_study(tmp_path, summary_of({"current_practice": [2], "robust": [1]}), ["a"], forecast_days=0)
    schedule = pd.read_csv(tmp_path / "psh_schedule.csv")
    schedule.loc[[6, 30], "rt_lmp"] = [3500, -500]
    write_table(schedule, tmp_path / "psh_schedule.csv")
    write_report(tmp_path)
    assert {"up to $3,500", "down to -$500", "30", "40"} <= figure_texts(tmp_path, "prices_2020-01-01")


def test_a_cvar_model_of_any_name_gets_the_risk_plot(tmp_path):
    write_study(tmp_path, random_summary(12, ["current_practice", "careful"]), forecast_days=0)
    assert "risk" not in {getattr(block, "name", "") for block in blocks(tmp_path)}
    update_record(tmp_path, variants={"careful": "Cvar"})
    assert "risk" in {getattr(block, "name", "") for block in blocks(tmp_path)}


def test_rebuilding_removes_its_own_old_figures_only(tmp_path):
    write_report(write_study(tmp_path, summary_of({"current_practice": [1, 1]}), plants=[]))
    assert figure_names(tmp_path) == {"solve_times"}
    (tmp_path / "figures" / "mine.svg").touch()
    write_report(write_study(tmp_path, summary_of({"current_practice": [None]}), plants=[]))
    assert figure_names(tmp_path) == {"mine"}


def test_a_scaling_study_gives_tables_three_and_four(tmp_path):
    (tmp_path / "study.json").write_text('{"format_version": 1, "task": "scaling"}')
    (tmp_path / "scaling.csv").write_text(
        "day,model,tail,scenarios,first_window_seconds,time_ratio,rows,columns,nonzeros,"
        "rows_growth_pct,columns_growth_pct,nonzeros_growth_pct,gap,stop_reason\n"
        "2020-01-01,current_practice,none,0,0.5,1,100,50,400,0,0,0,0,optimal\n"
        "2020-01-01,robust,extensive,10,60,120,150,100,1200,50,100,200,0.1,time_limit\n"
    )
    assert cells(tmp_path, "Tables III and IV") == [
        ["current_practice", "", "", "0.50 s", "1.0", "100", "50", "400"],
        [
            "robust",
            "extensive",
            "10",
            "* 60.00 s",
            "120.0",
            "150 (+50.0%)",
            "100 (+100.0%)",
            "1,200 (+200.0%)",
        ],
    ]
    update_record(tmp_path, failures={"scaling on 2020-01-02": "no feasible schedule"})
    assert "Failed: scaling on 2020-01-02: no feasible schedule" in Html(write_report(tmp_path)).texts
    assert "(robust) was stopped after 60.00 s, 120.0 times" in blocks(tmp_path)[1]
    assert "robust, extensive" in figure_texts(tmp_path, "scaling")


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("summary.csv", b"system_cost", b"cost", "summary.csv has no column system_cost"),
        ("summary.csv", b",990,", b",,", "row 3, has no number for system_cost"),
        ("summary.csv", b",990,", b",lots,", "summary.csv cannot be read .*lots"),
        ("summary.csv", b"robust,0,ok", b"robust,0,done", "row 3, has a status"),
        ("summary.csv", b"robust", b"current_practice", "row 3, has the same day, model"),
        ("profits.csv", b"2020-01-01", b"../../x", "profits.csv, row 2, has a day that is not a date"),
        ("profits.csv", b"2020-01-01", b"2020-13-01", "row 2, has a day that is not a date"),
        ("study.json", b'"format_version": 1', b'"format_version": 99', "format version 99"),
        ("study.json", b"{", b"", "has no readable study.json"),
        ("forecasts/2020-01-01.npz", b"PK", b"", "npz is damaged"),
    ],
)
def test_a_damaged_file_is_named(tmp_path, file, old, new, message):
    write_study(tmp_path, summary_of({"current_practice": [1000], "robust": [990]}))
    (tmp_path / file).write_bytes((tmp_path / file).read_bytes().replace(old, new))
    with pytest.raises(InputError, match=message):
        write_report(tmp_path)


def test_a_folder_without_results_is_refused(tmp_path):
    with pytest.raises(InputError, match="Set output_dir"):
        write_report(tmp_path)
