import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from motiond.trajectory import min_jerk
from tests.benchmarks.report import judge, show
from tests.benchmarks.tick import times_of
from tests.support.rig import Rig

HRDF = """<robot version="1.2.0">
<actuator type="X8-9"/><bracket type="X5HeavyRightOutside"/><actuator type="X8-16"/>
<link type="X5" extension="0.3" twist="pi"/><actuator type="X8-9"/>
<link type="X5" extension="0.3" twist="pi"/><actuator type="X5-1"/><bracket type="X5LightRight"/>
<actuator type="X5-1"/><bracket type="X5LightRight"/><actuator type="X5-1"/><end-effector/>
</robot>"""
CONFIG = """version: 1
description: arm.hrdf
plugins: {gravity: {ramp_time: 0, options: {imu: joint1}}, dynamics: {ramp_time: 0}}
transmissions: [{joint: joint2, reduction: 2, offset: 0.1, reversed: true}]
"""


@contextmanager
def both():
    """Yield a folder with one arm, and a function that has hebi-py time something on it."""
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "arm.hrdf").write_text(HRDF)
        (Path(name) / "arm.yaml").write_text(CONFIG)
        script = Path(__file__).with_name("hebi_side.py")
        command = [Path(sys.prefix) / "hebi/bin/python", "-P", script, f"{name}/arm.hrdf"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, **pipes) as process:

            def theirs(what):
                print(what, file=process.stdin, flush=True)
                answer = next(line for line in process.stdout if line.startswith("median"))
                return float(answer.split()[1])

            yield Path(name), theirs


def arm(options):
    """one tick of a 6-joint trajectory with gravity and dynamics compensation, against hebi-py"""
    with both() as (folder, theirs):
        rig, rounds = Rig(folder / "arm.yaml", driver="imitation"), []
        for _ in range(options.rounds):
            ours = []
            for target in (1.0, 0.1):
                ours += times_of(
                    rig, rig.follow([1], {name: [target] for name in rig.joints.names})
                )
            rounds.append((np.median(ours), theirs("arm")))
    ours, other = np.median(rounds, axis=0) * 1e6
    show("motiond / hebi-py, median", f"{ours:.3g} / {other:.3g} us")
    judge("against hebi-py", np.median([a / b for a, b in rounds]), 0.5, "x")


def solving_time(count):
    when, positions = np.arange(count) * 0.1, np.random.default_rng(0).uniform(-1, 1, (count, 6))
    times = []
    for _ in range(9):
        began = time.perf_counter()
        min_jerk(when, positions)
        times.append(time.perf_counter() - began)
    return np.median(times)


def trajectory(options):
    """min_jerk for 6 joints, against hebi-py"""
    with both() as (_, theirs):
        rounds = [
            (solving_time(1000), theirs(1000), solving_time(10_000)) for _ in range(options.rounds)
        ]
    ours, other, many = np.array(rounds).T * 1e3
    show("1000 waypoints, motiond / hebi-py", f"{np.median(ours):.3g} / {np.median(other):.3g} ms")
    judge("against hebi-py", np.median(ours / other), 1, "x")
    show("10,000 waypoints", f"{np.median(many):.3g} ms")
    judge("against 1000", np.median(many / ours), 12, "x")
