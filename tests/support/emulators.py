"""Emulated buses, and daemons on them."""

import asyncio
import os
import subprocess
import threading
from contextlib import asynccontextmanager, contextmanager

import numpy as np

from motiond.config.robot import load_robot
from motiond.emulators.damiao import Motor, Motors
from motiond.emulators.servos import Dynamixel, Feetech, Servos
from motiond.emulators.wire import Wire
from motiond.motion._goals import SyncPlan
from motiond.motion._syncing import SyncOptions
from motiond.runtime import messages as m
from motiond.runtime.daemon import run_daemon
from tests.support.processes import MOTIOND
from tests.support.robots import hinge, write_config

KINDS = ("feetech", "dynamixel", "damiao")
# A machine that is running tests stalls for longer than any real bus.
PATIENT = "safety: {feedback_timeout: 0.6}"


class Emulator:
    """One in a thread, whose insides a test may look at."""

    def __init__(self, kind, folder, ids=(1, 2, 3), baud=1_000_000):
        make = {"feetech": Feetech, "dynamixel": Dynamixel}.get(kind)
        bus = Servos([make(id, baud) for id in ids]) if make else Motors([Motor(id) for id in ids])
        self.kind, self.wire = kind, Wire(bus, folder / kind)
        self.path, self._wake = self.wire.path, os.pipe()

    def __enter__(self):
        self._thread = threading.Thread(target=self.wire.serve, args=[self._wake[0]])
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._pause()
        self.wire.unplug()
        for end in self._wake:
            os.close(end)

    def __getitem__(self, id):
        return self.wire.bus.units[id]

    def obey(self, line):
        self._pause()
        answer = self.wire.obey(line)
        self.__enter__()
        return answer

    def state(self, id):
        pairs = (word.split("=") for word in self.obey(f"show {id}").split())
        return {key: float(value) for key, value in pairs}

    def is_on(self, id):
        state = self.state(id)
        return state.get("torque", state.get("status")) == 1

    def _pause(self):
        os.write(self._wake[1], b"x")
        self._thread.join()
        os.read(self._wake[0], 1)


def config_for(emulator, folder, body="", options="", joints=None):
    options += ", watchdog: 1.5" * (emulator.kind != "feetech" and "watchdog" not in options)
    bus = f"buses: {{x: {{driver: {emulator.kind}, options: {{port: {emulator.path}{options}}}}}}}"
    return write_config(
        folder, f"{bus}\nrate: 100\n{PATIENT}\n{body}", *(joints or map(hinge, "abc"))
    )


class Running:
    """A daemon in this process, with no gRPC."""

    def __init__(self, daemon):
        self.daemon, self.ask = daemon, daemon.loop.ask

    @property
    def position(self):
        return self.daemon.loop.latest.board[0]

    @property
    def cause(self):
        return self.daemon.loop.latest.status.cause

    @property
    def stats(self):
        return self.daemon.polled[0].stats()

    async def until(self, condition):
        async with asyncio.timeout(30):
            while not condition():
                await asyncio.sleep(0.01)

    async def cycles(self, count):
        wanted = self.stats.cycles + count
        await self.until(lambda: self.stats.cycles >= wanted)

    async def enable(self):
        await self.until(lambda: np.isfinite(self.position).all())
        await self.ask(m.Enable())
        await self.cycles(4)

    async def lerp(self, *targets):
        joints = self.daemon.robot.joints
        plan = SyncPlan(
            "lerp", np.arange(len(joints)), joints, np.array(targets, float), SyncOptions(5)
        )
        async for _ in self.daemon.goals.start(plan, "alice", False).changes():
            pass

    async def reset(self):
        """Ask until the cause has gone."""
        async with asyncio.timeout(30):
            while self.cause:
                await asyncio.gather(
                    self.ask(m.Reset()), asyncio.sleep(0.05), return_exceptions=True
                )


@asynccontextmanager
async def running(path):
    async with run_daemon(load_robot(path)) as daemon:
        yield Running(daemon)


@contextmanager
def emulating(*arguments):
    """Run the real command, and yield its device and a way to talk to it."""
    command = [*MOTIOND, "emulate", *map(str, arguments)]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:

        def tell(line):
            print(line, file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        try:
            words = process.stdout.readline().split()
            assert words[:2] == ["emulating", "on"]
            yield words[2], tell
        finally:
            process.terminate()
