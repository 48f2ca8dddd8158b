"""Run with an address, this turns a by a goal and b by a stream, until it is cut off.

It prints the path of a log once they are moving, and then the reason for which each has ended.
"""

import asyncio
import sys

from motiond_client import MotiondError, connect

SPEED = 0.1


async def goal(robot):
    await robot.speed({"a": SPEED})


async def stream(robot):
    # Its commands outlast the test, so only the loss of the client can stop it.
    async with robot.stream(lifetime=10) as commands:
        while True:
            await commands.send(velocity={"b": SPEED})
            await asyncio.sleep(0.1)


async def main(address):
    async with connect(address) as robot:
        await robot.enable()
        path = await robot.start_log()
        both = asyncio.gather(goal(robot), stream(robot), return_exceptions=True)
        while not ((await robot.feedback()).velocity_command[:2] > 0.9 * SPEED).all():
            await asyncio.sleep(0.02)
        print(path, flush=True)
        print(*[each.reason if isinstance(each, MotiondError) else each for each in await both])


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1]))
