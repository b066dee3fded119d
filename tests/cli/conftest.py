from functools import partial

import pytest

from support.command import run_command, write_cell


@pytest.fixture
def armtd(tmp_path, monkeypatch, capfd):
    """Runs a command in a folder that holds the stick's files."""
    write_cell(tmp_path)
    monkeypatch.chdir(tmp_path)
    return partial(run_command, capfd)
