"""What import-linter, which enforces the layers, cannot see."""

import re
import subprocess
import sys

from places import ROOT


def test_the_python_interface_needs_neither_hydra_nor_mlflow():
    code = "import sys; from runner import *; load_system(); print({'hydra', 'mlflow'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip() == "set()"


def test_our_code_imports_only_the_files_of_models():
    """A user's own modules may hold the name `models`, and names such as `models.tails`."""
    sources = [file.read_text("utf-8") for top in ("runner", "models") for file in (ROOT / top).rglob("*.py")]
    named = set(re.findall(r"^\s*(?:from|import) (models\b[\w.]*)", "\n".join(sources), re.MULTILINE))
    assert named and {name for name in named if name.count(".") != 2} == set()
