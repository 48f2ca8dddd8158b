"""Run as a program, this is a daemon that says on SIGUSR1 how many objects and tasks it has."""

import asyncio
import os
import re
import signal
import sys
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np

from motiond_client import Cancelled, MotiondError, connect
from tests.benchmarks import load
from tests.benchmarks.report import judge, show
from tests.support.processes import children, serving

SAMPLES = 300


async def move(robot):
    await robot.enable()
    await robot.lerp("ready")
    await robot.lerp_tips({"tool": (0.3, 0.1, 0.3)})
    along = np.linspace(0, 1, 1000)
    await robot.follow(1 + 2 * along, {"base": 0.1 * np.sin(np.pi * along) ** 4})


async def stream_and_cancel(robot):
    async with robot.stream() as stream:
        await stream.send({"gripper": 0.01})
        await stream.send_chunk([0.1, 0.2], {"gripper": [0.011, 0.012]})
    await (goal := robot.lerp({"gripper": 0.01})).cancel()
    with suppress(Cancelled):
        await goal


async def ask(robot):
    await robot.ik({"tool": (0.3, 0, 0.3)})
    await robot.actuators.readings()
    await robot.lerp({"no such joint": 0})


async def leave_things_open(robot):
    await anext(samples := robot.watch())
    await anext(statuses := robot.watch_status())
    async with robot.joysticks.supply("pad") as send:
        await send([0.0, 0.0], [False])
    await robot.close()
    await asyncio.gather(samples.aclose(), statuses.aclose())


async def log(robot):
    await robot.start_log(decimation=10, readings=["voltage"])
    await asyncio.sleep(2)
    await robot.stop_log()


async def stop(robot):
    await robot.estop()
    await robot.reset()


PAUSES = {move: 0, stream_and_cancel: 0.2, ask: 0.5, leave_things_open: 0.5, log: 5, stop: 15}


async def again_and_again(address, visit, outcomes):
    """Each visit is by a new client."""
    while True:
        await asyncio.sleep(PAUSES[visit])
        try:
            async with connect(address) as robot:
                await visit(robot)
            outcomes[visit.__name__] += 1
        except MotiondError as error:
            outcomes[f"{visit.__name__} {error.reason}"] += 1


def resident(pid):
    return int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) * 1.024e-3


async def watch(server, minutes, outcomes):
    address, pid, samples = server.address, server.process.pid, []
    visits = [again_and_again(address, visit, outcomes) for visit in PAUSES]
    async with load.running(*load.subscribers(address), *visits):
        for _ in range(SAMPLES):
            await asyncio.sleep(minutes * 60 / SAMPLES)
            server.process.send_signal(signal.SIGUSR1)
            counts = map(int, server.process.stdout.readline().split())
            held = [len(os.listdir(f"/proc/{pid}/{what}")) for what in ("fd", "task")]
            (writer,) = children(pid, "motiond.recorder")
            samples.append((resident(pid), resident(writer), *counts, *held))
    return np.array(samples)


def run(options):
    """what the daemon holds under a mixed load from clients that come and go"""
    outcomes = Counter()
    with serving(sys.executable, "-m", __name__, "serve", "--listen", "127.0.0.1:0") as server:
        samples = load.complete(watch(server, options.minutes, outcomes))
        assert "Traceback" not in server.stderr(), server.stderr()
    for outcome, count in sorted(outcomes.items()):
        show(outcome, count)
    tenths = np.median(samples.reshape(10, SAMPLES // 10, -1), axis=1).T
    labels = "resident MB", "the log writer's", "1000 objects", "tasks", "descriptors", "threads"
    for label, figures in zip(labels, tenths, strict=True):
        show(
            f"{label}, by tenths of {options.minutes:g} min",
            " ".join(map("{:.4g}".format, figures)),
        )
    judge("resident memory, peak", samples[:, 0].max(), 150, " MB")
    judge("growth from the third tenth to the last", tenths[0, -1] - tenths[0, 2], 1, " MB")


if __name__ == "__main__":
    from motiond.__main__ import main

    def tell(*_):
        print(sys.getallocatedblocks() // 1000, len(asyncio.all_tasks()), flush=True)

    signal.signal(signal.SIGUSR1, tell)
    main()
