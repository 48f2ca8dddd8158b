import pytest

from tests.clients.support import QUIET
from tests.support.processes import daemon


@pytest.fixture(scope="package")
def server():
    with daemon(*QUIET) as running:
        yield running
        assert "Traceback" not in running.stderr(), running.stderr()
