import tempfile
import time
from pathlib import Path

import numpy as np

from motiond.log import Ticks, load_log
from motiond_client import connect
from tests.benchmarks import lateness, load
from tests.benchmarks.report import judge, show
from tests.support.processes import daemon
from tests.support.recording import Recording
from tests.support.rig import Rig
from tests.support.robots import hinge, write_urdf

_WINDOWS = 12


async def keep_moving(robot):
    while True:
        for position in (1, -1):
            await robot.lerp(dict.fromkeys(robot.joints, position))


async def log_a_minute(address):
    async def windows(count):
        return [await lateness.measure(address, []) for _ in range(count)]

    async with connect(address) as robot:
        await robot.enable()
        async with load.running(keep_moving(robot)):
            without = await windows(_WINDOWS // 4)
            await robot.start_log()
            logged, info = await windows(_WINDOWS), await robot.stop_log()
            return logged, without + await windows(_WINDOWS // 4), info


def writing(options):
    """wake-ups at 1 kHz while 29 joints move in sim and every tick is logged, for over a minute"""

    def bare(count):
        with load.bare() as server:
            return [load.complete(lateness.measure(server.address, [])) for _ in range(count)]

    with tempfile.TemporaryDirectory() as folder:
        robot = write_urdf(Path(folder), *(hinge(f"joint{n}") for n in range(29)), links="")
        theirs = bare(_WINDOWS // 2)
        with daemon(robot, "--log-dir", folder) as server:
            ours, without, info = load.complete(log_a_minute(server.address))
        theirs += bare(_WINDOWS // 2)
        ticks = load_log(info).tick
        assert (np.diff(ticks) == 1).all() or info.missed
    lateness.compare({"logging": ours, "bare loop": theirs})
    lateness.compare({"logging": ours, "the same, with no log": without}, judged=False)
    show("ticks in the file", f"{len(ticks)}, {info.size / len(ticks):.0f} bytes each")
    judge("missed entries", info.missed, 0, "")


def loading(options):
    """reading every array of ten minutes of 7 joints at 1 kHz"""
    with tempfile.TemporaryDirectory() as folder:
        recording = Recording(rig := Rig(), folder)
        for _ in range(300):
            recording.run(2)
            rig.history.clear()
        path, times, raw = recording.finish()["path"], [], []
        for _ in range(options.rounds):
            began = time.perf_counter()
            log = load_log(path)
            assert all(len(getattr(log, name)) == 600_000 for name in Ticks.__annotations__)
            times.append(time.perf_counter() - began)
            began = time.perf_counter()
            size = len(Path(path).read_bytes())
            raw.append(time.perf_counter() - began)
    show("the file, and reading only its bytes", f"{size / 1e6:.0f} MB, {np.median(raw):.2f} s")
    judge("loading, median", np.median(times), 5, " s")
