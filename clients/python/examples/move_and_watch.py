"""Moves every joint of any robot a little and back, printing feedback on the way."""

import asyncio

import numpy as np

from motiond_client import Robot, connect


async def print_feedback(robot: Robot) -> None:
    async for feedback in robot.watch(rate=5):
        print(f"tick {feedback.tick}: {np.round(feedback.position, 3)}")


async def main() -> None:
    async with connect() as robot:
        await robot.enable()
        printing = asyncio.create_task(print_feedback(robot))

        lower, upper = robot.limits.lower, robot.limits.upper
        start = np.clip((await robot.feedback()).position, lower, upper)
        step = np.minimum((upper - lower) / 4, 0.3)
        await robot.lerp(
            np.where(start + step < upper, start + step, start - step), speed_scale=0.3
        )
        await robot.lerp(start, speed_scale=0.3)

        printing.cancel()


asyncio.run(main())
