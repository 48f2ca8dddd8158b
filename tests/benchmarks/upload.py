"""Run as a program, this is a daemon that says on SIGUSR1 how long it has kept a tick waiting."""

import asyncio
import signal
import sys
import time

import numpy as np

from motiond_client import connect
from tests.benchmarks import load
from tests.benchmarks.report import judge, show
from tests.support.processes import serving


async def measure(server, robot, count):
    """Return the longest wait [us] and the time [ms] until the goal began."""
    times = 1 + np.arange(count) * 0.01
    wave = 0.2 * np.sin(np.pi * np.arange(count) / (count - 1))[:, None] ** 4
    rows = wave * np.sin(times[:, None] + np.arange(6))
    await robot.move("upright")
    await robot.speed({"base": 0.3}).started()
    await asyncio.sleep(0.2)
    longest_wait(server)
    goal, began = robot.follow(times, rows, joints=robot.joints[:6]), time.monotonic()
    await goal.started()
    waited = time.monotonic() - began
    await asyncio.sleep(max(1 - waited, 0))
    return longest_wait(server), waited * 1e3


def longest_wait(server):
    server.process.send_signal(signal.SIGUSR1)
    return float(server.process.stdout.readline()) * 1e6


async def alternate(server, rounds):
    results = {count: [] for count in (2, 1000, 10_000)}
    async with connect(server.address) as robot:
        await robot.enable()
        for _ in range(rounds):
            for count, each in results.items():
                each.append(await measure(server, robot, count))
    return results


def run(options):
    """the most processor time between two ticks while a moving robot is sent a long goal"""
    with serving(sys.executable, "-m", __name__, "serve", "--listen", "127.0.0.1:0") as server:
        results = load.complete(alternate(server, options.rounds))
    for count, each in results.items():
        (worst, waited), most = np.median(each, axis=0), np.max(each, axis=0)[0]
        show(f"{count} waypoints", f"{worst:.0f} us (up to {most:.0f}); began in {waited:.0f} ms")
    for count in (1000, 10_000):
        extra = np.median(results[count], axis=0)[0] - np.median(results[2], axis=0)[0]
        judge(f"{count} waypoints, above 2", extra, 1000, " us")


def serve_and_watch():
    """Processor time leaves out the pauses of a shared host, which are many periods long."""
    from motiond.__main__ import main
    from motiond.runtime.loop import ControlLoop

    tick, seen = ControlLoop._tick, {"last": time.thread_time(), "most": 0.0}

    def timed(*arguments):
        now = time.thread_time()
        seen.update(most=max(seen["most"], now - seen["last"]), last=now)
        tick(*arguments)

    def report(*_):
        print(seen["most"], flush=True)
        seen.update(most=0.0, last=time.thread_time())

    ControlLoop._tick = timed
    signal.signal(signal.SIGUSR1, report)
    main()


if __name__ == "__main__":
    serve_and_watch()
