"""Runs a stand-in for a learned policy, which thinks for 80 to 160 ms and then gives a chunk."""

import asyncio
import random
import time

import numpy as np
from numpy.typing import NDArray

from motiond_client import connect

AHEAD = np.arange(1, 21) / 30  # twenty actions, at the 30 Hz that it was trained for


def wave(t: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(0.3 * (1 - np.cos(np.pi * t)))


def policy(start: float, elapsed: float) -> NDArray[np.float64]:
    time.sleep(random.uniform(0.08, 0.16))
    return start + wave(elapsed + AHEAD)


async def main() -> None:
    async with connect() as robot:
        await robot.enable()
        joint, first, errors = robot.joints[0], await robot.feedback(), []
        start = first.position[0]
        async with robot.stream(clamp=True) as stream:
            async for seen in robot.watch(rate=100, buffer=1):  # always the newest
                if (elapsed := seen.time - first.time) > 4:
                    break
                errors.append(seen.position[0] - start - wave(np.array(elapsed)))
                # In a thread, so that feedback keeps flowing while it thinks.
                actions = await asyncio.to_thread(policy, start, elapsed)
                # The times count from the observation, so the actions that are late are skipped.
                await stream.send_chunk(AHEAD, {joint: actions}, since=seen)
        error = np.median(np.abs(errors)) * 1000
        print(f"{len(errors)} chunks; {joint} was {error:.1f} mrad from the plan, at the median")


asyncio.run(main())
