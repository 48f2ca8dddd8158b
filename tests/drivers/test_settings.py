"""What simulated actuators do with their settings, and what they report."""

import numpy as np
import pytest
from pytest import approx

from motiond.drivers._firmware import _NEUTRAL, _Loop
from motiond.runtime import messages as m
from motiond_client import errors
from tests.support.data import HEBI_FOLDER
from tests.support.rig import Rig
from tests.support.robots import hinge, write_config

WEIGHT, STALL = 0.981, 60


@pytest.fixture
def rig(tmp_path):
    """One joint that holds out 1 kg at 0.1 m."""
    return Rig(
        write_config(tmp_path, "joints: {a: {following_error: 3}}", hinge("a", axis="0 1 0"))
    )


@pytest.mark.parametrize(
    ("gains", "outputs"),
    [
        ({"kp": 2}, [2, 1, -2]),
        ({"kp": 2, "dead_zone": 0.6}, [2, 0, -2]),
        ({"ki": 10}, [1, 1.5, 0.5]),
        ({"ki": 10, "i_clamp": 1.2}, [1, 1.2, 0.2]),
        ({"kd": 1}, [0, -5, -15]),
        ({"kd": 1, "d_on_error": False}, [0, -5, 5]),
        ({"feed_forward": 3}, [3, 3, -3]),
        ({"punch": 0.2, "dead_zone": 0.6}, [0.2, 0, -0.2]),
        ({"kp": 1, "max_target": 0.7, "min_target": -0.1}, [0.7, 0.2, -0.1]),
        ({"kp": 1, "target_lowpass": 0.25}, [1, 0.5, 0.5]),
        ({"kp": 1, "max_output": 0.7, "min_output": -0.1}, [0.7, 0.5, -0.1]),
        ({"kp": 1, "output_lowpass": 0.5}, [0.5, 0.5, -0.25]),
    ],
)
def test_each_parameter_of_a_loop(gains, outputs):
    loop = _Loop(1, 0.1)
    loop.gains = {key: np.array([value], float) for key, value in (_NEUTRAL | gains).items()}
    steps = np.array([[1, 0], [1, 0.5], [-1, 0], [np.nan, 0]])[..., None]
    assert [loop.step(*step)[0] for step in steps] == approx([*outputs, 0])


@pytest.mark.parametrize(
    ("strategy", "kp", "stiffness"), [(2, 20, 20), (3, 0.5, 0.5 * STALL), (4, 10, 10), (4, 40, 40)]
)
def test_a_tuned_joint_sags_as_its_strategy_and_gain_say(rig, strategy, kp, stiffness):
    rig.configure("a", {"control_strategy": strategy, "position.kp": kp, "velocity.kp": 0.1})
    rig.run(12)
    assert rig.position("a") * stiffness == approx(WEIGHT, abs=0.04)


def test_an_integral_removes_the_sag(rig):
    rig.configure("a", {"position.kp": 20, "position.ki": 40, "velocity.kp": 0.1})
    rig.run(6)
    assert rig.position("a") == approx(0, abs=5e-3)


def test_strategy_1_takes_the_effort_as_a_pwm_and_0_does_nothing(rig):
    rig.disturb("jam", "a")
    rig.configure("a", {"control_strategy": 1})
    rig.goal(exert={"efforts": {"a": 0.25}})
    rig.run(0.1)
    assert (rig.reading("a", "pwm_command"), rig.reading("a", "effort")) == approx((0.25, 15), 1e-3)
    rig.configure("a", {"control_strategy": 0})
    rig.run(0.1)
    assert rig.reading("a", "effort") == 0


def test_its_own_limits_on_velocity_and_effort(rig):
    rig.configure("a", {"velocity.max_limit": 0.3})
    rig.start("unsafe", {"a": 1.0})
    rig.run(1)
    assert rig.velocity("a") == approx(0.3, abs=0.003)
    assert rig.reading("a", "velocity_limit_state") == "at_upper"
    rig.configure("a", {"effort.max_limit": 2.0})
    rig.disturb("jam", "a")
    rig.run(0.5)
    assert (rig.reading("a", "effort"), rig.reading("a", "effort_limit_state")) == (2, "at_upper")


@pytest.mark.parametrize(
    ("strategy", "ends_at", "alarm"),
    [
        ("disabled", 1, None),
        ("spring", 0.5, None),
        ("motor_hold", 0.5, "held at its max_limit"),
        ("motor_off", 0.5, "switched itself off"),
    ],
)
def test_position_limit_strategies(rig, strategy, ends_at, alarm):
    rig.configure("a", {"position.max_limit": 0.5, "position.max_limit_strategy": strategy})
    rig.start("unsafe", {"a": 1.0}, speed_scale=0.3)
    rig.run(2.5)
    assert rig.position("a") == approx(ends_at, abs=0.01)
    assert alarm in str(rig.cause) if alarm else rig.cause is None
    if alarm:
        with pytest.raises(errors.Fault, match=alarm):
            rig.ask(m.Reset())
        rig.ask(m.Disable())
        rig.configure("a", {"control_strategy": 4, "position.max_limit_strategy": "disabled"})
        rig.ask(m.Reset())
        rig.ask(m.Enable())
        rig.go("lerp", {"a": 0.0})


@pytest.mark.parametrize("strategy", ["disabled", "motor_hold", "motor_off"])
def test_motion_stop_strategies(rig, strategy):
    rig.configure("a", {"mstop_strategy": strategy})
    rig.start("lerp", {"a": 1.0}, speed_scale=0.3)
    rig.run(0.3)
    here = rig.position("a")
    rig.disturb("motion_stop", "a")
    rig.run(2)
    assert rig.reading("a", "mstop_triggered")
    assert rig.position("a") == approx(1 if strategy == "disabled" else here, abs=0.01)
    assert (rig.reading("a", "effort") == 0) == (strategy == "motor_off")
    rig.disturb("release", "a")
    if strategy == "motor_off":
        with pytest.raises(errors.Fault, match="control_strategy"):
            rig.ask(m.Reset())
    else:
        rig.ask(m.Reset())
        rig.go("lerp", {"a": 0.0})


def test_a_straining_motor_draws_current_and_heats_up_and_then_cools(tmp_path):
    rig = Rig(write_config(tmp_path, "", hinge("a")), rate=100)
    assert (rig.reading("a", "voltage"), rig.reading("a", "motor_winding_temperature")) == (48, 25)
    rig.disturb("jam", "a")
    goal = rig.goal(exert={"efforts": {"a": 30}})
    rig.run(20)
    current = rig.reading("a", "motor_winding_current")
    assert (current, rig.reading("a", "pwm_command")) == approx((2.4, 0.5), rel=1e-3)
    assert rig.reading("a", "motor_current") * 48 == approx(current**2 * 10, rel=1e-3)
    assert 47 < rig.reading("a", "voltage") < 48
    assert rig.reading("a", "deflection") == approx(0.05)
    hot = rig.reading("a", "motor_winding_temperature")
    assert 25 < rig.reading("a", "motor_housing_temperature") < 120 < hot
    assert rig.reading("a", "temperature_state") == "critical"
    rig.cancel(goal)
    rig.run(20)
    assert rig.reading("a", "motor_winding_temperature") < hot - 30


def test_an_imu_feels_its_housing_turn(tmp_path):
    rig = Rig(write_config(tmp_path, "", hinge("a"), hinge("b"), hinge("c")))
    rig.start("speed", {"a": 1.0})
    rig.run(1)
    assert rig.reading("a", "accelerometer") == approx([0, 0, 9.81])
    assert rig.reading("c", "gyro") == approx([0, 0, 1], abs=0.01)
    assert rig.reading("c", "accelerometer") == approx([-0.2, 0, 9.81], abs=0.01)
    rig.configure("c", {"accel_includes_gravity": False})
    assert rig.reading("c", "accelerometer") == approx([-0.2, 0, 0], abs=0.01)


@pytest.mark.skipif(not HEBI_FOLDER.exists(), reason="HEBI's samples are absent")
def test_a_vendors_arm_tracks_with_its_own_gains_and_not_with_a_tenth_of_them():
    def worst_error(share):
        rig = Rig(HEBI_FOLDER / "A-2085-06.cfg.yaml")
        assert rig.drivers[0]._firmware.tuned.all()
        for name, values in rig.robot.settings.items():
            rig.configure(name, {"position.kp": values["position.kp"] * share})
        rig.history.clear()
        ways = rig.position()[:, None] + [0.4, -0.3, 0]
        rig.finish(rig.follow([1.5, 3.5, 5], dict(zip(rig.joints.names, ways, strict=True))))
        return np.abs(rig.commands()[:-1] - rig.positions()[1:]).max()

    assert worst_error(1) < 0.02
    assert worst_error(0.1) > 2 * worst_error(1)
