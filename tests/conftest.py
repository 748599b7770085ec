import pytest
from hypothesis import settings

from tests.support import Workspace

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def work(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    workspace = Workspace(tmp_path, capfd)
    yield workspace
    for process in workspace.started:
        process.kill()
        process.communicate()
