import asyncio

import pytest

from motiond_client import NotEnabled, Unavailable, connect
from tests.support.processes import daemon


async def test_what_was_pending_fails_and_new_calls_reach_only_the_same_robot(tmp_path):
    def serve(driver):
        return daemon("--driver", driver, "--rate", 200, listen=f"unix:{tmp_path}/socket")

    with serve("imitation") as first:
        robot = await connect(first.address)
        await robot.enable()
        goal, samples = robot.speed({"base": 0.01}), robot.watch()
        stream = await robot.stream(lifetime=10).__aenter__()
        await goal.started()
        await anext(samples)
        await stream.send({"elbow": 0.1})

    async def read_on():
        async for _ in samples:
            pass

    try:
        for pending in (goal, read_on(), stream.send({"elbow": 0.2}), robot.status()):
            with pytest.raises(Unavailable, match="is lost: it stopped, froze or was cut off"):
                await pending
        ahead, dropped, last = (robot.lerp({"base": 0.05}) for _ in range(3))
        enabling, waiting = asyncio.create_task(robot.enable()), asyncio.create_task(dropped)
        waiting.cancel()
        with pytest.raises(Unavailable, match="is lost"):
            await ahead
        for behind in (last, enabling):
            with pytest.raises(Unavailable, match="waited its turn, so it was not sent"):
                await behind
        with serve("imitation"):
            with pytest.raises(NotEnabled):
                await robot.lerp({"base": 0.05})
            await robot.enable()
            await robot.lerp({"base": 0.05})
        with serve("sim"):
            for call in (robot.enable, lambda: robot.hold(), robot.stream().__aenter__):
                with pytest.raises(Unavailable, match="now serves .* on sim.*connect again"):
                    await call()
            assert await robot.estop() == "estopped"
    finally:
        await robot.close()
