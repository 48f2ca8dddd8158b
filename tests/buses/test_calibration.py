import json
import math
import subprocess
import time

import pytest
from pytest import approx

from motiond.drivers._servos.calibration import Calibration, Sweep, read_calibration
from motiond.drivers._servos.encoder import Encoder
from motiond.drivers._servos.tables import DYNAMIXEL, FEETECH, TICK
from motiond.errors import FileError, Invalid
from tests.support.emulators import Emulator, config_for, running
from tests.support.processes import MOTIOND, motiond
from tests.support.robots import hinge

FILE = """{
 "a": {"id": 2, "drive_mode": 1, "homing_offset": -1733,
       "range_min": 666, "range_max": 3366},
 "gripper": {"id": 1, "drive_mode": 0, "homing_offset": 1131, "range_min": 2020, "range_max": 3439}
}"""
JOINTS = hinge("a"), hinge("gripper", -0.2, 1.7)
each_series = pytest.mark.parametrize("series", [FEETECH, DYNAMIXEL], ids=lambda each: each.name)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("666,", "666", ":3: not valid JSON"),
        ("666", "4000", ":3: a.range_min: should be below range_max"),
        ("3366", "33660", ":3: a.range_max: should be a whole number from 0 to 4095, not 33660"),
        ("1131", "2048", ":4: gripper.homing_offset: should be a whole number from -2047 to 2047"),
        ('"id": 1', '"id": 2', ":4: gripper.id: 'a' has this ID too"),
        ('"id": 1,', "", ":4: gripper.id: should be a whole number"),
        ('"gripper"', '"a"', ":4: 'a' is already on line 2"),
    ],
)
def test_a_mistake_names_its_line(tmp_path, old, new, message):
    (path := tmp_path / "arm.json").write_text(FILE.replace(old, new))
    with pytest.raises(FileError, match=f"arm.json{message}"):
        read_calibration(path, FEETECH)


@each_series
@pytest.mark.parametrize("start", [0, 1, 700, 2047, 4000, 4095])
def test_w1_w2_a_sweep_anywhere_gives_an_offset_that_fits_and_a_range_clear_of_the_seam(
    series, start
):
    sweep = Sweep(start)
    for count in [*range(0, 1201, 100), *range(1200, -1201, -100)]:
        sweep.add((start + count) % 4096)
    found = sweep.result(series, 1, 0)
    assert abs(found.homing_offset) <= 2047
    assert (found.middle, found.range_max - found.range_min) == (approx(2047, abs=1), 2400)
    assert (start + found.homing_offset * series.offset_sign) % 4096 == found.middle


def test_a_joint_that_goes_all_the_way_round_has_its_middle_where_it_began():
    sweep = Sweep(100)
    for count in range(100, 5000, 100):
        sweep.add(count % 4096)
    assert sweep.result(FEETECH, 1, 0) == Calibration(1, 0, -1947, 0, 4095)


def test_w1_one_impossible_reading_is_dropped_and_several_are_an_alarm():
    encoder, now = Encoder(), iter(range(100))
    seen = [encoder.take(count, next(now) / 200) for count in (4090, 5, 1500, 10, 1500, 1500)]
    assert [math.isnan(each) for each in seen] == [False, False, True, False, True, True]
    assert not encoder.has_jumped
    assert encoder.take(1500, next(now) / 200) == (1500 - 2048) * TICK
    assert encoder.has_jumped


def test_a_servo_that_has_forgotten_its_turn_is_taken_to_be_in_its_range():
    encoder = Encoder(zero=2047, seam=None, middle=2047)
    assert encoder.take(2547 + 4096, 0) == 500 * TICK
    assert encoder.goal(0) == 2047 + 4096


@each_series
async def test_the_stored_offset_is_not_applied_twice_and_another_arms_file_is_refused(
    tmp_path, series
):
    (path := tmp_path / "arm.json").write_text(FILE)
    with Emulator(series.name, tmp_path, [1, 2]) as emulator:
        config = config_for(emulator, tmp_path, "", ", calibration: arm.json", JOINTS)
        with pytest.raises(Invalid, match="motiond calibrate --restore"):
            async with running(config):
                pass
        for each in read_calibration(path, series).values():
            emulator[each.id].calibrated(*each[1:])
        async with running(config) as robot:
            await robot.enable()
            assert robot.position == approx([0, -0.2 + 709.5 * TICK], abs=2e-3)
            await robot.lerp(500 * TICK, -0.2)
            counts = [2020, 2016 + (500 if series is DYNAMIXEL else -500)]
            await robot.until(
                lambda: [emulator.state(id)["position"] % 4096 for id in (1, 2)] == counts
            )


@each_series
async def test_calibrating_by_hand_across_the_seam(tmp_path, series):
    with Emulator(series.name, tmp_path, [1, 2]) as emulator:
        config = config_for(emulator, tmp_path, "", ", calibration: new/arm.json", JOINTS)
        assert "`motiond calibrate` makes it" in motiond("check", config).stdout
        emulator.obey("turn 1 2.9")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen([*MOTIOND, "calibrate", config], **pipes) as process:

            def answer(prompt):
                next(line for line in process.stdout if prompt in line)
                print(file=process.stdin, flush=True)

            def sweep(id):
                for turn in (0.5, 0.5, -1, -1, 1):
                    emulator.obey(f"turn {id} {turn}")
                    heard = emulator.wire.heard
                    while emulator.wire.heard < heard + 100:
                        time.sleep(0.01)

            answer("middle of its range")
            next(line for line in process.stdout if "Move each joint" in line)
            sweep(1)
            print(file=process.stdin, flush=True)
            next(line for line in process.stdout if "Still to move: gripper" in line)
            sweep(2)
            assert "stored it in 2 servos" in process.communicate("\n")[0]
        saved = json.loads((tmp_path / "new" / "arm.json").read_text())["a"]
        assert (saved["range_min"], saved["range_max"]) == approx((2047 - 652, 2047 + 652), abs=1)
        emulator.obey("reboot 1")
        async with running(config) as robot:
            await robot.enable()
            assert robot.position[0] == approx(0, abs=0.003)
            await robot.lerp(0.9, 0)
        emulator[1].set({series.offset: 0, series.torque: 0})
        assert motiond("calibrate", config, "--restore", input="\n").returncode == 0
        assert emulator.state(1)["offset"] == saved["homing_offset"]


@each_series
def test_a_servo_is_found_at_any_rate_and_given_an_id(tmp_path, series):
    with Emulator(series.name, tmp_path, [1, 9], baud=57_600) as emulator:
        words = series.name, emulator.path
        listed = motiond("bus", "scan", *words, "--baud", 1_000_000, "--baud", 57_600).stdout
        assert [line.split()[:2] for line in listed.splitlines()[1:]] == [
            ["57600", "1"],
            ["57600", "9"],
        ]
        assert (
            "another servo has the ID 9" in motiond("bus", "set-id", *words, 9, "--from", 1).stderr
        )
        assert "is now ID 4 at 1000000" in motiond("bus", "set-id", *words, 4, "--from", 1).stdout
        emulator.obey("reboot 4")
        assert emulator[4][series.baud] == series.bauds[1_000_000]


@each_series
async def test_a_joint_outside_its_range_is_not_thrown_into_it(tmp_path, series):
    (path := tmp_path / "arm.json").write_text(FILE)
    with Emulator(series.name, tmp_path, [1, 2]) as emulator:
        for each in read_calibration(path, series).values():
            emulator[each.id].calibrated(*each[1:])
        config = config_for(emulator, tmp_path, "", ", calibration: arm.json", JOINTS)
        emulator.obey("turn 1 -1.3")
        async with running(config) as robot:
            await robot.enable()
            assert "'gripper' is 0.21 rad outside its calibrated range" in str(robot.cause)
            assert not emulator.is_on(1)
            emulator.obey("turn 1 0.22")
            await robot.until(lambda: robot.position[1] > -0.2)
            await robot.reset()
            await robot.until(lambda: emulator.is_on(1))
            assert emulator.state(1)["goal"] == approx(2025, abs=2)
        path.write_text(FILE.replace("2020", "3000"))
        with pytest.raises(Invalid, match="range_min of 3000 here, and 2020 in the servo"):
            async with running(config):
                pass
