import asyncio

import grpc
import numpy as np

from motiond.runtime.stats import WINDOW
from motiond_client.v1 import robot_pb2, robot_pb2_grpc
from tests.benchmarks import load
from tests.benchmarks.report import judge, show
from tests.support.processes import daemon


async def measure(address, work, rate=1000):
    """Return the lateness p50 and p99 [us] and the missed ticks [%] of one window."""
    async with (
        load.running(*work),
        grpc.aio.insecure_channel(address, load.CHANNEL_OPTIONS) as channel,
    ):
        status = robot_pb2_grpc.RobotServiceStub(channel).GetStatus
        await asyncio.sleep(0.5)
        first = last = (await status(robot_pb2.GetStatusRequest())).status.loop
        while (ticks := last.ticks - first.ticks) < (wanted := WINDOW * rate / 1000):
            await asyncio.sleep((wanted - ticks) / rate + 0.1)
            last = (await status(robot_pb2.GetStatusRequest())).status.loop
    missed = last.missed - first.missed
    return last.late_p50 * 1e6, last.late_p99 * 1e6, 100 * missed / (ticks + missed)


def run(options):
    """wake-ups at 1 kHz in sim, moving, with one full-rate and eight 100 Hz subscribers"""
    ours, theirs = [], []
    for _ in range(options.rounds):
        with daemon() as server:
            work = [*load.subscribers(server.address), load.keep_moving(server.address)]
            ours.append(load.complete(measure(server.address, work)))
        with load.bare() as server:
            theirs.append(load.complete(measure(server.address, load.subscribers(server.address))))
    compare({"motiond": ours, "bare loop": theirs})


def while_solving(options):
    """wake-ups at 1 kHz while clients ask without pause for IK and lines that are out of reach"""
    busy, idle = [], []
    with daemon() as server:
        for _ in range(options.rounds):
            busy.append(load.complete(measure(server.address, load.solvers(server.address))))
            idle.append(load.complete(measure(server.address, [])))
    compare({"solving": busy, "idle daemon": idle}, judged=False)


def compare(rounds_by_label, judged=True):
    """Show the median round of each, and its range; then the first against the second."""
    for label, rounds in rounds_by_label.items():
        (p50, p99, missed), low, high = np.percentile(rounds, [50, 0, 100], axis=0)
        spread = f"(p99 {low[1]:.0f} to {high[1]:.0f})"
        show(f"{label}, lateness p50 / p99", f"{p50:.0f} / {p99:.0f} us  {spread}")
        show(f"{label}, missed", f"{missed:.2f}%  ({low[2]:.2f} to {high[2]:.2f})")
    ours, theirs = (np.median(rounds, axis=0) for rounds in rounds_by_label.values())
    if judged:
        judge("lateness p99 against the bare loop", ours[1] / theirs[1], 2, "x")
        judge("missed ticks above the bare loop", ours[2] - theirs[2], 0.1, " points")
