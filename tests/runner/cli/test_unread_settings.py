"""A setting that the task does not read is refused, and no message offers one."""

import re
import shutil

import pytest
from places import STORED
from study_workspace import DAYS

from runner.cli.config.compose import Composer
from runner.cli.config.files import BUILT_IN, ConfigFiles
from runner.cli.config.grid import grid_points
from runner.cli.config.unread import check_all_are_read
from runner.errors import InputError
from runner.settings.checking import flatten
from runner.settings.tasks import task_reads, why_unread

pytest_plugins = ["study_fixtures"]

TASKS = ("simulate", "day_ahead", "scaling", "prices", "backtest", "advise", "report", "check", "export")
KEYS = list(flatten(Composer(ConfigFiles()).compose(())))
HEADER = "# @package _global_\n"


def _notes(words, folder=None):
    primary = folder / "config.yaml" if folder and (folder / "config.yaml").exists() else None
    files = ConfigFiles((folder,) if folder else (), primary)
    return check_all_are_read(grid_points(files, words.removeprefix("-m").split(), words.startswith("-m")))


@pytest.mark.parametrize(
    ("task", "setting", "instead"),
    [
        ("simulate", "plant.max_level_mwh=2000", "psh=NAME"),
        ("simulate", "backtest.step_minutes=5", "Use lac.step_minutes."),
        ("simulate", "advise.rule=robust", "Use model."),
        ("simulate", "scaling.scenarios=[3]", "Use scenarios."),
        ("simulate", "prices.node=NORTH", "only with prices.path=FILE"),
        ("check", "plant.pump_mw=5", "psh=NAME"),
        ("day_ahead", "model=robust", "task=simulate"),
        ("day_ahead", "prices.path=prices.csv", "task=backtest"),
        ("day_ahead", "solver.real_time_gap=0.1", "Use solver.gap."),
        ("scaling", "scenarios=3", "Use scaling.scenarios."),
        ("scaling", "carry_over=true", "Leave it out"),
        ("export", "day=2025-04-15", "Leave it out"),
        ("report", "pricing=elmp", "Leave it out"),
        ("prices", "plant.pump_mw=5", "task=backtest"),
        ("backtest", "system=texas", "keys under plant"),
        ("backtest", "psh=none", "only with plant.from_psh=NAME"),
        ("backtest", "penalties.unserved_usd_per_mwh=9", "task=simulate"),
        ("backtest", "network.enabled=false", "task=simulate"),
        ("backtest", "outages.draw=true", "task=simulate"),
        ("backtest", "lac.step_minutes=5", "Use backtest.step_minutes."),
        ("backtest", "lac.notice_hours=9", "task=simulate"),
        ("backtest", "past_midnight_hours=6", "only with carry_over=true"),
        ("backtest", "plant.pump_mw=5 backtest.worth=false", "only with backtest.worth=true"),
        ("advise", "backtest.start=2024-01-01", "Use advise.time."),
        ("advise", "model=robust", "Use advise.rule."),
    ],
)
def test_the_refusal_names_the_key_the_task_and_what_to_use(workspace, capsys, task, setting, instead):
    assert workspace.run_bare(f"task={task}", *setting.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith(f"Error: {setting.partition('=')[0]}") and f"task={task} " in line
    assert instead in line
    assert not (workspace.folder / "outputs").exists()


@pytest.mark.parametrize(
    "words",
    [
        "plant.max_level_mwh=800 penalties.surplus_usd_per_mwh=500.0 task=prices",
        "task=check tracking_uri=none parallel.n_jobs=1 cache_dir=kept output_dir=here",
        "task=advise backtest.published_hour=13 backtest.step_minutes=5 psh=none plant.from_psh=lake",
        "task=prices prices.columns.time=when",
        "-m task=backtest backtest.worth=true,false plant.pump_mw=5",
        "model=da_target model.penalty_usd_per_mwh=${plant.pump_mw} plant.pump_mw=5",
        *(f"experiment={path.stem}" for path in sorted(BUILT_IN.glob("experiment/*.yaml"))),
    ],
)
def test_settings_that_are_read_or_unchanged_pass_without_a_note(words):
    assert _notes(words) == []


def test_every_key_is_read_by_some_task():
    assert [key for key in KEYS if not any(task_reads(task, key) for task in TASKS)] == []


@pytest.mark.parametrize("task", TASKS)
def test_no_remedy_offers_a_key_that_the_task_does_not_read(task):
    remedies = " ".join(why_unread({"task": task}, key) or "" for key in KEYS)
    offered = set(re.findall(r"\b[a-z]+\.[a-z_]+|\w+(?==)|(?<=Use )\w+(?=\. )", remedies))
    assert offered and [key for key in offered if not task_reads(task, key)] == []


@pytest.mark.parametrize("word", ["max_level_mwh=2000", "plant.max_level=2000", "+plants=3"])
def test_a_misspelt_key_is_not_mended_into_one_that_the_task_ignores(workspace, capsys, word):
    assert workspace.run_bare(word) == 2
    error = capsys.readouterr().err
    assert "Did you mean" not in error and "psh=NAME" in error
    assert workspace.run_bare("task=backtest", word) == 2
    assert "Did you mean 'plant" in capsys.readouterr().err


def test_shared_defaults_get_a_note_but_the_command_line_over_them_is_refused(tmp_path):
    (tmp_path / "config.yaml").write_text("defaults: [solver: highs]\nplant: {pump_mw: 5}\nscenarios: 7")
    assert _notes("", tmp_path) == [
        "task=simulate does not read these settings of your files: plant.pump_mw."
    ]
    assert _notes("task=backtest", tmp_path)[0].endswith(": solver.")
    with pytest.raises(InputError, match=r"^plant\.pump_mw: task=simulate"):
        _notes("plant.pump_mw=6", tmp_path)


def test_an_experiment_is_held_to_its_own_task_and_may_serve_another(tmp_path):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/big.yaml").write_text(HEADER + "plant: {max_level_mwh: 2000}")
    (tmp_path / "experiment/owner.yaml").write_text(HEADER + "task: backtest\nplant: {max_level_mwh: 2000}")
    with pytest.raises(InputError, match=r"^plant\.max_level_mwh: task=simulate"):
        _notes("experiment=big", tmp_path)
    assert _notes("experiment=big task=advise", tmp_path) == []
    for word in ("task=prices", "backtest.worth=false"):
        assert _notes(f"experiment=owner {word}", tmp_path)[0].endswith(": plant.max_level_mwh.")


def test_a_key_that_a_member_of_a_set_refers_to_is_read(tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "model/mine.yaml").write_text(
        "_target_: runner.DaTarget\npenalty_usd_per_mwh: ${plant.pump_mw}"
    )
    assert _notes("model=[mine,robust] plant.pump_mw=5", tmp_path) == []


def test_a_saved_study_replays_with_a_setting_that_it_ignored(workspace, capsys):
    saved = shutil.copytree(STORED / "results_v1", workspace.folder / "saved") / "config.yaml"
    saved.write_text(saved.read_text().replace("max_level_mwh: 800", "max_level_mwh: 2000"))
    assert workspace.run_bare("-cp", "saved", "-cn", "config", "tracking_uri=none") == 0
    assert "does not read these settings of your files: plant.max_level_mwh." in capsys.readouterr().out


def test_price_files_need_a_model_that_forecasts(workspace, capsys):
    words = f"day={DAYS[0]}", "model=perfect"
    assert workspace.run(*words, "prices.path=prices.csv") == 2
    assert "prices.path: task=simulate reads it only to forecast" in capsys.readouterr().err
    workspace.write({"conf/config.yaml": "prices: {path: prices.csv}"})
    assert workspace.run(*words) == 0
    assert "prices.path is not used" in capsys.readouterr().out


def test_scaling_passes_over_linked_days_in_shared_defaults(workspace):
    workspace.write({"conf/config.yaml": "carry_over: true"})
    assert workspace.run("task=scaling", f"day={DAYS[0]}", "scaling.scenarios=[2]") == 0
    assert set(workspace.table("scaling")["scenarios"]) == {0, 2}


def test_scaling_offers_no_model_for_a_day_without_history(workspace, capsys):
    assert workspace.run("task=scaling", "day=2030-01-01") == 2
    error = capsys.readouterr().err
    assert "history.days" in error and "model=" not in error
