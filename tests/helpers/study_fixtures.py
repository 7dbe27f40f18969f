import pytest
import yaml
from study_workspace import Workspace


@pytest.fixture
def workspace(tmp_path):
    return Workspace.create(tmp_path / "work")


@pytest.fixture
def shown(capsys):
    """The config of each run that some words give."""

    def show(workspace, *words):
        capsys.readouterr()
        assert workspace.run_bare("--cfg=job", *words) == 0, capsys.readouterr().err
        return list(yaml.safe_load_all(capsys.readouterr().out))

    return show


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """A finished study that nothing disturbed."""
    space = Workspace.create(tmp_path_factory.mktemp("unbroken"))
    assert space.run() == 0
    return space
