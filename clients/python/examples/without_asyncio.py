"""Moves, watches and recovers, with plain calls. Run `motiond serve` first."""

from motiond_client import OutOfLimits
from motiond_client.blocking import connect

with connect() as robot:
    robot.enable()
    robot.move("ready")
    print("the tool is at", robot.fk()["tool"].position.round(3))

    goal = robot.lerp({"base": 0.5}, wait=False)
    for feedback in robot.watch(rate=5, joints=["base"]):
        print(f"the base is at {feedback.position[0]:.2f} rad")
        if goal.done():
            break
    goal.wait()  # This raises if it failed.

    try:
        robot.move({"elbow": 9})
    except OutOfLimits as error:
        print(f"{error.reason}: {error}")
