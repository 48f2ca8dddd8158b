"""Mappings, modes and the integrator, on a made-up clock."""

import math

import pytest
from pytest import approx

from motiond.config.joystick import resettled
from motiond.config.robot import load
from motiond.errors import FileError, Invalid
from motiond.joystick.devices import Devices
from motiond.joystick.integrator import Integrator
from motiond.joystick.reading import Reading
from motiond.joystick.settings import Drive, Settings
from tests.support.robots import write_desk_arm

ON, SLOW, TOGGLE, ESTOP = range(4)
BUTTONS = {"on": ON, "slow": SLOW, "toggle": TOGGLE}


class Bench:
    def __init__(self, axes=(0, 0), down=(), **settings):
        usual = {"linear": {"x": {"axis": 0}}, "angular": {"z": {"axis": 1}}}
        self.integrator = Integrator(Settings(**usual | settings), Drive(estop=ESTOP))
        self.devices, self.now, self.published = Devices({}, lambda: None), 10.0, [0] * 6
        self.device = self.devices.add(self._reading(axes, down), self.now)
        self.run(axes, down)

    def _reading(self, axes, down):
        return Reading("pad", tuple(axes), tuple(index in down for index in range(8)))

    def run(self, axes=None, down=(), seconds=0.005):
        """With no `axes`, the device says nothing."""
        for _ in range(round(seconds / 0.005)):
            self.now += 0.005
            if axes is not None:
                self.devices.update(self.device, self._reading(axes, down), self.now)
            self.out = self.integrator.step(self.devices.all, self.now, 0.005, self.published)
        return self.out


@pytest.mark.parametrize(
    ("enable", "down", "speed"),
    [
        ({}, (), 3.3333),
        (BUTTONS, [ON], 3.3333),
        (BUTTONS, [ON, SLOW], 1.6667),
        (BUTTONS, [SLOW], 0.8333),
    ],
)
def test_the_speeds_at_full_stick(enable, down, speed):
    out = Bench(enable=enable).run((1, -1), down, seconds=6)
    assert out.velocity == approx([speed, 0, 0, 0, 0, -speed], abs=5e-5)
    assert out.acceleration == approx([0] * 6, abs=1e-6)


def test_it_is_integrated_exactly_and_coasts_as_far_as_it_should():
    bench = Bench()
    assert bench.run((1, 0)).velocity[0] == approx(0.049627, abs=1e-6)
    out = bench.run((1, 0), seconds=0.995)
    assert out.velocity[0] == approx(3.1674, abs=5e-5)
    assert out.acceleration[0] == approx(10 * math.exp(-3))
    bench.run((1, 0), seconds=5)
    assert sum(bench.run((0, 0)).velocity[0] for _ in range(1500)) * 0.005 == approx(1.11, abs=0.01)


@pytest.mark.parametrize(("drag", "speed"), [(0, 10), (1000, 0.01)])
def test_no_drag_and_enormous_drag(drag, speed):
    assert Bench(drag=drag).run((1, 0), seconds=1).velocity[0] == approx(speed)


def test_a_small_slow_factor_never_speeds_it_up():
    assert Bench(enable=BUTTONS, slow=1.2).run((1, 0), [ON, SLOW], 6).velocity[0] == approx(10 / 3)


@pytest.mark.parametrize(("axis", "command"), [(-1, 0), (0, 0.5), (1, 1)])
def test_a_trigger_is_mapped_by_its_offset_and_scale(axis, command):
    bench = Bench((-1, 0), linear={"x": {"axis": 0, "offset": 1, "scale": 0.5}}, drag=0, amax=1)
    assert bench.run((axis, 0), seconds=1).velocity[0] == approx(command)


def test_the_toggle_takes_rising_edges_only_and_no_press_is_too_short():
    bench = Bench(down=[TOGGLE], enable=BUTTONS)
    assert not bench.run((0, 0), [TOGGLE], 0.1).active
    bench.run((0, 0))
    assert bench.run((0, 0), [TOGGLE], 0.1).active
    assert bench.run((0, 0)).active
    bench.devices.update(bench.device, bench._reading((0, 0), [TOGGLE, ESTOP]), bench.now)
    out = bench.run((0, 0))
    assert (out.active, out.stop) == (False, True)
    assert not bench.run((0, 0)).stop


def test_the_coordinate_buttons_switch_the_flag_and_drop_the_old_velocity():
    bench = Bench(coords={"intrinsic": 4, "world": 5, "toggle": 6})
    bench.run((1, 0), seconds=1)
    for button, intrinsic in ((4, True), (4, True), (5, False), (6, True), (6, False)):
        assert bench.run((0, 0), [button], 0.05).intrinsic == intrinsic
        assert not any(bench.run((0, 0)).velocity)


def test_it_takes_over_from_what_was_published_but_only_its_own_part_drives():
    bench = Bench(enable=BUTTONS)
    bench.published = [0, 2, 0, 0, 0, 0]
    out = bench.run((0, 0), [ON], 1)
    assert (out.velocity[1], out.own[1]) == (approx(2 * math.exp(-3)), 0)


def test_t1_a_stuck_device_times_out_only_if_that_is_asked_for():
    assert Bench(enable=BUTTONS).run((1, 0), [ON], 30).active
    bench = Bench(enable=BUTTONS, timeout=1)
    assert bench.run((1, 0), [ON], 1).active
    assert "has not changed for 1 s" in bench.run((1, 0), [ON], 0.5).problem
    assert not bench.run((0.9, 0), [ON], 0.5).active


def test_t2_letting_go_of_the_enable_button_gives_zero_on_that_step():
    bench = Bench(enable=BUTTONS)
    bench.run((1, 1), [ON], 1)
    out = bench.run((1, 1))
    assert (out.active, list(out.velocity), list(out.own)) == (False, [0] * 6, [0] * 6)


@pytest.mark.parametrize("button", [ON, TOGGLE])
def test_t3_an_input_expires_and_does_not_come_back_by_itself(button):
    bench = Bench(enable=BUTTONS)
    assert bench.run((1, 0), [button], 1).active
    assert bench.run(seconds=0.24).active
    out = bench.run(seconds=0.02)
    assert (out.active, out.problem) == (False, "pad has gone quiet; check its link")
    assert not bench.run((1, 0), [button], 1).active


def test_t4_a_control_counts_only_after_it_has_been_at_rest_and_outside_the_dead_zone():
    bench = Bench((0, 0.7), linear={"x": {"axis": 0, "offset": 1, "scale": 0.5}})
    out = bench.run((0, 0.7), seconds=1)
    assert not any(out.velocity)
    assert "axis 0 does not count until it has been at rest" in out.problem
    assert not any(bench.run((-0.95, 0.08), seconds=1).velocity)
    assert bench.run((0, 0.7), seconds=6).velocity[::5] == approx([5 / 3, 7 / 3])
    bench.integrator.disarm()
    assert not any(bench.run((0, 0.7), seconds=1).velocity)


def test_t5_controls_that_the_device_lacks_are_reported_and_count_as_released():
    out = Bench(enable={"on": 12}).run((1, 1), range(8), 1)
    assert (out.active, "uses button 12, and pad has only 8" in out.problem) == (False, True)
    out = Bench(linear={"x": {"axis": 0}, "y": {"axis": 9}}).run((1, 0), seconds=6)
    assert (out.velocity[:2], "uses axis 9" in out.problem) == (approx([10 / 3, 0]), True)


def test_a_device_that_fits_is_preferred_but_never_takes_over_from_an_active_one():
    bench = Bench(enable=BUTTONS)
    bench.devices.all.insert(0, bench.devices.add(Reading("tilt sensor", (0,), ()), 1e9))
    assert bench.run((0, 0), [ON]).device is bench.device
    bench.devices.add(Reading("other", (1, 1), (True,) * 8), 1e9)
    assert bench.run((0, 0), [ON]).device is bench.device
    bench.integrator.configure(Settings(device="gone"))
    assert bench.run((0, 0)).problem == "there is no joystick called gone; plug it in"


def test_names_are_plain_distinct_and_kept_across_a_replug():
    devices = Devices({"Old Pad": "mine"}, lambda: None)

    def add(name, serial=""):
        return devices.add(Reading(name, (), (), serial=serial), 0)

    first, second, long, old = map(add, ["My Pad", "My Pad", "x" * 40, "Old Pad"])
    assert [each.name for each in devices.all] == ["My_Pad", "My_Pad_1", "x" * 31, "mine"]
    assert devices.rename("My_Pad_1", "left hand") == "left_hand"
    for name, new in (("My_Pad", "mine"), ("nobody", "x"), ("My_Pad", " ")):
        with pytest.raises(Invalid):
            devices.rename(name, new)
    for device in (first, second, long, old):
        devices.remove(device)
    assert [add("My Pad").name for _ in range(2)] == ["My_Pad", "left_hand"]
    for twin in [add("Twin", "a"), add("Twin", "b")]:
        devices.remove(twin)
    assert [add("Twin", serial).name for serial in "ba"] == ["Twin_1", "Twin"]


def test_the_defaults_for_driving_are_gentle_and_a_filter_keeps_the_originals():
    driving, filtering = load("desk_arm", preset="gamepad").joystick, load("joystick").joystick
    assert (driving.amax / driving.drag, driving.awmax / driving.drag) == approx((0.1, 0.5))
    assert (driving.drive.tip, driving.drive.poses) == ("tool", {"ready": 3})
    assert (filtering.drag, filtering.amax, filtering.awmax, filtering.slow) == (3, 10, 10, 4)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("{drive: {}}", "needs an enable button"),
        ("{preset: gamepad, drag: 0, drive: {}}", "would coast on"),
        ("{preset: gamepad, drive: {tip: tol}}", "drive.tip: there is no frame 'tol'"),
        ("{preset: gamepad, drive: {tip: tool, joints: {base: {axis: 0}}}}", "'base' is needed"),
        ("{preset: gamepad, drive: {poses: {hom: 2}}}", "there is no pose 'hom'"),
        ("{preset: gamepad, drive: {gripper: 2}}", "this robot has no gripper"),
        ("{preset: gamepad, drive: {estop: 10}}", "button 10 has two jobs"),
        ("{linear: {x: {axes: 0}}}", "did you mean 'axis'"),
        ("{slow: 0.5}", "slow"),
    ],
)
def test_a_bad_mapping_is_named_with_its_line(tmp_path, body, message):
    with pytest.raises(FileError, match=f"arm.yaml:6: joystick.*{message}"):
        load(write_desk_arm(tmp_path, f"joystick: {body}"))


def test_a_second_pad_can_stop_the_robot_and_a_change_cannot_give_a_button_two_jobs():
    bench = Bench(enable=BUTTONS)
    second = bench.devices.add(bench._reading((0, 0), ()), bench.now)
    assert not bench.run((1, 0), [ON]).stop
    bench.devices.update(second, bench._reading((0, 0), [ESTOP]), bench.now)
    assert bench.run((1, 0), [ON]).stop
    with pytest.raises(Invalid, match="two jobs"):
        resettled(bench.integrator.settings, {"enable": {"on": ESTOP}}, Drive(estop=ESTOP))
