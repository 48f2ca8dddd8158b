import pytest

from motiond_client import connect
from tests.support.processes import daemon
from tests.support.robots import hinge, write_config


@pytest.fixture(scope="session")
def config(tmp_path_factory):
    """Six hinges, a to f, in simulation."""
    return write_config(tmp_path_factory.mktemp("robot"), "rate: 250", *map(hinge, "abcdef"))


@pytest.fixture(scope="module")
def server(config):
    with daemon(config) as running:
        yield running
        assert running.process.poll() is None, running.stderr()
        assert "Traceback" not in running.stderr(), running.stderr()


@pytest.fixture
async def robot(server):
    """Enabled, at zero, and writing a log by which to judge it."""
    async with connect(server.address, owner="alice") as robot:
        await robot.disable()
        await robot.sim.place([0] * len(robot.joints))
        await robot.enable()
        await robot.start_log()
        yield robot
