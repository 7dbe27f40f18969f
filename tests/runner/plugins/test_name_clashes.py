"""A user's files may have the names of our packages."""

import subprocess
import sys

import pytest
from study_tails import STUDY, expected_usd, tail_of
from study_workspace import DAYS, ended_afterwards

pytest_plugins = ["study_fixtures"]

_SCRIPT = f"""\
import models  # before runner, which it imports itself
import runner
import forecasting  # after runner

system = runner.load_system("custom", "case")
options = runner.Options(window_hours=6)
print(runner.simulate_day(system, "{DAYS[0]}", models.Mine(), options).summary["system_cost"].iloc[-1])
"""


def _python(workspace, *words):
    return subprocess.run([sys.executable, *words], cwd=workspace.folder, capture_output=True, text=True)


@pytest.mark.slow
def test_a_script_has_both_its_own_modules_and_ours(workspace):
    workspace.write({"models.py": tail_of("-1"), "forecasting/__init__.py": "print('own')"})
    workspace.write({"script.py": _SCRIPT, "runner/notes.txt": ""})
    done = _python(workspace, "script.py")
    assert done.returncode == 0, done.stderr
    own, cost = done.stdout.split()
    assert own == "own" and float(cost) == expected_usd(workspace)[-1]


def test_a_submodule_that_both_have_is_named(workspace):
    workspace.write({"models/__init__.py": "", "models/market/grid.py": ""})
    assert "has the name of psh-lac's models.market.grid" in _python(workspace, "-c", "import runner").stderr


@pytest.mark.slow
def test_a_script_may_name_its_modules_after_our_folders(workspace):
    files = {"models/__init__.py": "from models.tails import Mine", "models/tails.py": tail_of("-1")}
    workspace.write(
        files | {"script.py": _SCRIPT + "import models.system\n", "models/system.py": "print('own')"}
    )
    done = _python(workspace, "script.py")
    assert done.returncode == 0, done.stderr
    cost, own = done.stdout.split()
    assert own == "own" and float(cost) == expected_usd(workspace)[-1]


def test_a_plugins_helper_that_ours_would_hide_is_named(workspace):
    plugin = tail_of("1", "from forecasting.scores import crps")
    workspace.write({"mine.py": plugin, "forecasting/scores.py": "crps = 1"})
    printed = workspace.start("model._target_=mine.Mine").communicate()[0]
    assert f"{workspace.folder}/forecasting/scores has the name of psh-lac's forecasting.scores" in printed


@pytest.mark.parametrize("module", ["models", "models.tails"])
@pytest.mark.slow
def test_the_command_runs_a_users_models(workspace, module):
    workspace.write(
        {f"{module.replace('.', '/')}.py": tail_of("FACTOR", "from forecasting.mine import FACTOR")}
    )
    workspace.write(
        {"forecasting/mine.py": "FACTOR = -1", "conf/model/mine.yaml": f"_target_: {module}.Mine"}
    )
    with ended_afterwards(workspace.start(*STUDY, "parallel.n_jobs=1")) as command:
        output = command.communicate(timeout=300)[0]
    assert command.returncode == 0, output
    assert workspace.table()["system_cost"].iloc[-1] == expected_usd(workspace)[-1]


@pytest.mark.parametrize(
    ("file", "target"),
    [
        ("forecasting.py", "forecasting.Mine"),
        ("forecasting/__init__.py", "forecasting.Mine"),
        ("forecasting.py", "user.Mine"),
        ("runner.py", "runner.Mine"),
        ("json.py", "json.Mine"),
    ],
)
def test_a_module_that_cannot_have_its_name_is_named(workspace, monkeypatch, capsys, file, target):
    workspace.write({file: tail_of("1"), "user.py": "from forecasting import Mine"})
    monkeypatch.setattr(sys, "path", [*sys.path, str(workspace.folder)])
    assert workspace.run(f"model._target_={target}") == 2
    assert f"{workspace.folder / file.partition('/')[0]} is hidden by" in capsys.readouterr().err
