"""Data flows one way between the packages."""

import ast
import subprocess
import sys

import pytest
from places import ROOT

FRAMEWORKS = {"hydra", "omegaconf", "mlflow", "pathlib"}


def imported(folder):
    files = list((ROOT / folder).rglob("*.py"))
    assert files
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))]
    plain = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    return plain | {node.module for node in nodes if isinstance(node, ast.ImportFrom)}


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("models", {"runner", "forecasting", *FRAMEWORKS}),
        ("forecasting", {"runner", "models", *FRAMEWORKS}),
        ("runner/simulation", {"runner.cli", "runner.sweep", "runner.formats", *FRAMEWORKS}),
        ("runner/formats", {"runner.cli", "runner.sweep", "runner.simulation"}),
        (
            "models/validator",
            {
                "cvxpy",
                "models.constraints",
                "models.market.fleet",
                "models.market.grid",
                "models.market.costs",
            },
        ),
    ],
)
def test_import_directions(folder, forbidden):
    assert not {
        name for name in imported(folder) for banned in forbidden if f"{name}.".startswith(f"{banned}.")
    }


def test_the_python_interface_needs_neither_hydra_nor_mlflow():
    code = "import sys; from runner import *; load_system(); print({'hydra', 'mlflow'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip() == "set()"


def test_our_code_never_needs_the_bare_name_models():
    """A user's own models.py may hold that name."""
    folders = ("runner", "models")
    assert "models" not in set().union(*map(imported, folders))
