import asyncio
import os
import re
import time
from pathlib import Path

import numpy as np

from motiond_client import connect
from tests.benchmarks import load
from tests.benchmarks.report import judge, show
from tests.support.processes import daemon


def start(options):
    """from running `motiond serve` to its listening line"""
    times = []
    for _ in range(options.rounds):
        began = time.perf_counter()
        with daemon():
            times.append(time.perf_counter() - began)
    judge("start to ready, median", np.median(times), 1.5, " s")


async def come_and_go(address):
    """Clients that connect, stream, run a goal and leave, ten times a second."""
    while True:
        async with connect(address) as robot:
            await robot.enable()
            async with robot.stream() as stream:
                await stream.send({"gripper": 0.01})
            await robot.lerp({"gripper": 0.01}).cancel()
            await robot.status()
        await asyncio.sleep(0.1)


async def sample_memory(server, minutes):
    address, folder, samples = server.address, Path(f"/proc/{server.process.pid}"), []
    work = [*load.subscribers(address), load.keep_moving(address), come_and_go(address)]
    async with load.running(*work):
        for _ in range(100):
            await asyncio.sleep(minutes * 0.6)
            resident = re.search(r"VmRSS:\s*(\d+)", (folder / "status").read_text())[1]
            samples.append((int(resident) * 1024 / 1e6, len(os.listdir(folder / "fd"))))
    return np.array(samples)


def memory(options):
    """resident memory while moving, with the nine subscribers and clients that come and go"""
    with daemon() as server:
        samples = load.complete(sample_memory(server, options.minutes))
    judge("resident memory, peak", samples[:, 0].max(), 150, " MB")
    tenths = np.median(samples.reshape(10, 10, 2), axis=1)
    show(
        f"in each tenth of {options.minutes:g} minutes",
        " ".join(f"{mb:.1f}" for mb in tenths[:, 0]),
    )
    judge("growth from the third tenth to the last", tenths[-1, 0] - tenths[2, 0], 1, " MB")
    show("open files, first and last tenth", f"{tenths[0, 1]:.0f}, {tenths[-1, 1]:.0f}")
