import asyncio

import numpy as np
import pytest
from pytest import approx

from motiond.model import load_model
from motiond_client import connect
from tests.support.data import URDF_FOLDER, sweep
from tests.support.processes import daemon

# A plain arm, one with no masses, one with mimic joints, and a large tree.
SAMPLE = {"ur5e.urdf", "panda.urdf", "kinova_gen3_2f85.urdf", "g1_29dof.urdf"}


@pytest.mark.parametrize("urdf", sweep(URDF_FOLDER.glob("*.urdf"), SAMPLE))
async def test_it_is_served_enables_without_a_jump_and_completes_a_lerp(urdf):
    with daemon(urdf) as server:
        async with connect(server.address) as robot:
            assert robot.joints == load_model(urdf).joints
            start, lower, upper = (
                (await robot.feedback()).position,
                robot.limits.lower,
                robot.limits.upper,
            )
            watch = robot.watch()
            await anext(watch)
            await robot.enable()
            enabled = 0
            async for feedback in watch:
                assert feedback.position == approx(start, abs=1e-4)
                if (enabled := enabled + (feedback.state == "enabled")) == 100:
                    break
            assert feedback.position_command == approx(start, abs=1e-4)

            step = np.minimum(0.4 * (upper - lower), 0.5 * robot.limits.velocity).clip(max=0.5)
            target = np.where(start + step <= upper, start + step, start - step)
            await asyncio.wait_for(robot.lerp(target), 30)
            feedback = await robot.feedback()
            assert feedback.position_command == approx(target)
            assert (np.abs(feedback.position - target) < 0.1 * step).all()
        assert "Traceback" not in server.stderr()
