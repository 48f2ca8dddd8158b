"""The state machine, and who may drive a joint."""

import numpy as np
import pytest
from pytest import approx

from motiond.rpc.requests import plan_of
from motiond.runtime import messages as m
from motiond.safety.interlock import fault
from motiond_client import errors
from motiond_client.v1 import motion_pb2 as pb
from tests.support.rig import Rig
from tests.support.robots import write_config, write_desk_arm

ESTOP, FAULT = m.Stop(errors.Estopped("stop")), m.Stop(fault("TEST", "broken"))
WAYS_IN = {
    "disabled": [],
    "enabled": [m.Enable()],
    "estopped": [m.Enable(), ESTOP],
    "fault": [m.Enable(), FAULT],
    "estopped while off": [ESTOP],
    "both": [m.Enable(), FAULT, ESTOP],
}
REQUESTS = m.Enable(), m.Disable(), ESTOP, FAULT, m.Reset()
OUTCOMES = {
    "disabled": ["enabled", "disabled", "estopped", "fault", "disabled"],
    "enabled": ["enabled", "disabled", "estopped", "fault", "enabled"],
    "estopped": ["ESTOPPED", "estopped", "estopped", "estopped", "enabled"],
    "fault": ["FAULT", "fault", "estopped", "fault", "enabled"],
    "estopped while off": ["ESTOPPED", "estopped", "estopped", "estopped", "disabled"],
    "both": ["ESTOPPED", "estopped", "estopped", "estopped", "enabled"],
}


@pytest.mark.parametrize("start", WAYS_IN)
def test_every_request_from_every_state(start):
    outcomes = []
    for request in REQUESTS:
        rig = Rig(driver="imitation", enable=False)
        for step in WAYS_IN[start]:
            rig.ask(step)
        try:
            rig.ask(request)
            outcomes.append(rig.state)
        except errors.MotiondError as error:
            outcomes.append(error.reason)
    assert outcomes == OUTCOMES[start]


def test_enabling_again_does_not_disturb_a_goal():
    rig = Rig()
    goal = rig.start("lerp", {"base": 1.0})
    rig.run(0.3)
    rig.ask(m.Enable())
    rig.finish(goal)
    rig.assert_smooth()


def test_every_change_within_one_tick_is_an_event():
    rig = Rig()
    for request in (ESTOP, m.Reset(), m.Disable()):
        rig.controller.submit(request)
    rig.step()
    states = [event.state for event in rig.last.events if isinstance(event, m.Status)]
    assert states == ["estopped", "enabled", "disabled"]


def test_on_stop_off_brakes_first_and_reset_leads_to_disabled(tmp_path):
    rig = Rig(write_config(tmp_path, "safety: {on_stop: off}"))
    rig.start("lerp", {"a": 1.5})
    rig.run(0.5)
    rig.estop()
    assert rig.commanded_velocity("a") > 0.5
    rig.run(0.5)
    assert np.isnan(rig.commanded()).all()
    speeds = np.array(rig.history)[:, 5, 0]
    assert speeds[~np.isnan(speeds)][-1] < 0.02
    rig.ask(m.Reset())
    assert rig.state == "disabled"


def test_silence_from_a_sensor_faults_after_the_timeout_but_not_before():
    rig = Rig()
    rig.disturb("drop_feedback", "elbow", duration=0.09)
    rig.run(0.3)
    assert rig.state == "enabled"
    rig.disturb("drop_feedback", "elbow", duration=0.11)
    rig.run(0.3)
    assert (rig.state, rig.cause.joint) == ("fault", "elbow")


def test_another_client_is_told_who_holds_the_joint():
    rig = Rig()
    goal = rig.start("lerp", {"base": 1.0, "elbow": 1.0})
    with pytest.raises(errors.Busy, match="'elbow' is being driven by a lerp of alice") as caught:
        rig.start("lerp", {"elbow": 0.0, "shoulder": 0.5}, owner="bob")
    assert caught.value.details["holder"] == "alice"
    with pytest.raises(errors.Busy):
        rig.send(None, owner="bob", velocity={"base": 0.0})
    rig.go("lerp", {"shoulder": 0.2}, owner="bob")
    rig.finish(goal)
    rig.go("lerp", {"elbow": 0.9}, owner="bob")


def test_preempting_one_joint_brakes_the_rest_of_the_goal():
    rig = Rig()
    goal = rig.start("lerp", {"base": 2.0, "elbow": 2.0})
    rig.run(0.5)
    rig.go("lerp", {"elbow": 0.0}, owner="bob", preempt=True)
    assert "replaced by a lerp from bob" in str(rig.results[goal])
    assert rig.commanded("base") < 1
    assert rig.commanded_velocity("base") == 0
    rig.assert_smooth()


def test_after_missed_ticks_a_motion_advances_by_a_few_periods_at_most():
    rig = Rig()
    rig.start("lerp", {"base": 2.0}, speed_scale=0.4)
    rig.run(0.5)
    for periods, advance in ((1, 0.001), (2, 0.002), (1000, 0.003)):
        before = rig.commanded("base")
        rig.step(periods)
        assert rig.commanded("base") - before == approx(advance)
    assert rig.state == "enabled"


def test_an_alarm_on_one_bus_sends_no_soft_joint_of_the_next_to_its_rest_pose(tmp_path):
    buses = "buses: {first: {driver: sim, actuators: [base]}, second: {driver: sim}}"
    rig = Rig(write_desk_arm(tmp_path, buses), rate=500)
    rig.set_plugin("gravity")
    rig.set_plugin("impedance")
    rig.disturb("push", "wrist_roll", 0.3)
    rig.run(0.3)
    assert rig.position("wrist_roll") - rig.commanded("wrist_roll") > 0.03
    sent, driver = [], rig.drivers[1]
    write, column = driver.write, list(rig.buses[1].joints).index(rig.joints.index("wrist_roll"))
    driver.write = lambda command: (sent.append(command[0, column]), write(command))
    rig.disturb("motion_stop", "base")
    rig.run(0.01)
    assert rig.cause.details["cause"] == "ACTUATOR_ALARM"
    assert np.nanmax(np.abs(np.array(sent) - rig.position("wrist_roll"))) < 0.01


def test_a_relaxed_joint_is_shown_as_such_while_a_second_relax_brakes_another():
    rig = Rig(driver="imitation", rate=100)
    rig.finish(rig.goal(relax={"joints": ["base"]}))
    rig.send(None, velocity={"elbow": 2.0}, lifetime=2)
    rig.run(0.3)
    both = pb.Goal(relax={"joints": ["base", "elbow"], "decelerate": True})
    rig.controller.submit(m.StartGoal("both", "alice", plan_of(both, rig.robot)))
    # A later request of the same tick has the status told before the goal's first step.
    rig.ask(m.Enable())
    while "both" not in rig.results:
        assert rig.last.status.passive == tuple(np.isnan(rig.commanded()))
        rig.step()
    assert len(rig.history) > 40
