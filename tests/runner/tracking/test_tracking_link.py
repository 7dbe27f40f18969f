"""The printed link opens on the study's own runs and main figures."""

import re
import shutil
import sys

import pytest
from mlflow_stores import ONE_DAY, client, link, linked_table, log, opened, runs_by_name
from study_workspace import DAYS
from synthetic_prices import market

pytest_plugins = ["study_fixtures", "mlflow_fixtures"]


@pytest.mark.slow
def test_the_link_compares_the_days_and_models_of_one_study(workspace, afresh, uri, capsys):
    log(uri, afresh)
    path = workspace.folder / "case/system.yaml"
    plant = path.read_text().partition("plants:\n")[2]
    path.write_text(path.read_text() + plant.replace("lake", '''"a'b` &#%"''').replace("40", "15"))
    assert workspace.run(f"day={DAYS[0]}..{DAYS[1]}", f"tracking_uri={uri}") == 0
    printed = capsys.readouterr().out
    page = r"http://127.0.0.1:5000/#/experiments/1/runs\?workflowType=machine_learning&viewStateShareKey="
    assert re.fullmatch(page + "[0-9a-f]{12}", printed.split()[-1])

    shown, summary = linked_table(uri, printed), workspace.table()
    assert list(shown.index) == list(summary["day"] + " " + summary["model"])
    assert list(shown) == ["objective_delta_pct", "rt_profit_pct_all", "solve_seconds"]
    for name in ("objective_delta_pct", "solve_seconds"):
        assert list(shown[name]) == pytest.approx(list(summary[name]))
    profits = workspace.table("profits")
    usd = profits.groupby(["day", "model"])[["rt_profit", "da_profit"]].sum()
    assert profits["plant"].nunique() == 2 and usd["rt_profit"].any()
    expected_pct = 100 * usd["rt_profit"] / usd["da_profit"]
    assert list(shown["rt_profit_pct_all"]) == pytest.approx(list(expected_pct), abs=1e-4)


def test_the_link_leaves_out_superseded_runs(workspace, uri, capsys):
    fault = workspace.script("raise", DAYS[0])
    assert workspace.run(ONE_DAY, f"tracking_uri={uri}") == 1
    first = capsys.readouterr().out
    assert [run.info.status for run in opened(uri, first)[1]] == ["FINISHED", "FAILED"]
    fault.unlink()
    assert workspace.run(ONE_DAY, f"tracking_uri={uri}", "cache_dir=other") == 0
    assert f"{DAYS[0]} current_practice (superseded)" in runs_by_name(uri)
    assert capsys.readouterr().out.split()[-1] == first.split()[-1]
    assert list(linked_table(uri, first)["solve_seconds"]) == pytest.approx(
        list(workspace.table()["solve_seconds"])
    )


@pytest.mark.slow
def test_a_grids_link_has_all_its_runs_and_their_swept_values(workspace, study, uri, capsys, monkeypatch):
    log(uri, study.rename(study.with_name("other")))
    words = ONE_DAY, f"tracking_uri={uri}", "-m", "model=stochastic,robust", "scenarios=2,3"
    assert workspace.run(*words) == 0
    printed = capsys.readouterr().out
    shown = linked_table(uri, printed)
    assert len(shown) == 8
    for (model, scenarios), rows in shown.groupby(["grid.model", "grid.scenarios"]):
        summary = workspace.table(output_dir=f"out/model-{model}_scenarios-{scenarios}")
        assert list(rows.index) == [f"{DAYS[0]} current_practice", f"{DAYS[0]} {model}"]
        assert list(rows["objective_delta_pct"]) == pytest.approx(list(summary["objective_delta_pct"]))

    # One of its folders alone has a view of its own. The run that it logs again joins the grid's later.
    client(uri).delete_run(opened(uri, printed)[1][-1].info.run_id)
    for member in (workspace.folder / "out").glob("model-*"):
        assert log(uri, member) is None and len(linked_table(uri, link(uri, member))) == 2
    assert workspace.run(*words) == 0
    assert len(linked_table(uri, printed)) == 8
    monkeypatch.setitem(sys.modules, "runner.tracking.runs", None)  # A repeat needs no MLflow.
    assert workspace.run(*words) == 0
    assert capsys.readouterr().out.split()[-1] == printed.split()[-1]


def test_swept_values_stay_text(workspace, uri, capsys):
    names = ["it's [x]", "a`b&c=d"]
    for number, name in enumerate(names):
        shutil.copytree(workspace.folder / "case", workspace.folder / name)
        with (workspace.folder / name / "units.csv").open("a") as units:
            units.write(f"more,10,{100 + number},yes\n")
    paths = "system.path=" + ",".join(f'"{name}"' for name in names)
    assert workspace.run(ONE_DAY, f"tracking_uri={uri}", "task=day_ahead", "-m", paths) == 0
    shown = linked_table(uri, capsys.readouterr().out)
    assert list(shown) == ["system_cost", "max_gap", "solve_seconds", "grid.system.path"]
    assert [sum(name in value for value in shown["grid.system.path"]) for name in names] == [1, 1]


def test_a_deleted_view_is_saved_again(study, uri):
    log(uri, study)
    (key,) = (key for key in client(uri).get_experiment("1").tags if "sharedViewState" in key)
    client(uri).delete_experiment_tag("1", key)
    assert log(uri, study) is None and len(linked_table(uri, link(uri, study))) == 2


@pytest.mark.slow
def test_scaling_opens_on_a_chart_for_each_model_and_tail(workspace, uri, capsys):
    assert workspace.run(ONE_DAY, f"tracking_uri={uri}", "task=scaling", "scaling.scenarios=[2,3]") == 0
    printed = capsys.readouterr().out
    view, (run,) = opened(uri, printed)
    assert printed.endswith("&compareRunsMode=CHART\n")
    drawn = {
        (chart["metricKey"], point.step): point.value
        for chart in view["compareRunCharts"]
        for point in client(uri).get_metric_history(run.info.run_id, chart["metricKey"])
    }
    rows = workspace.table("scaling").query("scenarios > 0").itertuples()
    assert drawn == pytest.approx(
        {
            (f"first_window_seconds/{row.model}/{row.tail}", row.scenarios): row.first_window_seconds
            for row in rows
        }
    )


@pytest.mark.parametrize("task", ["backtest", "advise"])
def test_the_owners_tasks_open_on_their_main_figures(workspace, uri, capsys, monkeypatch, task):
    monkeypatch.setattr("runner.owner.outcome.write_page", lambda page, folder: folder / "config.yaml")
    prices = market(days=12)
    prices.iloc[-10:, 1] = float("nan")
    prices.to_csv(workspace.folder / "prices.csv")
    words = f"task={task}", "prices.path=prices.csv", "parallel.n_jobs=1", f"tracking_uri={uri}"
    assert workspace.run(*words, "plant.max_level_mwh=2000") == 0  # With room to pump at some price.
    (shown,) = linked_table(uri, capsys.readouterr().out).to_dict("records")
    if task == "advise":
        expected = workspace.table("advice").filter(like="usd_per_mwh").iloc[0].to_dict()
    else:
        expected = workspace.table("scores").loc[0, ["mae_vs_day_ahead_pct", "crps"]].to_dict()
        worth = workspace.table("worth").query("dispatch == 'offers' and rule == 'stochastic'")
        expected["share_pct/offers/stochastic"] = worth["share_pct"].item()
    assert shown == pytest.approx(expected)
