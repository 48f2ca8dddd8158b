"""The one stage between joints and actuators: each bus's transmissions, there and back."""

from typing import Protocol

import numpy as np

from motiond._arrays import EFFORT, POSITION, VELOCITY, Floats, Indices, all_set, any_set, clip
from motiond._state import OUTPUT, STAMP, JointState
from motiond.drivers import Driver, SteppedDriver
from motiond.safety.interlock import fault
from motiond_client.errors import Fault

_HUGE = 1e300


class Port(Protocol):
    """Where the tick leaves a bus's command, and finds its readings with the time of each."""

    def read(self, now: float) -> Floats:
        """Return rows of position, velocity, effort and time. No position means no reading."""

    def write(self, command: Floats) -> None:
        """Take a command."""


class Direct:
    """The port of a driver that runs in step with the tick."""

    def __init__(self, driver: SteppedDriver) -> None:
        self._read, self.write = driver.read, driver.write
        self._stamped: Floats = np.zeros((STAMP + 1, len(driver.setup.actuators)))
        self._readings, self._stamps = self._stamped[:STAMP], self._stamped[STAMP]

    def read(self, now: float) -> Floats:
        """Return the driver's readings, all taken now."""
        self._readings[:] = self._read(now)
        self._stamps.fill(now)
        return self._stamped


class Bus:
    """Converts for one bus, and checks each command once more in the actuators' own terms."""

    def __init__(self, driver: Driver, port: Port) -> None:
        self.driver, self._port = driver, port
        mechanism = driver.setup._mechanism
        self.joints = joints = np.array(mechanism.driven)
        ratio = np.array([gear.ratio for gear in mechanism.transmissions])
        offset = np.array([gear.offset for gear in mechanism.transmissions])

        # Each direction is one gather or scatter on the flattened board, a product and a sum.
        cells = joints + len(mechanism.joints) * np.arange(OUTPUT.stop)[:, None]
        self._sensed_cells, self._output_cells = cells[: STAMP + 1], cells[OUTPUT]
        shares = mechanism.shares()
        self._to_actuators = np.array([ratio, ratio, shares / ratio])
        self._to_joints = np.array([1 / ratio, 1 / ratio, ratio / shares, np.ones(len(ratio))])
        self._teams = [np.flatnonzero(joints == each) for each in np.unique(joints[shares < 1])]
        self._discord: Fault | None = None
        self._joint_offset = np.zeros_like(self._to_joints)
        self._joint_offset[POSITION] = offset
        self._actuator_offset = -self._joint_offset[:STAMP] * ratio

        limits = np.array([mechanism.joints.velocity[joints], mechanism.joints.effort[joints]])
        rates = limits * np.abs(self._to_actuators[VELOCITY:]) * 1.001
        self._low = np.array([clip(driver.lower, -_HUGE, _HUGE), *-rates])
        self._high = np.array([clip(driver.upper, -_HUGE, _HUGE), *rates])
        self._sent: Floats = np.full_like(self._low, np.nan)
        self._wrap = driver.wrap if any_set(driver.wrap != 0) else None
        self._unwrapped = np.full(len(joints), np.nan)

    def read(self, state: JointState, now: float) -> None:
        """Update the joints' readings. One whose actuator did not answer keeps its last."""
        readings = self._port.read(now)
        if self._wrap is not None:
            readings = self._unwrap(readings, self._wrap)
        sensed = readings * self._to_joints
        sensed += self._joint_offset
        for team in self._teams:
            self._merge(sensed, team)
        if all_set(answered := np.isfinite(sensed[POSITION])):
            state.cells[self._sensed_cells] = sensed
        else:
            state.cells[self._sensed_cells[:, answered]] = sensed[:, answered]

    def write(self, state: JointState) -> Fault | None:
        """Send the joints' output. If an actuator cannot take it, hold them all instead."""
        command = state.cells[self._output_cells]
        command *= self._to_actuators
        command += self._actuator_offset
        if state.any_soft:
            command[:EFFORT, state.soft[self.joints]] = np.nan
        problem, self._discord = self._discord, None
        if problem:
            # Told to go to one place, they would strain against each other.
            column = self.driver.setup._mechanism.joints.index(str(problem.joint))
            command[:, self.joints == column] *= [[np.nan], [0], [np.nan]]
        if any_set(command > self._high) or any_set(command < self._low):
            problem, command = self._refuse(command, state)
        self._sent = command
        self._port.write(command)
        return problem

    def _merge(self, sensed: Floats, team: Indices) -> None:
        """Give the actuators of one joint their mean reading, as old as the oldest."""
        own, setup = sensed[:, team], self.driver.setup
        sensed[:STAMP, team], sensed[STAMP, team] = own[:STAMP].mean(1)[:, None], own[STAMP].min()
        joints, column = setup._mechanism.joints, int(self.joints[team[0]])
        if (gap := np.ptp(own[POSITION])) > (limit := joints.following_error[column]):
            names = " and ".join(repr(setup.actuators[index].name) for index in team)
            problem = (
                f"{names} are {joints.show(column, gap)} apart on where {joints.names[column]!r} "
                "is, so they are only damped; check their `reversed` and `offset`"
            )
            facts = {"joint": joints.names[column], "value": gap, "limit": limit}
            self._discord = fault("ACTUATORS_DISAGREE", problem, **facts)

    def _refuse(self, command: Floats, state: JointState) -> tuple[Fault, Floats]:
        row, column = np.argwhere((command > self._high) | (command < self._low))[0]
        setup, value = self.driver.setup, command[row, column]
        limit = (self._high if value > self._high[row, column] else self._low)[row, column]
        joint = setup._mechanism.joints.names[self.joints[column]]
        held = self._sent.copy()
        held[VELOCITY] *= 0
        held[EFFORT] = np.nan
        # The joints' command goes back too, or it would stay beyond what can be sent.
        last = held[POSITION] * self._to_joints[POSITION] + self._joint_offset[POSITION]
        last = np.where(np.isnan(last), state.position[self.joints], last)
        state.commanded_position[self.joints] = state.wanted_position[self.joints] = last
        state.commanded_velocity[self.joints] = 0
        problem = (
            f"actuator {setup.actuators[column].name!r} cannot take a "
            f"{('position', 'velocity', 'effort')[row]} of {value:.5g}, as its limit is "
            f"{limit:.5g}; correct the limits or the transmission of {joint!r}"
        )
        return fault("ACTUATOR_LIMIT", problem, joint=joint, value=value, limit=limit), held

    def _unwrap(self, readings: Floats, wrap: Floats) -> Floats:
        readings = readings.copy()
        turns = np.round((self._unwrapped - readings[POSITION]) / np.where(wrap == 0, 1, wrap))
        readings[POSITION] += np.nan_to_num(turns) * wrap
        np.copyto(self._unwrapped, readings[POSITION], where=np.isfinite(readings[POSITION]))
        return readings
