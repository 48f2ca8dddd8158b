import pytest

from motiond_client import connect
from tests.support.processes import daemon


@pytest.fixture(scope="module")
def server():
    with daemon() as running:
        yield running
        assert running.process.poll() is None, running.stderr()
        assert "Traceback" not in running.stderr(), running.stderr()


@pytest.fixture
async def robot(server):
    """The bundled arm in simulation: enabled, at zero, and with no faults."""
    async with connect(server.address, owner="alice") as robot:
        await robot.disable()
        await robot.sim.release()
        await robot.sim.place([0] * len(robot.joints))
        await robot.reset()
        await robot.enable()
        yield robot


@pytest.fixture
async def other(server):
    async with connect(server.address, owner="bob") as robot:
        yield robot
