"""A command that cannot finish its files leaves none, which would stand in the way of a retry."""

import os
import resource
from contextlib import contextmanager

import pytest

from motiond.cli.configs import init
from motiond.cli.credentials import credentials
from motiond.errors import FileError

COMMANDS = {
    "init": lambda path: init("desk_arm", str(path)),
    "credentials": lambda path: credentials(path, ["localhost"]),
}


@contextmanager
def little_room():
    before, mask = resource.getrlimit(resource.RLIMIT_FSIZE), os.umask(0o022)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        os.umask(mask)


@pytest.mark.parametrize("command", COMMANDS)
def test_nothing_is_left_half_written(command, tmp_path):
    with pytest.raises(FileError, match="cannot be written: File too large"), little_room():
        COMMANDS[command](tmp_path / "new")
    assert not list(tmp_path.iterdir())
