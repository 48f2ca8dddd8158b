"""The command line, as a user types it."""

import json
import os
import re
import signal
import socket
import subprocess

import pytest
from pytest import approx

from tests.support.processes import MOTIOND, motiond
from tests.support.robots import hinge, write_config, write_urdf
from tests.support.waiting import at_rest, moving


@pytest.fixture
def run(server):
    return lambda *words: motiond(*words, env=os.environ | {"MOTIOND_ADDRESS": server.address})


def assert_refused(result, code, message):
    assert (result.returncode, result.stdout) == (code, "")
    assert message in result.stderr
    assert "Traceback" not in result.stderr


async def test_states_and_status(robot, run):
    assert run("estop", "--note", "[red]why[/]").stdout == "estopped\n"
    assert "([red]why[/])" in run("status").stdout
    status = json.loads(run("status", "--json").stdout)
    assert (status["state"], status["cause"]["reason"]) == ("estopped", "ESTOPPED")
    assert status["loop"]["ticks"] > 0
    assert_refused(run("enable"), 1, "reset when it is safe")
    answers = [run(command).stdout.strip() for command in ("reset", "disable", "enable")]
    assert answers == ["enabled", "disabled", "enabled"]


async def test_move_takes_units_poses_and_offsets(robot, run):
    assert run("move", "elbow=45deg", "open").returncode == 0
    result = run("move", "--relative", "gripper=-5mm")
    assert re.fullmatch(r"gripper is at 0\.03\d m\n", result.stdout)
    assert (await robot.feedback()).position_command[[2, 6]] == approx([0.7854, 0.03], abs=1e-4)


@pytest.mark.parametrize(
    ("target", "code", "message"),
    [
        ("elbw=1", 2, "did you mean 'elbow'?"),
        ("elbow=45", 1, "was that in degrees?"),
        ("elbow=4mm", 2, "'elbow' turns"),
        ("elbow", 2, "should be like elbow=0.1"),
    ],
)
async def test_a_bad_move_gets_a_sentence(robot, run, target, code, message):
    assert_refused(run("move", target), code, message)


async def test_ctrl_c_brakes_a_move(server, robot):
    command = [*MOTIOND, "move", "base=2.8", "--speed", "0.04", "--address", server.address]
    # A test run in the background of a shell would otherwise pass on its deafness to Ctrl-C.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as child:
        signal.signal(signal.SIGINT, before)
        await moving(robot)
        child.send_signal(signal.SIGINT)
        assert (
            child.communicate(timeout=20)[1].strip()
            == "motiond: cancelled; the joints brake and hold"
        )
    assert child.returncode == 130
    assert (await at_rest(robot)).position[0] < 2


async def test_watch_shows_the_chosen_joints(robot, run):
    await robot.lerp({"elbow": 0.25})
    shown = run("watch", "elbow", "--count", "2").stdout
    assert len(re.findall(r"elbow .* 0\.250", shown)) == 2
    assert "shoulder" not in shown


def test_with_no_daemon():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        result = motiond("status", "--address", f"127.0.0.1:{unused.getsockname()[1]}")
    assert_refused(result, 1, "start one with `motiond serve`")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--listen", "robot.invalid:1"], "will not listen on robot.invalid"),
        (["--listen", "50051x"], "give HOST:PORT"),
        (["--driver", "simm"], "did you mean 'sim'?"),
        (["--rate", "0"], "outside 10 to 10000"),
        (["missing.urdf"], "missing.urdf: no such file"),
    ],
)
def test_serve_refuses_mistakes(words, message):
    assert_refused(motiond("serve", "--listen", "127.0.0.1:0", *words), 2, message)


def test_check_shows_defaults_or_exits_with_2(tmp_path):
    urdf = write_urdf(tmp_path, hinge("[b]old", velocity=0))
    shown = motiond("check", urdf).stdout
    assert "assumed: no speed limit, so 1.5 rad/s: [b]old" in shown
    assert re.search(r"\[b\]old +revolute +-2 +2 +1.5", shown)
    assert json.loads(motiond("check", urdf, "--json").stdout)["joints"][0]["velocity"] == 1.5
    assert_refused(motiond("check", write_config(tmp_path, "rte: 1")), 2, "robot.yaml:3: rte")


def test_init_writes_a_config_that_checks_and_never_overwrites(tmp_path):
    write_urdf(tmp_path, hinge("a"))
    assert motiond("init", "robot.urdf", cwd=tmp_path).returncode == 0
    assert motiond("check", tmp_path / "robot.yaml").returncode == 0
    (tmp_path / "robot.yaml").write_text("mine")
    assert_refused(motiond("init", "robot.urdf", cwd=tmp_path), 2, "already exists")
    assert (tmp_path / "robot.yaml").read_text() == "mine"


def test_the_demo_shows_a_jam_and_a_recovery():
    result = motiond("demo")
    assert (result.returncode, result.stderr) == (0, "")
    one, two = re.findall(r"s later +(.*)", result.stdout)
    assert one == two
    assert re.search(r"arrived .* elbow +(99|100)%", result.stdout)
