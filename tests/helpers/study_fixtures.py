import pytest
from study_workspace import Workspace


@pytest.fixture
def workspace(tmp_path):
    return Workspace.create(tmp_path / "work")


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """A finished study that nothing disturbed."""
    space = Workspace.create(tmp_path_factory.mktemp("unbroken"))
    assert space.run() == 0
    return space
