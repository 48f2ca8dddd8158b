"""Reading, exporting and plotting."""

import csv
import json
import tracemalloc
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
from mcap.reader import make_reader
from mcap.writer import Writer
from pytest import approx

from motiond.errors import FileError
from motiond.log import load_log
from motiond.log._format import decode_ticks
from motiond.recorder.entries import Entry
from motiond_client.v1 import log_pb2
from tests.support.processes import motiond
from tests.support.recording import Recording
from tests.support.rig import Rig
from tests.support.robots import hinge, write_urdf

VERSION_1 = Path(__file__).with_name("version_1.mcap")


def test_a_log_of_version_1_still_opens_whole():
    log = load_log(VERSION_1)
    assert (log.name, log.joints, log.rate, log.complete) == ("chain", ("a", "b"), 100, True)
    assert (len(log.tick), log.tick[0], log.reason) == (162, 107, "log")
    assert log.position[-1].tolist() == log.position_command[-1].tolist() == [0.25, -0.5]
    assert (log.velocity_command.min(), log.grip[-1, 1]) == (
        approx(-1.141776),
        approx(np.nan, nan_ok=True),
    )
    assert (np.nanmax(log.grip), log.state[0], log.state[-1]) == (1, "enabled", "estopped")
    assert [each.text for each in log.events] == [
        "lerp of alice began",
        "lerp of alice succeeded",
        "grip of alice began",
        "grip of alice succeeded",
        "estopped: emergency stop by alice (=1+1); reset when it is safe",
    ]
    assert (log.desired.source[-1], log.desired.velocity[-1].tolist()) == ("reference", [1, 2, 3])
    assert list(log.attachments) == ["config/robot.yaml", "description/robot.urdf"]
    assert (log.summary["rate"], log.date(log.time[0]).year) == (100, 2026)


@pytest.mark.parametrize("joints", [1, 15, 16, 40])
def test_ticks_are_plain_protobuf_whatever_the_number_of_joints(tmp_path, joints):
    rig = Rig(write_urdf(tmp_path, *(hinge(f"j{n}") for n in range(joints))), driver="imitation")
    log = load_log(Recording(rig, tmp_path).run(0.2).finish()["path"])
    with log.paths[0].open("rb") as file:
        found = make_reader(file).iter_messages(["/ticks"])
        ticks = [log_pb2.LoggedTick.FromString(message.data) for _, _, message in found]
    assert [each.position_command for each in ticks] == rig.commands()[-200:].tolist()
    # Encoded anew, they lose the fields that are zero.
    again = decode_ticks([each.SerializeToString() for each in ticks], joints)
    assert again["position"].tolist() == log.position.tolist()


def test_a_file_that_is_cut_or_damaged_anywhere_gives_only_what_is_sound(tmp_path):
    whole, data, counts = load_log(VERSION_1), VERSION_1.read_bytes(), set()
    for at in range(0, len(data), 211):
        for rest in (b"", bytes(4096), b"\xff" + data[at + 1 :]):
            (path := tmp_path / "cut.mcap").write_bytes(data[:at] + rest)
            try:
                log = load_log(path)
            except FileError:
                assert at < len(data) * 0.6
                continue
            assert log.position.tolist() == whole.position[np.isin(whole.tick, log.tick)].tolist()
            assert rest[:1] == b"\xff" or log.tick.tolist() == whole.tick[: len(log.tick)].tolist()
            assert not log.complete or len(log.tick) == len(whole.tick)
            counts.add(len(log.tick))
    assert len(counts) > 3


def test_other_files_are_named_for_what_they_are(tmp_path):
    for name, facts in (("foreign", {}), ("newer", {"format_version": "2"})):
        writer = Writer(str(tmp_path / f"{name}.mcap"))
        writer.start()
        writer.add_metadata("motiond", facts)
        writer.finish()
    (tmp_path / "text.mcap").write_text("hello")
    for name, message in [
        ("foreign", "is not a motiond log"),
        ("text", "is not a motiond log"),
        ("newer", "reads logs of version 1, not 2"),
        ("txet", "no such file; did you mean 'text.mcap'"),
    ]:
        with pytest.raises(FileError, match=message):
            load_log(tmp_path / f"{name}.mcap")


def test_iterating_gives_the_same_ticks_in_memory_that_does_not_grow(tmp_path):
    peaks = []
    for seconds in (5, 20):
        recording = Recording(Rig(driver="imitation"), tmp_path).run(seconds)
        log = load_log(recording.finish()["path"])
        tracemalloc.start()
        total = sum(tick.position[2] for tick in log)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert total == approx(log.position[:, 2].sum())
    assert peaks[1] < 1.5 * peaks[0]
    first = next(iter(log))
    assert (first.tick, first.state, first.position.shape) == (log.tick[0], "enabled", (7,))


def test_a_recording_at_its_limits_and_in_mid_motion_can_be_followed(tmp_path):
    recording = Recording(rig := Rig(), tmp_path)
    rig.go("move", {"shoulder": 1.7})
    recording.job.put(recording.batch(300))
    rig.start("move", {"shoulder": -1.7, "base": 2.9})
    recording.job.put(recording.batch(1000))
    times, positions, grippers = load_log(recording.finish()["path"]).waypoints()
    assert (grippers, times[-1]) == ({}, approx(2.33, abs=0.06))
    rig.go("lerp", {name: column[0] for name, column in positions.items()})
    rig.finish(rig.follow(times, positions), within=2.6)
    rig.assert_smooth()


def test_export_gives_the_same_numbers_and_overwrites_nothing(tmp_path):
    log = load_log(VERSION_1)
    for name, more in (("a.csv", []), ("a.npz", []), ("d.csv", ["--channel", "desired"])):
        assert motiond("log", "export", VERSION_1, tmp_path / name, *more).returncode == 0
    rows = list(csv.DictReader((tmp_path / "a.csv").open()))
    assert [float(row["position.b"]) for row in rows] == log.position[:, 1].tolist()
    assert (rows[0]["effort_command.a"], rows[0]["tick"]) == ("", str(log.tick[0]))
    last = list(csv.DictReader((tmp_path / "d.csv").open()))[-1]
    assert (last["velocity.z"], last["orientation.w"]) == ("3.0", "")
    arrays = np.load(tmp_path / "a.npz")
    assert (arrays["velocity"] == log.velocity).all()
    assert (list(arrays["joints"]), arrays["event_reason"][-1]) == (["a", "b"], "ESTOPPED")
    for name, message in (("a.csv", "already exists"), ("a.xls", "should end in .csv or .npz")):
        result = motiond("log", "export", VERSION_1, tmp_path / name)
        assert (result.returncode, message in result.stderr) == (2, True)


def test_users_text_stays_text_in_csv_and_in_plots(tmp_path):
    names = ["=1+1", 'a,"b"', r"$\frac{$", "é"]
    rig = Rig(write_urdf(tmp_path, *(hinge(name.replace('"', "&quot;")) for name in names)))
    recording = Recording(rig, tmp_path).run(0.3)
    event = log_pb2.LoggedEvent(time=rig.now, kind="plugin", text="=cmd() is on")
    recording.job.put(
        recording.batch()._replace(entries=[Entry("events", 0, rig.now, event.SerializeToString())])
    )
    path = recording.finish()["path"]
    for channel in ("ticks", "events"):
        motiond("log", "export", path, tmp_path / f"{channel}.csv", "--channel", channel)
    header, *_ = csv.reader((tmp_path / "ticks.csv").open(encoding="utf-8-sig"))
    assert header[6:10] == [f"position.{name}" for name in names]
    assert "'=cmd() is on" in (tmp_path / "events.csv").read_text()
    assert motiond("log", "plot", path, cwd=tmp_path).stderr == ""
    image = matplotlib.image.imread(tmp_path / "run.png")
    measured = np.abs(image[..., :3] - np.array([0x1F, 0x6F, 0xB2]) / 255).max(axis=2) < 0.1
    assert measured.sum() > 200


def test_info_and_a_plot_that_cannot_be_made(tmp_path):
    facts = json.loads(motiond("log", "info", VERSION_1, "--json").stdout)
    assert (facts["ticks"], facts["missed"], len(facts["events"])) == (162, 0, 5)
    assert "lerp of alice began" in motiond("log", "info", VERSION_1).stdout
    result = motiond("log", "plot", VERSION_1, "--joint", "c", cwd=tmp_path)
    assert (result.returncode, "has no joint 'c'" in result.stderr) == (2, True)
    assert not list(tmp_path.iterdir())
