import socket

import pytest

from tests.operations.deployed import Manager


@pytest.fixture
def manager(tmp_path_factory):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
        link.bind(str(tmp_path_factory.mktemp("n") / "notify"))
        yield Manager(link)
