import pytest

from motiond_client import connect
from tests.support.browser import console


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    logs = tmp_path_factory.mktemp("logs")
    with console("--rate", 200, "--pendant", "--log-dir", logs) as running:
        yield running
        assert "Traceback" not in running.server.stderr()


@pytest.fixture
async def robot(site):
    """The bundled arm: disabled, and in its ready pose."""
    async with connect(site.address, owner="alice") as robot:
        await robot.disable()
        await robot.reset()
        await robot.sim.release()
        await robot.sim.place(robot.poses["ready"] | {"gripper": 0})
        await robot.pendant().reset()
        yield robot
