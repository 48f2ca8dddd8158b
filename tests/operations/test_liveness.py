"""What systemd and a container's health check are told, by a loop in this process."""

import asyncio
import os
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager

import pytest

from motiond.config.robot import load_robot
from motiond.runtime import liveness
from motiond.runtime import messages as m
from motiond.runtime.daemon import run_daemon
from motiond.runtime.systemd import Notifier
from motiond_client import errors
from tests.operations.deployed import Manager, is_healthy, until
from tests.support.robots import hinge, write_config


@asynccontextmanager
async def reporting(folder, *reporters):
    robot = load_robot(write_config(folder, "rate: 100", hinge("a")), driver="imitation")
    async with run_daemon(robot) as daemon:
        serving = liveness.Serving(
            "here:1", robot, daemon, None, daemon.loop.snapshots, asyncio.Event()
        )
        tasks = [asyncio.create_task(report(serving)) for report in reporters]
        yield serving
        for task in tasks:
            assert task.cancel(), task.exception()


async def test_only_ticks_are_signs_of_life(tmp_path, manager, monkeypatch):
    monkeypatch.setattr(liveness, "_TOUCH_EVERY", 0.02)
    notifier, file = Notifier(manager.link.getsockname(), 0.08), tmp_path / "beat"
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(1))
    assert not is_healthy(file)
    async with reporting(
        tmp_path, notifier.report, lambda serving: liveness.keep_touching(file, serving)
    ) as serving:
        await until(lambda: len(manager.values("WATCHDOG")) > 2 and is_healthy(file))
        # The event loop goes on, so a timer would go on too.
        (clock := serving.daemon.loop._clock).stop()
        await asyncio.sleep(0.1)
        await asyncio.get_running_loop().run_in_executor(None, int)
        pings = len(manager.heard())
        os.utime(file, (time.time() - 4,) * 2)
        await asyncio.sleep(0.2)
        assert len(manager.heard()) == pings
        assert not is_healthy(file)
        clock.start()
        await until(lambda: len(manager.heard()) > pings and is_healthy(file))


async def test_the_status_follows_the_robot_and_a_cause_cannot_add_a_field(tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
        link.bind("")
        manager, notifier = Manager(link), Notifier(f"@{link.getsockname()[1:].decode()}", None)
        async with reporting(tmp_path, notifier.report) as serving:
            await until(manager.heard)
            await serving.daemon.loop.ask(m.Stop(errors.Estopped("two\nlines=2")))
            await until(lambda: len(manager.heard()) == 2)
            serving.stop.set()
            await until(lambda: len(manager.heard()) == 3)
        assert manager.heard() == [
            {"READY": "1", "STATUS": "chain on here:1, disabled"},
            {"STATUS": "chain on here:1, estopped: two lines=2"},
            {"STOPPING": "1", "STATUS": "shutting down"},
        ]


async def test_a_manager_that_does_not_read_holds_up_nothing_and_hears_later(
    tmp_path, manager, caplog
):
    address = manager.link.getsockname()
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as other:
        other.setblocking(False)
        other.connect(address)
        with pytest.raises(BlockingIOError):
            any(not other.send(b"OTHER=1") for _ in range(100_000))
    # Where the queue is longer than one sender's buffer, the daemon's own pings fill the rest.
    async with reporting(tmp_path, Notifier(address, 0.004).report) as serving:
        await until(lambda: "cannot notify" in caplog.text)
        await serving.daemon.loop.ask(m.Enable())
        await until(lambda: "chain on here:1, enabled" in manager.values("STATUS"))
    assert manager.values("READY") == ["1"]
    assert caplog.text.count("cannot notify") == 1


@pytest.mark.parametrize(
    ("micros", "pid", "watchdog"),
    [("3000000", "", 3), ("500", "own", 5e-4), ("9", "1", None), ("0", "", None), ("x", "", None)],
)
def test_the_environment_is_read_and_taken(monkeypatch, micros, pid, watchdog):
    pid = pid.replace("own", str(os.getpid()))
    given = {"NOTIFY_SOCKET": "@ours", "WATCHDOG_USEC": micros, "WATCHDOG_PID": pid}
    for name, value in given.items():
        monkeypatch.setenv(name, value)
    assert Notifier.take() == Notifier("@ours", watchdog)
    assert not given.keys() & os.environ.keys()
    assert Notifier.take() is None


def test_a_heartbeat_is_checked_without_a_beat(tmp_path):
    liveness.check_heartbeat(file := tmp_path / "beat")
    assert not file.exists()
    file.write_text("kept")
    os.utime(file, (5, 5))
    liveness.check_heartbeat(file)
    assert (file.read_text(), file.stat().st_mtime) == ("kept", 5)
    for path in (tmp_path, tmp_path / "no" / "beat"):
        with pytest.raises(errors.Invalid, match=f"{path} cannot be written"):
            liveness.check_heartbeat(path)
