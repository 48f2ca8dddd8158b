"""What has gone wrong for users of other controllers. docs/safety.md lists the rows.

Those that need a real process are in end_to_end/, and those about descriptions in model/.
"""

import math

import numpy as np
import pytest
from pytest import approx

from motiond.drivers._imitation import ImitationDriver
from motiond.runtime import messages as m
from motiond_client import errors
from tests.support.rig import Rig, Wild
from tests.support.robots import hinge, write_config, write_urdf

SPINNER = "spin", "continuous", '<axis xyz="0 0 1"/><limit velocity="3" effort="10"/>'
SOURCES = {
    "lerp": lambda rig: rig.start("lerp", {"base": 2.0}),
    "move": lambda rig: rig.start("move", {"base": 2.0}),
    "asap": lambda rig: rig.start("asap", {"base": 2.0}),
    "unsafe": lambda rig: rig.start("unsafe", {"base": 2.0}),
    "speed": lambda rig: rig.start("speed", {"base": 1.0}),
    "position": lambda rig: streamed(rig, position={"base": 2.0}),
    "velocity": lambda rig: streamed(rig, velocity={"base": 1.0}),
    "effort": lambda rig: streamed(rig, effort={"base": 0.3}),
}
each_source = pytest.mark.parametrize("move", SOURCES.values(), ids=SOURCES)


def streamed(rig, **command):
    rig.send(stream := rig.open_stream(), lifetime=10, **command)
    return stream


class Recording(ImitationDriver):
    def __init__(self, setup):
        super().__init__(setup)
        self.sent = []

    def write(self, command):
        self.sent.append(command.copy())
        super().write(command)


def test_s1_enabling_needs_fresh_feedback_and_starts_from_it():
    rig = Rig(enable=False)
    rig.disturb("drop_feedback", "elbow")
    rig.disturb("place", "elbow", 1.2)
    rig.run(0.2)
    with pytest.raises(errors.NoFeedback, match="'elbow'"):
        rig.ask(m.Enable())
    assert np.isnan(rig.commands()).all()
    rig.disturb("release", "elbow")
    rig.ask(m.Enable())
    rig.run(0.5)
    assert rig.commanded("elbow") == approx(1.2)
    assert rig.position("elbow") == approx(1.2, abs=1e-4)


def test_s3_a_velocity_command_does_not_run_on():
    rig = Rig()
    rig.send(rig.open_stream(), velocity={"base": 1.0})
    rig.run(0.245)
    assert rig.commanded_velocity("base") == approx(1)
    rig.run(0.2)
    assert rig.commanded_velocity("base") == 0
    rig.assert_smooth(jerk=True)


@each_source
def test_s4_nothing_sent_before_or_during_a_stop_runs_after_the_reset(move):
    rig = Rig()
    idle, running = rig.open_stream(), move(rig)
    rig.run(0.3)
    rig.controller.submit(m.StartGoal("queued", "alice", rig.plan("lerp", {"elbow": 1.0})))
    rig.estop()
    assert {rig.results[id].reason for id in (idle, running, "queued")} == {"ESTOPPED"}
    with pytest.raises(errors.Estopped):
        move(rig)
    rig.run(0.5)
    stopped = rig.commanded()
    rig.ask(m.Reset())
    with pytest.raises(errors.Cancelled):
        rig.send(idle, position={"elbow": 1.0})
    rig.run(0.5)
    assert (rig.commanded() == stopped).all()
    assert rig.commanded("elbow") == approx(0, abs=1e-9)


def test_s4_a_goal_that_was_on_its_way_during_a_stop_is_refused():
    rig = Rig()
    before, plan = rig.last.epoch, rig.plan("lerp", {"elbow": 1.0})
    rig.estop()
    rig.ask(m.Reset())
    with pytest.raises(errors.Estopped, match="waited its turn"):
        rig.ask(m.StartGoal("late", "alice", plan, epoch=before))
    rig.ask(m.StartGoal("fresh", "alice", plan, epoch=rig.last.epoch))


def test_s5_the_setpoint_does_not_run_on_while_a_motor_is_locked_out():
    rig = Rig()
    rig.disturb("jam", "base")
    with pytest.raises(errors.Fault):
        rig.go("unsafe", {"base": 2.5})
    rig.run(2)
    rig.disturb("release", "base")
    for request in (m.Reset(), m.Disable(), m.Enable()):
        rig.ask(request)
        rig.run(0.2)
    assert np.abs(rig.positions()[:, 0]).max() < 1e-3


def test_s6_a_reset_recovers_once_the_cause_that_it_shows_is_gone():
    rig = Rig()
    rig.disturb("drop_feedback", "shoulder")
    rig.run(0.2)
    assert "'shoulder' has sent no feedback" in str(rig.cause)
    with pytest.raises(errors.Fault, match="shoulder"):
        rig.ask(m.Reset())
    rig.disturb("release", "shoulder")
    rig.ask(m.Reset())
    rig.ask(m.Enable())
    assert rig.cause is None
    rig.go("lerp", {"shoulder": 0.5})


@each_source
def test_s8_nothing_is_commanded_from_the_tick_of_a_disable(move):
    rig = Rig(make_driver=Recording)
    running = move(rig)
    rig.run(0.1)
    assert not np.isnan(rig.drivers[0].sent[-1]).all()
    rig.drivers[0].sent.clear()
    rig.ask(m.Disable())
    rig.run(0.1)
    assert np.isnan(rig.drivers[0].sent).all()
    assert rig.results[running].reason == "NOT_ENABLED"


@each_source
def test_s9_commanding_a_disabled_robot_is_refused(move):
    with pytest.raises(errors.NotEnabled, match="enable it first"):
        move(Rig(enable=False))


@each_source
def test_m1_m2_a_cancel_brakes_within_the_limits_from_the_tick_that_reports_it(move):
    rig = Rig()
    running = move(rig)
    rig.run(0.4)
    speed = np.nan_to_num(rig.commanded_velocity("base"), nan=rig.velocity("base"))
    rig.cancel(running)
    assert rig.results[running].reason == "CANCELLED"
    assert rig.commanded_velocity("base") == approx(speed - 10 * rig.period, abs=3e-3)
    rig.run(speed / 10 + 0.005)
    assert rig.commanded_velocity("base") == 0
    rig.assert_smooth()


def test_m1_a_cancelled_lerp_brakes_along_its_line():
    rig = Rig()
    goal = rig.start("lerp", {"base": 2.0, "elbow": 0.5})
    rig.run(0.5)
    rig.cancel(goal)
    rig.run(0.5)
    assert rig.commanded("base") == approx(4 * rig.commanded("elbow"))


def test_m4_a_cancel_goes_on_from_the_command_and_not_from_a_lagging_sensor():
    rig = Rig()
    rig.disturb("slow", "base", 0.1)
    goal = rig.start("lerp", {"base": 2.0})
    rig.run(0.5)
    assert rig.commanded("base") - rig.position("base") > 0.05
    rig.cancel(goal)
    rig.run(0.5)
    rig.assert_smooth()


@pytest.mark.parametrize("source", ["lerp", "stream"])
def test_m5_a_continuous_joint_takes_the_short_way_and_a_bounded_one_never_does(tmp_path, source):
    rig = Rig(write_urdf(tmp_path, SPINNER, hinge("bounded", -4, 4)), driver="imitation")
    rig.go("lerp", {"spin": -3.1, "bounded": -3.1})
    if source == "lerp":
        rig.go("lerp", {"spin": 3.1, "bounded": 3.1})
    else:
        streamed(rig, position={"spin": 3.1, "bounded": 3.1})
        rig.run(5)
    assert rig.commanded() == approx([3.1 - 2 * math.pi, 3.1])


def test_m5_feedback_that_wraps_is_unwrapped_before_the_transmission(tmp_path):
    class Wrapping(ImitationDriver):
        def __init__(self, setup):
            super().__init__(setup)
            self.wrap[:] = 2 * math.pi

        def read(self, now):
            readings = super().read(now).copy()
            readings[0] = (readings[0] + math.pi) % (2 * math.pi) - math.pi
            return readings

    config = write_config(tmp_path, "transmissions: [{joint: spin, reduction: 3}]", SPINNER)
    rig = Rig(config, make_driver=Wrapping)
    rig.go("lerp", {"spin": 10.0}, relative=True)
    assert rig.position("spin") == approx(10)
    assert np.abs(np.diff(rig.positions()[:, 0])).max() < 0.01


@pytest.mark.parametrize("source", ["lerp", "asap", "speed", "stream"])
def test_m6_a_joint_moved_by_hand_does_not_snap_back(source):
    rig = Rig()
    rig.disturb("jam", "base")
    rig.disturb("place", "base", 0.3)
    if source == "stream":
        rig.send(None, velocity={"base": 0.5})
    else:
        rig.start(source, {"base": 0.5})
    assert "'base' is 0.3 rad from where it was last commanded" in str(rig.warning)
    rig.history.clear()
    rig.disturb("release", "base")
    rig.run(0.3)
    assert rig.positions()[:, 0].min() > 0.299
    assert rig.position("base") > 0.35


def test_m7_jogging_one_joint_does_not_let_a_loaded_one_sag():
    class Drooping(ImitationDriver):
        def read(self, now):
            readings = super().read(now).copy()
            readings[0, 1] -= 0.03
            return readings

    rig = Rig(make_driver=Drooping)
    held = rig.commanded("shoulder")
    for _ in range(10):
        rig.go("lerp", {"base": 0.02, "shoulder": 0.0}, relative=True)
        rig.go("speed", {"base": 0.2, "shoulder": 0.0}, duration=0.05)
        rig.send(None, velocity={"base": 0.2, "shoulder": 0.0}, lifetime=0.05)
        rig.run(0.2)
    assert rig.commanded("shoulder") == held
    assert rig.commanded("base") > 0.3


@pytest.mark.parametrize("bad", [math.nan, math.inf])
@pytest.mark.parametrize("field", ["wanted_position", "wanted_effort"])
@pytest.mark.filterwarnings("error")
def test_m8_a_non_finite_command_fails_its_goal_and_reaches_no_driver(field, bad):
    rig = Rig(make_driver=Recording)
    rig.drivers[0].sent.clear()

    def want(state):
        state.set_mode(np.array([2]), effort=True)
        getattr(state, field)[2] = bad

    rig.ask(m.StartGoal("wild", "alice", Wild(rig, want)))
    assert (rig.results["wild"].joint, rig.cause.details["cause"]) == ("elbow", "NON_FINITE")
    rig.ask(m.Reset())
    rig.go("lerp", {"elbow": 0.2})
    assert np.isfinite(np.array(rig.drivers[0].sent)[:, :2]).all()
    assert not np.isinf(rig.drivers[0].sent).any()


@pytest.mark.parametrize("bad", [math.nan, math.inf])
def test_m8_a_non_finite_reading_is_no_reading(bad):
    class Broken(Recording):
        def read(self, now):
            return super().read(now) + (bad if len(self.sent) > 200 else 0)

    rig = Rig(make_driver=Broken)
    with pytest.raises(errors.Fault, match="no feedback"):
        rig.go("lerp", {"base": 2.0})
    assert np.isfinite(rig.commands()[1:]).all()
    rig.assert_smooth()
