"""A real daemon, treated as systemd, Docker and Prometheus would treat it."""

import os
import resource
import shutil
import signal
import socket
import ssl
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlsplit

import pytest

from motiond._network import Endpoint
from motiond.cli.serve import _open_metrics
from motiond.log import load_log
from motiond.rpc.address import Listener
from motiond.rpc.issuing import issue
from motiond_client import connect, errors
from tests.operations.deployed import is_healthy, scrape, until
from tests.support.processes import REPOSITORY, children, daemon
from tests.support.robots import hinge, write_config
from tests.support.tools import lacking

PARKS = "rate: 100\nposes: {rest: {a: 0}}\nshutdown: {action: park, pose: rest}"


def service(folder, manager, *more):
    environment = os.environ | {
        "NOTIFY_SOCKET": manager.link.getsockname(),
        "WATCHDOG_USEC": "3000000",
        "MOTIOND_HEARTBEAT": str(folder / "beat"),
        "PYTHONFAULTHANDLER": "1",
    }
    config = write_config(folder, PARKS, hinge("a"))
    options = "--driver", "imitation", "--log-dir", folder / "logs", "--metrics", "127.0.0.1:0"
    return daemon(config, *options, *more, env=environment, cwd=folder)


def url_of(server):
    return server.process.stdout.readline().split()[-1]


def signal_all(server, number):
    """As with KillMode=control-group."""
    for pid in (server.process.pid, *children(server.process.pid, "motiond")):
        os.kill(pid, number)


def shows(url, wanted, *access):
    with suppress(HTTPError):
        page = scrape(url, *access)
        return page if wanted.items() <= page.items() else None


async def test_from_ready_to_stopped_with_credentials(tmp_path, manager):
    for name, files in issue(["127.0.0.1"], mutual=True).items():
        (tmp_path / name).mkdir()
        for file, text in files.items():
            (tmp_path / name / file).write_text(text)
    observer = tmp_path / "observer"
    token = (observer / "token").read_text().strip()
    tls, nameless = (ssl.create_default_context(cafile=observer / "ca.crt") for _ in range(2))
    tls.load_cert_chain(observer / "client.crt", observer / "client.key")
    with service(tmp_path, manager, "--credentials", tmp_path / "daemon") as server:
        url = url_of(server)
        await until(lambda: manager.values("READY") and is_healthy(tmp_path / "beat"), 0.1)
        assert manager.values("STATUS") == [f"chain on {server.address}, disabled"]

        for wrong in (None, "x" * 32):
            with pytest.raises(HTTPError, match="401"):
                scrape(url, wrong, tls)
        with pytest.raises(OSError, match="(?i)certificate|reset|closed|EOF|pipe"):
            scrape(url, token, nameless)
        idle = socket.create_connection((urlsplit(url).hostname, urlsplit(url).port))

        async with connect(server.address, credentials=tmp_path / "operator") as robot:
            path = await robot.start_log()
            await robot.estop()
            with pytest.raises(errors.Estopped):
                await robot.lerp({"a": 0.1})
            await robot.reset()
            await robot.enable()
            await robot.lerp({"a": 0.1})
        wanted = {
            ("motiond_state", "enabled"): 1,
            ("motiond_state", "estopped"): 0,
            ("motiond_stops_total", "ESTOPPED"): 1,
            ("motiond_goals_total", "lerp", "SUCCEEDED"): 1,
            ("motiond_goals_total", "lerp", "ESTOPPED"): 1,
            "motiond_goals_running": 0,
            "motiond_loop_period_seconds": 0.01,
            "motiond_log_active": 1,
            "motiond_log_writer_up": 1,
        }
        page = await until(lambda: shows(url, wanted, token, tls), 0.2)
        assert page["motiond_loop_ticks_total"] == page["motiond_loop_compute_seconds_count"] > 1
        assert 3e7 < page["process_resident_memory_bytes"] < 1e9

        helpers = children(server.process.pid, "motiond")
        assert len(helpers) == 2
        for pid in helpers:
            environment = Path(f"/proc/{pid}/environ").read_bytes()
            assert b"NOTIFY_SOCKET=" not in environment
            assert b"WATCHDOG_USEC=" not in environment
        manager.heard()
        signal_all(server, signal.SIGTERM)
        await until(lambda: manager.values("STOPPING") and server.process.poll() is not None)
        idle.close()
        assert server.process.returncode == 0
        assert "Traceback" not in server.stderr()
        assert "died" not in server.stderr()
    assert not any(Path(f"/proc/{pid}").exists() for pid in helpers)
    log = load_log(path)
    assert log.complete
    assert log.position[:, 0].max() > 0.09 > 0.01 > abs(log.position[-1, 0])


@pytest.mark.exhaustive
async def test_a_frozen_daemon_is_found_out_and_its_last_seconds_are_saved(tmp_path, manager):
    with service(tmp_path, manager) as server:
        url = url_of(server)
        async with connect(server.address) as robot:
            await robot.enable()
        await until(lambda: shows(url, {("motiond_state", "enabled"): 1}), 0.2)
        os.kill(*children(server.process.pid, "exporter"), signal.SIGKILL)
        await until(lambda: "the exporter died" in server.stderr())
        await until(lambda: shows(url, {("motiond_state", "enabled"): 1}), 0.2)

        server.process.send_signal(signal.SIGSTOP)
        await until(lambda: not is_healthy(tmp_path / "beat") and not shows(url, {}), 0.2)
        resource.prlimit(server.process.pid, resource.RLIMIT_CORE, (0, 0))
        signal_all(server, signal.SIGABRT)
        server.process.send_signal(signal.SIGCONT)
        assert server.process.wait() == -signal.SIGABRT
        assert "most recent call first" in server.stderr()
        (saved,) = await until(lambda: list(tmp_path.glob("logs/flight_*_crash.mcap")))
        await until(lambda: is_whole(saved), 0.2)


def is_whole(path):
    with suppress(errors.MotiondError):
        return load_log(path).complete


@pytest.mark.exhaustive
async def test_a_daemon_with_no_robot_reports_too(manager):
    environment = os.environ | {"NOTIFY_SOCKET": manager.link.getsockname()}
    with daemon("joystick", "--metrics", "127.0.0.1:0", env=environment) as server:
        await until(lambda: manager.values("READY"))
        url = url_of(server)
        await until(lambda: shows(url, {"motiond_log_writer_up": 1}), 0.2)


def test_metrics_need_credentials_on_a_network_and_a_port_of_their_own():
    api = Listener("127.0.0.1:0")
    with pytest.raises(errors.Invalid, match="could read the metrics; run `motiond credentials"):
        _open_metrics(None, Endpoint("0.0.0.0", 0), api)
    refused = pytest.raises(errors.Unavailable, match="already in use")
    with socket.create_server(("127.0.0.1", 0)) as taken, refused:
        _open_metrics(ExitStack(), Endpoint(*taken.getsockname()), api)


def test_systemd_finds_nothing_wrong_with_the_unit(tmp_path):
    if not shutil.which("systemd-analyze"):
        lacking("there is no systemd-analyze")
    text = (REPOSITORY / "deploy/motiond@.service").read_text()
    unit = tmp_path / "motiond@left.service"
    unit.write_text(text.replace("/opt/motiond/bin", str(Path(sys.executable).parent)))
    result = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    ours = [line for line in result.stderr.splitlines() if "motiond" in line]
    assert (result.returncode, ours) == (0, [])
