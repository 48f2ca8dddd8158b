"""Keeps the fuzzer's targets working with no fuzzer, and keeps what it found mended."""

import base64
import math
import random

import numpy as np
import pytest
from mcap.writer import CompressionType

from motiond.errors import FileError, Invalid
from motiond.log import _part, load_log
from motiond.log._replay import waypoints_of
from motiond_client.v1 import joystick_pb2, log_pb2, robot_pb2
from tests.files.formats import lay_out
from tests.fuzz.mutation import mutated
from tests.fuzz.targets import small_log, targets


@pytest.fixture(scope="module")
def known(tmp_path_factory):
    return targets(lay_out(tmp_path_factory.mktemp("fuzz")))


@pytest.mark.parametrize("count", [3, pytest.param(200, marks=pytest.mark.exhaustive)])
def test_each_reads_its_seeds_and_survives_changes_to_them(known, count):
    for name, target in known.items():
        chance = random.Random(name)
        assert all(map(target.accepts, target.seeds)), name
        changed = [mutated(chance.choice(target.seeds), chance) for _ in range(count)]
        read = [target.accepts(data) for data in changed]
        assert not (target.text and count > 100 and all(read)), f"{name} reads nothing of its input"


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("units", b"-45.5deg", b"1e308turn"),
        ("config", b"arm.urdf", b"~nobody_/arm.urdf"),
        ("config", b"rate: 500", b"packages: {a: %s}" % (b"x" * 300)),
        ("hrdf", b"parts/forearm.hrdf", b"x" * 300),
        ("hrdf", b"0 0 0.02", b"0 0 1e308"),
        ("mjcf", b"parts/upper.xml", b"x" * 300),
        ("mjcf", b'gear="3"', b'gear="1e308"'),
        ("xacro", b"limb.xacro", b"x" * 300),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_once_crashed_is_refused(known, name, old, new):
    assert not known[name].accepts(known[name].seeds[0].replace(old, new))


@pytest.mark.parametrize(
    ("old", "new"),
    [("2a8648ce3d0201", "2a8648ce3d0209"), ("03420004", "03420009"), ("a003020102", "a003020109")],
    ids=["kind of key", "key", "version"],
)
def test_a_certificate_that_is_damaged_inside_is_refused(known, old, new):
    first, *lines, last = known["daemon_certificate"].seeds[0].splitlines()
    damaged = base64.b64decode(b"".join(lines)).replace(bytes.fromhex(old), bytes.fromhex(new))
    with pytest.raises(FileError, match="server.crt: is no certificate"):
        known["daemon_certificate"].read(b"\n".join([first, base64.b64encode(damaged), last]))


@pytest.mark.parametrize(
    ("topic", "message"),
    [
        *((topic, b"\xff") for topic in ("/robot", "/ticks", "/events", "/desired")),
        ("/ticks", log_pb2.LoggedTick(position=[0] * 99).SerializeToString()),
        ("/ticks", log_pb2.LoggedTick(state=1000).SerializeToString()),
        ("/desired", joystick_pb2.Desired(source=99).SerializeToString()),
    ],
    ids=range(7),
)
def test_a_message_that_makes_no_sense_is_blamed_on_its_log(known, topic, message):
    with pytest.raises(FileError, match="log.mcap: is damaged"):
        known["log"].read(small_log(instead={topic: message}))


@pytest.mark.parametrize("summary", [b"[]", b"[" * 100_000], ids=["list", "deep"])
def test_a_log_does_without_a_summary_that_makes_no_sense(known, summary):
    assert known["log"].accepts(small_log(instead={"summary": summary}))


@pytest.mark.parametrize("time", [math.nan, math.inf, 1e300, 1e9, -1.0])
def test_a_log_whose_clock_jumps_is_not_replayed(time):
    robot = robot_pb2.DescribeResponse(joints=[{"name": "a"}])
    with pytest.raises(Invalid, match="its clock"):
        waypoints_of(robot, ["a"], np.array([0, time]), *np.zeros((3, 2, 1)))


def test_a_chunk_that_would_unpack_too_large_is_left_packed(tmp_path, monkeypatch):
    monkeypatch.setattr(_part, "_LARGEST_RECORD", 50_000)
    path = tmp_path / "log.mcap"
    path.write_bytes(small_log(CompressionType.ZSTD))
    assert load_log(path).complete
    path.write_bytes(small_log(CompressionType.ZSTD, {"/events": bytes(50_000)}))
    with pytest.raises(FileError, match="damaged"):
        load_log(path)
