import asyncio
import inspect
import queue
import signal
import subprocess
import sys
import threading
from concurrent.futures import Future
from contextlib import closing

import pytest
from pytest import approx

import motiond_client
from motiond_client import Cancelled, MotionBegan, OutOfLimits, Unavailable, Unsupported, blocking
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
    goal = arm.gripper.set(0.9)
    assert goal.done()
    goal.wait(0)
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


@pytest.mark.parametrize("ending", [SystemExit, KeyboardInterrupt, StopIteration])
def test_a_handler_that_exits_ends_only_itself(arm, ending):
    def handler(_):
        raise ending

    with pytest.raises(Cancelled, match=ending.__name__):
        arm.add_feedback_handler(handler).result(PATIENCE)
    assert arm.status().state == "enabled"


def test_a_call_from_the_clients_own_thread_is_refused_and_hangs_nothing(arm):
    may_end, errors = threading.Event(), queue.Queue()

    def on_done(_):
        try:
            arm.status()
        except Unsupported as error:
            errors.put(error)

    arm.add_feedback_handler(lambda _: may_end.wait() / 0).add_done_callback(on_done)
    may_end.set()
    assert "another thread" in str(errors.get(timeout=PATIENCE))
    assert arm.status().state == "enabled"


def test_handlers_outlive_the_main_thread_and_end_quietly(server):
    body = """
import queue, threading
samples = queue.Queue()
robot.add_feedback_handler(samples.put, 100)
def carry_on():
    threading.main_thread().join()
    print(len([samples.get(timeout=20) for _ in range(samples.qsize() + 3)]) >= 3)
threading.Thread(target=carry_on).start()
"""
    with script(server, body) as process:
        assert process.communicate(timeout=PATIENCE) == ("True\n", "")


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


def test_ctrl_c_just_as_a_goal_is_handed_over_cancels_it(arm, monkeypatch):
    hand_over = asyncio.run_coroutine_threadsafe

    def interrupted(*arguments):
        monkeypatch.setattr(asyncio, "run_coroutine_threadsafe", hand_over)
        hand_over(*arguments)
        assert isinstance(next(events), MotionBegan)
        raise KeyboardInterrupt

    with arm.watch_motions() as events:
        monkeypatch.setattr(asyncio, "run_coroutine_threadsafe", interrupted)
        with pytest.raises(KeyboardInterrupt):
            arm.speed({"base": 0.06})
        assert next(events).reason == "cancelled"


def test_ctrl_c_does_not_take_back_a_stop(arm, monkeypatch):
    result, caller = Future.result, threading.current_thread()

    def interrupted(*arguments):
        if threading.current_thread() is caller:
            raise KeyboardInterrupt
        return result(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Future, "result", interrupted)
        with pytest.raises(KeyboardInterrupt):
            arm.estop()
    assert any(status.state == "estopped" for status in arm.watch_status())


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
