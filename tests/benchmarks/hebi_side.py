"""hebi-py's half of two benchmarks, run in its own environment. It opens no socket.

For each line that it reads, "arm" or a number of waypoints, it prints a median time.
"""

import sys
import time

import hebi
import numpy as np


def arm_cycles(arm):
    times = []
    for target in (1.0, 0.1):
        arm.update()
        goal = hebi.arm.Goal(arm.size).add_waypoint(t=600, position=np.full(arm.size, target))
        arm.set_goal(goal)
        for _ in range(1000):
            began = time.perf_counter()
            updated = arm.update()
            arm.send()
            times.append(time.perf_counter() - began)
            assert updated
            assert arm.trajectory is not None
    return times


def solves(count):
    when = np.arange(count) * 0.1
    positions = np.random.default_rng(0).uniform(-1, 1, (6, count))
    times = []
    for _ in range(9):
        began = time.perf_counter()
        hebi.trajectory.create_trajectory(when, positions)
        times.append(time.perf_counter() - began)
    return times


model = hebi.robot_model.import_from_hrdf(sys.argv[1])
arm = hebi.arm.Arm(time.monotonic, hebi.util.create_imitation_group(6), model)
arm.group.feedback_frequency = 0
arm.add_plugin(hebi.arm.GravCompEffortPlugin(name="gravity", enabled=True, ramp_time=0))
arm.add_plugin(hebi.arm.DynamicCompEffortPlugin(name="dynamics", enabled=True, ramp_time=0))
for line in sys.stdin:
    times = arm_cycles(arm) if line.strip() == "arm" else solves(int(line))
    print("median", np.median(times), flush=True)
