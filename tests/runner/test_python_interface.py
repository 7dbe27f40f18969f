"""The Python interface, and every example in the docs."""

import re

import pandas as pd
import pytest
from places import ROOT
from study_workspace import DAYS, Workspace

import runner
from runner.simulation import history


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture
def small(tmp_path):
    return Workspace.create(tmp_path)


@pytest.mark.parametrize("page", ["python.md", "forecasting.md", "plant-owner.md"])
@pytest.mark.slow
def test_the_examples_run(tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": __name__}
    examples = blocks(ROOT / "docs" / page, "python")
    assert any("assert " in block for block in examples)
    for block in examples:
        exec(block, names)


@pytest.mark.slow
def test_the_example_tail_gives_the_same_results_from_the_command_line(small):
    (source,) = (block for block in blocks(ROOT / "docs/python.md", "python") if "class DayAhead" in block)
    (config,) = blocks(ROOT / "docs/python.md", "yaml")
    (small.folder / "my_tail.py").write_text(source)
    (small.folder / "conf/model").mkdir()
    (small.folder / "conf/model/mine.yaml").write_text(config)
    command = small.start("model=mine", f"day={DAYS[0]}", "parallel.n_jobs=1")
    output, _ = command.communicate()
    assert command.returncode == 0, output
    names = {"__name__": __name__}
    exec(source, names)
    system = runner.load_system("custom", small.folder / "case")
    results = runner.simulate_day(
        system, DAYS[0], {"mine": names["DayAheadPrices"](1.1)}, runner.Options(window_hours=22)
    )
    for table in ("summary", "profits", "psh_schedule"):
        ours, written = getattr(results, table), pd.read_csv(small.folder / "out" / f"{table}.csv")
        assert list(ours) == list(written)
        columns = [name for name in ours if "seconds" not in name and name != "reason"]
        pd.testing.assert_frame_equal(ours[columns], written[columns], check_dtype=False, atol=1e-3)


@pytest.mark.parametrize(
    ("day", "variants", "options", "message"),
    [
        ("2030-01-02", runner.Stochastic(), {"history_days": 3}, "first usable day is 2030-01-04"),
        ("2 January", runner.Perfect(), {}, "not a date"),
        ("2030-01-02", runner.Perfect, {}, "such as runner.Stochastic"),
        ("2030-01-02", {"current_practice": runner.Perfect()}, {}, "kept for the baseline"),
        ("2030-01-02", runner.Perfect(), {"step_minutes": 15}, "same step_minutes"),
        ("2030-01-02", runner.Perfect(), {"solver": "cplex"}, "scip or highs"),
    ],
)
def test_bad_arguments_are_explained(small, day, variants, options, message):
    with pytest.raises(runner.InputError, match=message):
        runner.simulate_day(
            runner.load_system("custom", small.folder / "case"), day, variants, runner.Options(**options)
        )


def test_a_gap_in_the_price_history_is_treated_as_on_the_command_line(small, monkeypatch):
    simulate_prices = history.simulate_prices

    def unsolvable_once(case, *others):
        if str(case.first_day) == "2030-01-02":
            raise runner.SolveError("infeasible")
        return simulate_prices(case, *others)

    monkeypatch.setattr(history, "simulate_prices", unsolvable_once)
    assert small.run("day=2030-01-06", "history.days=5", "forecast=default") == 0
    options = runner.Options(window_hours=22, history_days=5, scenarios=5)
    system = runner.load_system("custom", small.folder / "case")
    results = runner.simulate_day(system, "2030-01-06", runner.Stochastic(), options)
    assert any("gap on 2030-01-02" in note for note in results.notes)
    for column in ("system_cost", "objective_delta_pct"):
        assert list(results.summary[column]) == pytest.approx(list(small.table()[column]), rel=1e-12)


def test_plants_can_be_replaced_or_left_out(small):
    unit = {"generate_max_mw": 9, "pump_max_mw": 9, "generate_efficiency": 0.9, "pump_efficiency": 0.9}
    for plants in ([], [{"name": "pond", "max_level_mwh": 50, "units": [unit]}]):
        system = runner.load_system("custom", small.folder / "case", plants=plants)
        results = runner.simulate_day(system, DAYS[0], runner.Perfect(), runner.Options(window_hours=24))
        assert set(results.profits["plant"]) == {plant["name"] for plant in plants}


def test_links_in_the_docs_lead_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            if anchor:
                headings = re.findall("^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
                assert anchor in slugs, f"{page.name}: {path}#{anchor}"


def test_settings_that_come_to_nothing_are_noted(small):
    system = runner.load_system("custom", small.folder / "case", step_minutes=30)

    def notes(**options):
        options = runner.Options(window_hours=24, **options)
        return " ".join(runner.simulate_day(system, DAYS[0], runner.CurrentPractice(), options).notes)

    idle = notes(outages_seed=3, past_midnight_hours=48)
    for note in ("was loaded at 30", "outages.seed does nothing", "past_midnight_hours does nothing"):
        assert note in idle
    used = notes(step_minutes=30, past_midnight_hours=48, carry_over=True)
    assert "was loaded at" not in used and "does nothing" not in used


def test_the_longest_notice_that_is_advised_is_allowed():
    with pytest.raises(runner.InputError, match=r"at most 2\.75 hours"):
        runner.Options(notice_hours=2.8, step_minutes=15)
    assert runner.Options(notice_hours=2.75, step_minutes=15).notice_hours == 2.75
