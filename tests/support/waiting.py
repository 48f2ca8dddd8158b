"""Waits for what a real daemon does, without assuming how fast this machine is."""

import asyncio

import numpy as np

PATIENCE = 20


async def until(robot, condition):
    """Return the first feedback that meets a condition."""
    return await eventually(robot.feedback, condition)


async def moving(robot):
    return await until(robot, lambda feedback: np.abs(feedback.velocity_command).max() > 0.05)


async def at_rest(robot):
    """Wait until no joint has an owner or a commanded velocity."""
    await eventually(robot.status, lambda now: not any(j.owner for j in now.joints.values()))
    return await until(robot, lambda feedback: not feedback.velocity_command.any())


async def eventually(ask, condition):
    """Return the first answer that meets a condition."""
    async with asyncio.timeout(PATIENCE):
        while not condition(answer := await ask()):
            await asyncio.sleep(0.005)
    return answer
