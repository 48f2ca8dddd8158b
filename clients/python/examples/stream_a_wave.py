"""Streams a wave to the first joint at 50 Hz, and measures how long commands take to apply."""

import asyncio
import math
import statistics
import time

from motiond_client import connect


async def main() -> None:
    async with connect() as robot:
        await robot.enable()
        joint, centre = robot.joints[0], (await robot.feedback()).position[0]
        delays = []
        async with robot.stream(clamp=True) as stream:
            began = time.monotonic()
            while (now := time.monotonic()) < began + 2:
                await stream.send(
                    position={joint: centre + 0.1 * math.sin(math.pi * (now - began))}
                )
                delays.append(time.monotonic() - now)
                await asyncio.sleep(0.02)
        print(f"{len(delays)} commands, median delay {statistics.median(delays) * 1e3:.1f} ms")


asyncio.run(main())
