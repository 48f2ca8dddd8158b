import inspect
import queue
import signal
import subprocess
import sys
from contextlib import closing

import pytest
from pytest import approx

import motiond_client
from motiond_client import Cancelled, MotionBegan, OutOfLimits, Unavailable, blocking
from tests.support.waiting import PATIENCE, at_rest, moving


@pytest.fixture
def arm(robot, server):
    with blocking.connect(server.address) as arm:
        yield arm


def script(server, body):
    code = f"from motiond_client.blocking import connect\nrobot = connect({server.address!r})\n"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", code + body], text=True, **pipes)


@pytest.mark.parametrize("name", [name for name in blocking.__all__ if name != "connect"])
def test_every_method_has_a_twin_with_its_arguments(name):
    def methods(kind):
        found = inspect.getmembers(kind, inspect.isfunction)
        return {k: list(inspect.signature(v).parameters) for k, v in found if k[0] != "_"}

    theirs = methods(getattr(motiond_client, name))
    if name == "Goal":
        for each in ("send", "throw", "close", "started"):
            del theirs[each]
        theirs["wait"] = ["self", "timeout"]
    assert methods(getattr(blocking, name)) == theirs


def test_a_goal_returns_on_arrival_and_raises_its_refusal(arm):
    arm.lerp({"elbow": 0.2})
    assert arm.view(["elbow"]).feedback().position == approx([0.2], abs=0.03)
    assert arm.gripper.set(0.9).done()
    for wait in (True, False):
        with pytest.raises(OutOfLimits, match="'elbow' cannot go to 9"):
            arm.move({"elbow": 9}, wait=wait)
    assert "joints" in dir(arm)
    assert arm.joints[0] == "base"


def test_a_goal_that_is_not_waited_for_runs_until_a_timeout_cancels_it(arm):
    with arm.watch_motions() as events:
        goal = arm.speed({"base": 0.01}, wait=False)
        assert isinstance(began := next(events), MotionBegan)
        assert began.id == goal.id
        assert not goal.done()
        with pytest.raises(TimeoutError):
            goal.wait(0.01)
        assert next(events).reason == "cancelled"
    with pytest.raises(Cancelled):
        goal.wait()


def test_streams_watches_and_handlers(arm):
    with arm.stream(lifetime=10) as stream, closing(arm.watch(200, buffer=1)) as samples:
        id = stream.send({"elbow": 0.1})
        assert any(id in sample.command_id for sample in samples)
    states = queue.Queue()
    handler = arm.add_feedback_handler(lambda _: states.put(arm.status().state), 50)
    assert states.get(timeout=PATIENCE) == "enabled"
    assert handler.cancel()


def test_no_daemon_and_a_closed_connection_are_errors(arm, tmp_path):
    with pytest.raises(Unavailable, match="start one with"):
        blocking.connect(f"unix:{tmp_path}/none")
    arm.close()
    with pytest.raises(Cancelled, match="closed"):
        arm.feedback()


async def test_ctrl_c_brakes_and_leaves_the_connection_usable(robot, server):
    body = """
import os, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    with robot.joysticks.supply("pad"):
        robot.speed({"base": 0.06})
except KeyboardInterrupt:
    input()
    print(robot.status().state)
"""
    with script(server, body) as process:
        await moving(robot)
        process.send_signal(signal.SIGINT)
        assert (await at_rest(robot)).position[0] < 1.5
        assert process.communicate("\n", PATIENCE) == ("enabled\n", "")
        assert process.returncode == 0


def test_a_forked_child_is_told_and_does_not_hang(server):
    body = """
import os, warnings
warnings.simplefilter("ignore")
if not os.fork():
    try:
        robot.status()
    except Exception as error:
        print(error, flush=True)
    os._exit(0)
os.wait()
"""
    with script(server, body) as process:
        assert '"spawn"' in process.communicate(timeout=PATIENCE)[0]
