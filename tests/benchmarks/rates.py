import tempfile
from pathlib import Path

import numpy as np

from motiond_client import connect
from tests.benchmarks import load
from tests.benchmarks.lateness import compare, measure
from tests.benchmarks.report import judge
from tests.support.processes import daemon
from tests.support.robots import hinge, write_urdf


async def sweep(address):
    """Keep every joint moving."""
    async with connect(address) as robot:
        await robot.enable()
        while True:
            for target in (0.02, 0.0):
                await robot.lerp(dict.fromkeys(robot.joints, target), speed_scale=0.01)


def against_a_bare_loop(options, rate, watchers, *robot):
    """Return the median share of ticks that motiond missed [%]."""
    ours, theirs = [], []
    for _ in range(options.rounds):
        with daemon(*robot, "--driver", "imitation", "--rate", rate) as server:
            work = [load.subscribe(server.address, each) for each in watchers]
            ours.append(
                load.complete(measure(server.address, [sweep(server.address), *work], rate))
            )
        with load.bare(rate) as server:
            work = [load.subscribe(server.address, each) for each in watchers]
            theirs.append(load.complete(measure(server.address, work, rate)))
    compare({"motiond": ours, "bare loop": theirs}, judged=False)
    return np.median(ours, axis=0)[2]


def wide(options):
    """100 joints of imitation at 1 kHz, all moving, with a 100 Hz subscriber"""
    with tempfile.TemporaryDirectory() as folder:
        urdf = write_urdf(Path(folder), *(hinge(f"joint{i}") for i in range(100)))
        judge("missed ticks", against_a_bare_loop(options, 1000, [100], urdf), 1, "%")


def fast(options):
    """7 joints of imitation at 4 kHz, all moving"""
    judge("missed ticks", against_a_bare_loop(options, 4000, []), 1, "%")


def fast_and_watched(options):
    """the same with a 100 Hz subscriber"""
    against_a_bare_loop(options, 4000, [100])
