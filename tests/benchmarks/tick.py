import tempfile
import time
from pathlib import Path

import numpy as np

from motiond.motion._limbs import TipTarget
from tests.benchmarks.report import judge, show
from tests.support.rig import Rig
from tests.support.robots import hinge, write_urdf


def lerp_times(rig):
    """Return the time of each tick of a lerp of all joints, out and back."""
    times = []
    for share in (0.9, 0.1):
        target = rig.joints.lower + share * (rig.joints.upper - rig.joints.lower)
        times += times_of(rig, rig.start("lerp", dict(zip(rig.joints.names, target, strict=True))))
    return times


def feet_times(rig):
    """The same for four feet of the hexapod, on straight lines."""
    times = []
    for sign in (1, -1):
        step = sign * np.array([0.04, 0.02, 0.06])
        targets = [TipTarget(foot, step, relative="world") for foot in rig.robot.limbs.tips[:4]]
        times += times_of(rig, rig.start("lerp_tips", targets))
    return times


def chunk_times(rig):
    """The same for a streamed chunk."""
    ahead = np.arange(1, 31) / 30
    rig.chunk(ahead, dict.fromkeys(rig.joints.names[:6], 0.1 * (1 - np.cos(2 * np.pi * ahead))))
    return times_of(rig, None)


def times_of(rig, goal):
    times, step, running = [], rig.controller.step, True
    while running:
        rig.now += rig.period
        began = time.perf_counter()
        rig.last = step(rig.now)
        times.append(time.perf_counter() - began)
        running = any(use and use.goal == goal for use in rig.last.status.uses)
    return times


def run(options):
    """compute of one tick during a lerp, stepped back to back"""
    with tempfile.TemporaryDirectory() as folder:
        many = write_urdf(Path(folder), *(hinge(f"joint{i}") for i in range(29)))
        rigs = [Rig(driver="imitation"), Rig(many, driver="imitation"), Rig(driver="sim")]
    times = [[] for _ in rigs]
    for _ in range(options.rounds):
        for rig, each in zip(rigs, times, strict=True):
            each += lerp_times(rig)
    seven, twenty_nine, physics = (np.median(each) * 1e6 for each in times)
    judge("7 joints, imitation, median", seven, 60, " us")
    show("29 joints, imitation, median", f"{twenty_nine:.3g} us")
    judge("29 joints against 7", twenty_nine / seven, 1.5, "x")
    show("7 joints, sim, median", f"{physics:.3g} us")
    for label, keep_out in (("with", True), ("without", False)):
        rig = Rig(driver="imitation", keep_out=keep_out)
        streamed = np.median([each for _ in range(options.rounds) for each in chunk_times(rig)])
        show(f"a chunk of 6 joints, {label} keep-out", f"{streamed * 1e6:.3g} us")
    hexapod = Rig("hexapod", driver="imitation")
    feet = np.median([each for _ in range(options.rounds) for each in feet_times(hexapod)]) * 1e6
    judge("four limbs in step, imitation, median", feet, 200, " us")
