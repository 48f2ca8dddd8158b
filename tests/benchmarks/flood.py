import asyncio
import subprocess
import sys
import time
from contextlib import ExitStack, suppress

import numpy as np

from motiond_client import TooMuch, connect
from tests.benchmarks import load
from tests.benchmarks.report import show
from tests.support.processes import daemon

CLIENTS, AT_ONCE, STOPS = 4, 500, 100


async def flood(address):
    async def ask(robot):
        while True:
            with suppress(TooMuch):
                await robot.feedback()

    robots = [await connect(address) for _ in range(CLIENTS)]
    print(flush=True)
    async with asyncio.timeout(120):
        await asyncio.gather(*(ask(robot) for robot in robots for _ in range(AT_ONCE)))


async def stops(address):
    times = []
    async with connect(address) as robot:
        before = (await robot.status()).loop
        for _ in range(STOPS):
            await asyncio.sleep(0.03)
            began = time.perf_counter()
            await robot.estop()
            times.append(time.perf_counter() - began)
        after = (await robot.status()).loop
    missed = after.missed - before.missed
    return np.array(times) * 1e3, missed / (missed + after.ticks - before.ticks)


def run(options):
    """from calling the emergency stop to its answer, while others keep 2000 calls going"""
    with daemon() as server, ExitStack() as stack:
        results = {"idle": load.complete(stops(server.address))}
        command = [sys.executable, "-m", __name__, server.address]
        flooder = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
        stack.callback(flooder.kill)
        flooder.stdout.readline()
        time.sleep(2)
        results["flooded"] = load.complete(stops(server.address))
        assert flooder.poll() is None
    for name, (times, missed) in results.items():
        show(f"{name}, median / longest", f"{np.median(times):.1f} / {times.max():.1f} ms")
        show(f"{name}, missed ticks", f"{missed:.2%}")


if __name__ == "__main__":
    load.complete(flood(sys.argv[1]))
