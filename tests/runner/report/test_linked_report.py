"""Linked runs in the report and on the command line."""

import pandas as pd
import pytest
from report_files import in_runs, random_summary, summary_of, update_record, write_by_interval, write_study
from report_pages import Html, blocks, cells_in, drawn, figure_names
from study_workspace import DAYS

from runner.cli.study_printing import show_study
from runner.formats.tables import write_table
from runner.report import write_report
from runner.report.selection import shown_runs
from runner.results.reading import read_study

pytest_plugins = ["study_fixtures"]

# Robust beats perfect in the first run, and drains its plant in the second before it fails.
COSTS = {"current_practice": [1000] * 4, "perfect": [990] * 4, "robust": [1100, 860, 500, None]}


@pytest.fixture(scope="module")
def two_runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two_runs")
    write_study(folder, in_runs(summary_of(COSTS), 2, 2), plants=["a"], steps=48, forecast_days=0)
    profits = pd.read_csv(folder / "profits.csv").assign(
        da_profit=[100] * 8 + [100, 400, 9000], rt_profit=[0] * 4 + [5] * 4 + [-20, -30, 9000]
    )
    write_table(profits, folder / "profits.csv")
    return folder, blocks(folder)


def test_tables_compare_whole_runs_and_total_profits(two_runs, capsys):
    folder, page = two_runs
    costs = [
        ["2020-01-01..2020-01-02", 2, "$2,000", "-1.000%", "-2.000%"],
        ["2020-01-04..2020-01-05", 2, "$2,000", "-1.000%", "unfinished"],
        ["total", 4, "$4,000", "-1.000%", "-2.000%"],
    ]
    profit = ["a", "robust", 2, "$500", "-$50", "$450", "+$250"]
    assert cells_in(page, "Table I)") == costs and cells_in(page, "plants' total profit")[2] == profit
    assert [row[2:] for row in cells_in(page, "profit by run")] == [
        ["$200", "+$10", "+$250"],
        ["$200", "+$10", "unfinished"],
    ]
    show_study(read_study(folder))
    printed = capsys.readouterr().out
    lines = [line.split() for line in printed.splitlines()]
    assert all(list(map(str, row)) in lines for row in [*costs, profit])
    for text in (" ".join(printed.split()), " ".join(map(str, page))):
        assert "robust did not finish 1 run (from 2020-01-04)" in text and "a yardstick and no bound" in text
        assert "$40 (2.000%) less" in text and "200% of what perfect" in text
        assert "worst day" not in text.lower() and "stopped short" not in text


def test_a_time_line_spans_its_run_and_gives_an_unfinished_model_no_saving(two_runs):
    folder, page = two_runs

    def lines(chart, title):
        return {line.get_label(): line.get_xydata() for line in drawn(page, chart)[title].lines}

    title = "Cumulative saving against current practice"
    assert lines("run_2020-01-01", title)["robust"].tolist() == [[0, 0], [24, -100], [48, 40]]
    assert "robust" not in lines("run_2020-01-04", title)
    stored = pd.read_csv(folder / "psh_schedule.csv").query("model == 'perfect' and day >= '2020-01-04'")
    hours, levels_mwh = lines("run_2020-01-04", "Level of a")["perfect"].T
    assert list(hours) == list(range(1, 49)) and levels_mwh == pytest.approx(stored["level_mwh"][1::2])


def test_a_study_that_stopped_on_its_first_day_claims_no_saving(tmp_path, capsys):
    write_study(tmp_path, in_runs(summary_of({"current_practice": [9], "robust": [1]}), 1), forecast_days=0)
    update_record(tmp_path, days=["2020-01-01", "2020-01-02"], models={name: {} for name in COSTS})
    show_study(read_study(tmp_path))
    assert "No model finished a run" in capsys.readouterr().out
    assert cells_in(blocks(tmp_path), "Table I)") == [["2020-01-01..2020-01-02", 2, *["unfinished"] * 3]]


def test_of_many_runs_the_median_best_and_worst_by_the_day_are_shown(tmp_path):
    savings_usd = [5, 5, 4, 4, 4, 4, -1, -1, 0, 0, 1, 1]
    summary = summary_of({"current_practice": [9] * 12, "robust": [9 - usd for usd in savings_usd]})
    write_study(tmp_path, in_runs(summary, 2, 4, 2, 2, 2), plants=[])
    shown = shown_runs(read_study(tmp_path))
    assert shown == {
        "2020-01-15": "the median run",
        "2020-01-01": "the best run",
        "2020-01-09": "the worst run",
    }


@pytest.mark.slow
def test_a_linked_year_stays_small(tmp_path):
    summary = in_runs(random_summary(366), 366)
    write_study(tmp_path, summary, forecast_days=0)
    names = {"kind": "thermal", "source": ["coal", "gas"]}
    write_by_interval(tmp_path, "generation", summary, names, output_mw=lambda rows: rows.index % 97)
    path = write_report(tmp_path)
    assert path.stat().st_size < 2e6 and any("as daily means" in text for text in Html(path).texts)
    assert figure_names(tmp_path) == {
        "savings",
        "generation",
        "run_2020-01-01",
        "generation_2020-01-01",
        "solve_times",
    }


@pytest.mark.slow
def test_a_linked_grid_prints_the_totals_of_its_files(workspace, capsys):
    assert (
        workspace.run("-m", "carry_over=true", "model=perfect", "past_midnight_hours=0,24", report=True) == 0
    )
    printed = capsys.readouterr().out.split("Totals of linked days")[1]
    runs = workspace.table().groupby("run")
    assert len(runs) == 2
    for folder, rows in runs:
        costs = rows.groupby("model")["system_cost"].sum()
        assert f"${costs['current_practice'] - costs['perfect']:,.0f}" in printed
        assert {"split", f"run_{DAYS[0]}"} <= figure_names(workspace.folder / "out" / folder)
