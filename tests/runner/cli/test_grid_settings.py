"""A setting means the same alone, in a set of models and in a grid."""

import json

import pandas as pd
import pytest
from study_workspace import DAYS

from runner import InputError
from runner.cli import tasks
from runner.cli.config.compose import Composer
from runner.cli.config.files import ConfigFiles
from runner.cli.studies import StudyBuilder
from runner.settings.checking import checked
from runner.settings.config import Config
from runner.tracking.store import Tracking

pytest_plugins = ["study_fixtures"]

GRID = f"day={DAYS[0]}", "model=current_practice", "lac.window_hours=24", "-m", "experiment=a,b"
_MODELS = {
    "mine": "_target_: runner.DaTarget\npenalty_usd_per_mwh: ${penalties.surplus_usd_per_mwh}",
    "heir": "defaults: [mine]",
    "near": "_target_: runner.DaTarget\npenalty_usd_per_mwh: ${..penalties.surplus_usd_per_mwh}",
    "pair": "members: [mine, robust]",
    "even": "_target_: runner.Cvar\nlevel: 0.8\nweight: ${model.level}",
    "wide": "# @package _global_\nmodel: {_target_: runner.Robust}\nscenarios: 3",
    "lost": "_target_: runner.Cvar\nlevel: ${nowhere}",
}
_DEAR = "# @package _global_\npenalties: {surplus_usd_per_mwh: 7}\nmodel: {members: [mine]}\n"


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    """The first model that some words choose, after current practice."""
    folder = tmp_path_factory.mktemp("conf")
    files = {f"model/{name}.yaml": text for name, text in _MODELS.items()}
    for name, text in (files | {"experiment/dear.yaml": f"{_DEAR}defaults: [override /model: all]"}).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    builder, files = StudyBuilder(), Composer(ConfigFiles((folder,)))
    return lambda words: builder.study(checked(Config, files.compose(tuple(words.split())))).models[1]


@pytest.mark.parametrize(
    "words",
    [
        "model=mine",
        "model=[mine,robust]",
        "model=[heir]",
        "model=[near]",
        "model=[pair]",
        "experiment=paper model=mine",
        "experiment=risk model=[{model:mine,name:other}]",
        "experiment=paper model=da_target model.penalty_usd_per_mwh=${penalties.surplus_usd_per_mwh}",
    ],
)
@pytest.mark.slow
def test_a_model_file_follows_the_command_line(models, words):
    assert models(f"{words} penalties.surplus_usd_per_mwh=7").instance.penalty_usd_per_mwh == 7


@pytest.mark.parametrize("words", ["experiment=dear", "experiment=dear model=mine"])
def test_a_model_file_follows_the_experiment(models, words):
    assert models(words).instance.penalty_usd_per_mwh == 7


def test_a_model_file_follows_its_members_settings(models):
    assert models("model=[{model:even,level:0.6}]").instance.weight == 0.6


@pytest.mark.parametrize(
    ("words", "message"),
    [("model=[wide]", "wide.yaml also sets scenarios"), ("model=[lost]", "lost.*nowhere")],
)
def test_a_member_that_cannot_be_honoured_is_refused(models, words, message):
    with pytest.raises(InputError, match=message):
        models(words)


@pytest.fixture
def logged(monkeypatch):
    """The name of the store that each folder was logged to."""
    found = {}

    def log(tracking, folders, **_):
        found.update({folder.as_posix(): tracking.database.name for folder in folders if tracking.uri})

    monkeypatch.setattr(Tracking, "log", log)
    return found


def _experiments(workspace, **settings):
    for seed, (name, text) in enumerate(settings.items()):
        header = f"# @package _global_\ndefaults: [small]\nseed: {seed}\n"
        workspace.write({f"conf/experiment/{name}.yaml": header + text})


def _seed(workspace, folder):
    return json.loads((workspace.folder / folder / "study.json").read_text())["config"]["seed"]


@pytest.mark.slow
def test_each_run_has_its_own_folder_cache_workers_and_store(workspace, logged, monkeypatch, capsys):
    _experiments(
        workspace,
        a="output_dir: first\ntracking_uri: a.db\nparallel: {n_jobs: 1}",
        b="output_dir: second\ncache_dir: other\nparallel: {n_jobs: 3}",
    )
    placed, run_studies = {}, tasks.run_studies

    def watched(studies, cache, workers):
        placed.update({folder.name: (cache.folder.name, workers.n_jobs) for folder in studies})
        run_studies(studies, cache, workers)

    monkeypatch.setattr(tasks, "run_studies", watched)
    assert workspace.run(*GRID) == 0
    assert placed == {"first": ("cache", 1), "second": ("other", 3)}
    assert logged == {"first": "a.db"}
    assert (_seed(workspace, "first"), _seed(workspace, "second")) == (0, 1)
    rows = capsys.readouterr().out.split("All runs")[1].splitlines()[3:5]
    assert [row.split()[0] for row in rows] == ["a", "b"]
    assert workspace.run(*GRID[:-2], "experiment=b") == 0  # The folder is that of b alone.


@pytest.mark.slow
def test_runs_in_one_folder_are_logged_each_to_its_own_store(workspace, logged):
    _experiments(workspace, a="", b="output_dir: ./out/\ntracking_uri: b.db")
    assert workspace.run(*GRID) == 0
    assert logged == {"out/experiment-b": "b.db"}
    assert list(workspace.table()["run"]) == ["experiment-a", "experiment-b"]


@pytest.mark.slow
def test_an_output_dir_follows_a_swept_key(workspace):
    assert workspace.run(*GRID[:-1], "seed=1,2", "scenarios=2,3", "output_dir=out/${seed}") == 0
    assert _seed(workspace, "out/2/seed-2_scenarios-3") == 2
    assert set(workspace.table(output_dir="out/1")["seed"]) == {1}


def test_the_owners_runs_keep_their_folders_and_stores(workspace, logged):
    times = pd.date_range("2030-01-01", periods=24 * 5, freq="h", name="time")
    prices = pd.DataFrame({"da_lmp": 30.0 + times.hour, "rt_lmp": 40.0}, times)
    prices.to_csv(workspace.folder / "prices.csv")
    _experiments(workspace, a="output_dir: first", b="output_dir: second\ntracking_uri: b.db")
    assert (
        workspace.run(
            "-m", "experiment=a,b", "task=advise", "prices.path=prices.csv", "advise.time=2030-01-05T12:00"
        )
        == 0
    )
    assert logged == {"second": "b.db"}
    assert (_seed(workspace, "first"), _seed(workspace, "second")) == (0, 1)


@pytest.mark.parametrize(
    ("second", "words", "message"),
    [
        ("task: day_ahead", "", "task differs between experiment=a and experiment=b"),
        ("tracking_uri: mlruns", "", "tracking_uri is mlruns"),
        ("cache_dir: case/units.csv", "", "cache_dir"),
        ("output_dir: case/units.csv", "", "output_dir"),
        ("output_dir: out/experiment-a", "experiment=a,b,small", "where another run of the grid goes"),
        ("parallel: {name: dask, address: nowhere}", "task=advise", "Leave out parallel=dask"),
        ("", "output_dir=x,y", "output_dir changes no result"),
    ],
)
@pytest.mark.slow
def test_what_a_grid_cannot_honour_is_refused_by_name(workspace, capsys, second, words, message):
    _experiments(workspace, a="", b=second)
    assert workspace.run("-m", "experiment=a,b", *words.split()) == 2
    assert message in capsys.readouterr().err
    assert not workspace.cached() and not (workspace.folder / "out").exists()
