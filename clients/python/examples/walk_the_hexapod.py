"""Walks the feet of `motiond serve hexapod` through a tripod gait, on awaited goals."""

import asyncio

import numpy as np

from motiond_client import connect

FORWARD, UP = np.array([0.035, 0, 0]), np.array([0, 0, 0.03])


async def main() -> None:
    async with connect() as robot:
        if len(robot.tips) != 6:
            raise SystemExit(f"{robot.name} does not have six feet; run `motiond serve hexapod`")
        await robot.enable()
        await robot.lerp([0] * len(robot.joints))
        home = {foot: pose.position for foot, pose in (await robot.fk()).items()}
        swinging, standing = robot.tips[0::2], robot.tips[1::2]

        for step in range(4):
            # Three feet go up, forward and down, while three push back. Each half is one goal,
            # so if any joint is held up, every foot waits for it.
            for swing, push in ((UP, 0), (FORWARD, -FORWARD)):
                await robot.lerp_tips(
                    {foot: home[foot] + swing for foot in swinging}
                    | {foot: home[foot] + push for foot in standing}
                )
            print(f"step {step + 1}: {', '.join(swinging)} went forward")
            swinging, standing = standing, swinging

        await robot.lerp_tips(home)


asyncio.run(main())
