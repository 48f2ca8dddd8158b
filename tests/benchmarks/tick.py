import tempfile
import time
from pathlib import Path

import numpy as np

from tests.benchmarks.report import judge, show
from tests.support.rig import Rig
from tests.support.robots import hinge, write_urdf


def lerp_times(rig):
    """Return the time of each tick of a lerp of all joints, out and back."""
    times = []
    for share in (0.9, 0.1):
        target = rig.joints.lower + share * (rig.joints.upper - rig.joints.lower)
        goal = rig.start("lerp", dict(zip(rig.joints.names, target, strict=True)))
        step, running = rig.controller.step, True
        while running:
            rig.now += rig.period
            began = time.perf_counter()
            snapshot = step(rig.now)
            times.append(time.perf_counter() - began)
            running = any(use and use.goal == goal for use in snapshot.status.uses)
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
