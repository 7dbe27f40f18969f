"""Hydra's flags, sweeps and keys do what its users expect, or are refused by name."""

import argparse
import os
import shutil
import subprocess
import sys

import pytest
from hydra._internal.utils import get_args_parser
from study_workspace import DAYS

from runner.cli.arguments import parse_arguments
from runner.cli.completion import shell_completion

pytest_plugins = ["study_fixtures"]

_SWEEPING = "# @package _global_\ndefaults: [small]\nhydra:\n  sweeper:\n    params:\n"


@pytest.fixture
def sweeping(workspace):
    grid = _SWEEPING + "      model: stochastic,robust\n      scenarios: range(2,5,2)\n"
    workspace.write(
        {"conf/experiment/grid.yaml": grid, "conf/experiment/seeds.yaml": _SWEEPING + "      seed: 1,2"}
    )
    return workspace


def test_the_parser_has_all_of_hydras_flags_and_only_help_that_python_3_14_accepts(monkeypatch):
    declared = []

    def record(parser, *names, help="", **keywords):
        declared.append((names, help))
        return add_argument(parser, *names, help=str(help), **keywords)

    add_argument = argparse.ArgumentParser.add_argument
    monkeypatch.setattr(argparse.ArgumentParser, "add_argument", record)
    parse_arguments([])
    assert all(isinstance(text, str) for _, text in declared)
    ours = {name for names, _ in declared for name in names}
    get_args_parser()
    assert {name for names, _ in declared for name in names} == ours


def test_completion_does_without_hydras_parser(workspace, monkeypatch, capsys):
    monkeypatch.delattr("hydra._internal.utils.get_args_parser")
    monkeypatch.setenv("COMP_LINE", "python -m runner model=rob")
    shell_completion(["query=bash"])
    assert capsys.readouterr().out.split() == ["model=robust"]


def test_sweeper_params_make_a_grid_that_shares_its_jobs(sweeping):
    assert sweeping.run("-m", "experiment=grid", f"day={DAYS[0]}") == 0
    rows = sweeping.table()[["model", "scenarios"]].to_numpy().tolist()
    assert rows[1:] == [["stochastic", 2], ["stochastic", 4], ["robust", 2], ["robust", 4]]
    assert [len(sweeping.cached(kind)) for kind in ("day_ahead", "forecasts", "result")] == [1, 2, 5]


@pytest.mark.parametrize(
    ("words", "runs"),
    [
        ("-m experiment=grid model=cvar model.level=0.5", [("cvar", 2, 0), ("cvar", 4, 0)]),
        ("-m experiment=grid scenarios=3,9 model=cvar", [("cvar", 3, 0), ("cvar", 9, 0)]),
        ("experiment=seeds hydra.mode=MULTIRUN", [("stochastic", 5, 1), ("stochastic", 5, 2)]),
        ("-m +hydra.sweeper.params={seed:'1,2'}", [("stochastic", 50, 1), ("stochastic", 50, 2)]),
        ("experiment=seeds", [("stochastic", 5, 0)]),
        ("-m model=glob(d*)", [("da_target", 50, 0), ("deterministic", 50, 0)]),
        (
            "-m model=glob([s*,all],exclude=st*)",
            [("all", 50, 0), ("system_tail", 50, 0)],
        ),
    ],
)
def test_grids(sweeping, shown, words, runs):
    configs = shown(sweeping, *words.split())
    assert [(each["model"]["name"], each["scenarios"], each["seed"]) for each in configs] == runs


def test_a_glob_covers_the_users_options_too(workspace, shown):
    names = [config["forecast"]["name"] for config in shown(workspace, "-m", "forecast=glob(*)")]
    assert names == ["default", "ensemble", "paper", "scripted"]


@pytest.mark.slow
def test_swept_experiments_each_bring_their_own_grid(sweeping, capsys):
    words = f"day={DAYS[0]}", "model=current_practice", "lac.window_hours=24"
    assert sweeping.run("-m", "experiment=grid,seeds", *words) == 0
    assert sorted(path.parent.name for path in sweeping.folder.glob("out/*/summary.csv")) == [
        "experiment-grid_scenarios-2",
        "experiment-grid_scenarios-4",
        "experiment-seeds_seed-1",
        "experiment-seeds_seed-2",
    ]
    assert list(sweeping.table()["seed"].fillna(0)) == [0, 1, 2]
    assert sweeping.run("experiment=seeds", "output_dir=one", *words) == 0
    assert "hydra.sweeper.params is not used without -m" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "folder", "workers"),
    [
        ("hydra/launcher=joblib hydra.launcher.n_jobs=3 hydra.run.dir=here", "here", 3),
        ("hydra/launcher=joblib +hydra.launcher.n_jobs=3", "out", 3),
        ("hydra/launcher=basic hydra.run.dir=${hydra.job.name}/${model.name}", "runner/stochastic", 1),
        ("-m seed=1,2 hydra.sweep.dir=grid hydra.run.dir=here", "grid", -1),
        ("experiment=placed", "filed", 4),
        ("experiment=placed output_dir=typed parallel.n_jobs=2", "typed", 2),
        ("hydra.job.chdir=false hydra.output_subdir=null hydra/job_logging=disabled", "out", -1),
    ],
)
def test_hydras_keys_set_ours(workspace, shown, words, folder, workers):
    placed = "# @package _global_\nhydra: {run: {dir: filed}, launcher: {n_jobs: 4}}"
    workspace.write({"conf/experiment/placed.yaml": placed})
    configs = shown(workspace, "experiment=small", *words.split())
    assert {(each["output_dir"], each["parallel"]["n_jobs"]) for each in configs} == {(folder, workers)}


def test_the_runs_of_a_grid_share_the_time_in_their_folders_name(workspace, shown):
    first, second = shown(workspace, "-m", "seed=1,2", "hydra.sweep.dir=at/${now:%H-%M-%S-%f}")
    assert first["output_dir"] == second["output_dir"] and first["output_dir"][-1].isdigit()


def test_hydras_search_path_adds_options(workspace, shown):
    workspace.write({"far/model/far.yaml": "_target_: runner.Robust"})
    path = f"hydra.searchpath=['file://{workspace.folder}/far']"
    assert shown(workspace, path, "model=far")[0]["model"]["_target_"] == "runner.Robust"
    assert shown(workspace, path, "model=[far]")[0]["model"]["members"][0]["name"] == "far"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("hydra.job.chdir=true", "hydra.job.chdir would have no effect"),
        ("hydra.verbose=true", "hydra.verbose would"),
        ("hydra.sweep.subdir=${hydra.job.num}", "hydra.sweep.subdir would"),
        ("-m seed=1,2 hydra.sweep.dir=at/${hydra:job.num}", "hydra.job.num has no value"),
        ("hydra/launcher=basic hydra.launcher.n_jobs=2", "needs hydra/launcher=joblib"),
        ("model={level:0.5}", "names a key that this model lacks"),
        ("-m +hydra.sweeper.params={solver:{gap:1}}", "Write `solver.KEY: A,B`"),
        ("hydra.launcher.backend=threading", "hydra.launcher.backend would"),
        ("+hydra.launcher.verbose=10", "hydra.launcher.verbose would"),
        ("+hydra.job.env_set.A=1", "hydra.job.env_set.A would"),
        ("hydra/launcher=submitit_slurm", "hydra/launcher=submitit_slurm would"),
        ("hydra/sweeper=optuna", "hydra/sweeper=optuna would"),
        ("hydra/job_logging=stdout", "hydra/job_logging=stdout would"),
        ("experiment=hooked", "hydra.callbacks.mine._target_ would"),
        ("hydra.sweep.dir=x", "Use hydra.run.dir"),
        ("-m seed=1,2 hydra.run.dir=x", "Use hydra.sweep.dir"),
        ("hydra.run.dir=x output_dir=y", "output_dir is y, but hydra.run.dir makes it x"),
        ("-m hydra.launcher.n_jobs=1,2", "cannot be swept"),
        ("-m seed=glob(*)", "has no values"),
        ("-m seed=interval(0,1)", "list the values"),
        ("--cfg job -p lac.windows", "Did you mean 'window_hours'"),
        ("-sc install=powershell", "bash, zsh or fish"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(workspace, capsys, words, message):
    hooked = "# @package _global_\nhydra: {callbacks: {mine: {_target_: my.Hook}}}"
    workspace.write({"conf/experiment/hooked.yaml": hooked})
    assert workspace.run_bare(*words.split()) == 2
    assert message in capsys.readouterr().err
    assert not (workspace.folder / "outputs").exists()


@pytest.mark.parametrize(
    ("words", "start"),
    [
        ("--cfg=job seed=3", "task: simulate\n"),
        (
            "--cfg job --resolve -p lac lac.window_hours=2",
            "# @package lac\nwindow_hours: 2.0\n",
        ),
        ("-c model=cvar -p model.level", "0.9\n"),
        ("--cfg hydra -p hydra.launcher hydra.launcher.n_jobs=2", "# @package hydra.launcher\nn_jobs: 2\n"),
        ("-c model=cvar model={level:0.5} -p model.level", "0.5\n"),
        ("-c experiment=risk model={name:mine} -p model", "# @package model\nname: mine\nmembers:"),
        ("-c hydra.job.name=mine output_dir=${hydra:job.name} -p output_dir", "mine\n"),
        ("--cfg all -p seed seed=3", "3\n"),
    ],
)
def test_cfg(workspace, capsys, words, start):
    assert workspace.run_bare(*words.split()) == 0
    assert capsys.readouterr().out.startswith(start)


def test_info_shows_the_users_folder_and_choices(workspace):
    printed = workspace.start("--info", "model=[robust]").communicate()[0]
    assert str(workspace.folder / "conf") in printed and "forecast: scripted" in printed


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("model=s", "model=stochastic model=system_tail"),
        ("-m seed=1,2 forecast=s", "forecast=scripted"),
        ("experiment=small lac.w", "lac.window_hours="),
        ("model=cvar model.l", "model.level="),
        ("-cd other experiment=o", "experiment=own"),
        ("seed=1 --mul", ""),
    ],
)
@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_bash_completes_keys_and_options(workspace, typed, offered):
    workspace.write({"other/experiment/own.yaml": ""})
    script = """eval "$(python -m runner -sc install=bash)"
        COMP_POINT=${#COMP_LINE}
        $(complete -p python | grep -o '_[a-z_]*complete') python
        echo "${COMPREPLY[*]}" """
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    environment = workspace.environment | {"COMP_LINE": f"python -m runner {typed}", "PATH": path}
    printed = subprocess.check_output(
        ["bash", "-c", script], cwd=workspace.folder, env=environment, text=True
    )
    assert printed.strip() == offered


_PARTS = """\
import runner

class Price:
    def __init__(self, usd):
        self.usd = usd

def target(price, kind=runner.DaTarget):
    return kind(price().usd if callable(price) else price.usd)
"""


@pytest.mark.parametrize(
    "more",
    ["", "  _partial_: true", "kind: {_target_: hydra.utils.get_class, path: runner.DaTarget}"],
)
@pytest.mark.slow
def test_a_model_in_a_subfolder_is_built_from_nested_targets(workspace, capsys, more):
    model = f"_target_: parts.target\nprice:\n  _target_: parts.Price\n  usd: 3\n{more}"
    workspace.write({"conf/parts.py": _PARTS, "conf/model/sub/x.yaml": model})
    assert workspace.run(f"day={DAYS[0]}", "model=[sub/x,{model:da_target,penalty_usd_per_mwh:3}]") == 0
    costs = workspace.table().set_index("model")["system_cost"]
    assert costs["sub/x"] == costs["da_target"] != costs["current_practice"]
    assert workspace.run(f"day={DAYS[0]}", "model=sub/x", "model.price.usd=-1", "output_dir=other") == 2
    assert "must be a finite price of 0 or more" in capsys.readouterr().err
