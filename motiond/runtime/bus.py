"""One bus in the tick: its readings onto the board, and the output to it, checked once more."""

import math
from typing import Protocol

import numpy as np

from motiond._arrays import EFFORT, POSITION, VELOCITY, Floats, Indices, all_set, any_set, clip
from motiond._state import OUTPUT, STAMP, JointState
from motiond.drivers import Driver, SteppedDriver
from motiond.runtime.mapping import Mapping, curves_of, shaped
from motiond.safety.interlock import fault
from motiond.transmission._shapers import FIELDS
from motiond_client.errors import Fault

_HUGE = 1e300


class Port(Protocol):
    """Where the tick leaves a bus's command, and finds its readings with the time of each.

    Attributes:
        interval: The least time between readings [s].
        problem: Why the device cannot be reached, if it cannot.
    """

    interval: float
    problem: str

    def read(self, now: float) -> Floats:
        """Return rows of position, velocity, effort and time. No position means no reading."""

    def write(self, command: Floats) -> None:
        """Take a command."""

    def take_charge(self) -> None:
        """Hear that the user has said whether the actuators are to be on."""

    def trips(self) -> dict[int, str]:
        """Return those of the driver's `tripped` that no reset has dealt with."""

    def forgive(self) -> None:
        """Let them be switched on by the next command."""


class Direct:
    """The port of a driver that runs in step with the tick.

    A simulated actuator is given whatever quirks the shapers are there to undo.
    """

    def __init__(self, driver: SteppedDriver) -> None:
        self._driver, self.interval, self._due = driver, driver.setup.interval, -math.inf
        self.problem = ""
        self._stamped: Floats = np.zeros((STAMP + 1, len(driver.setup.actuators)))
        self._readings, self._stamps = self._stamped[:STAMP], self._stamped[STAMP]
        ways = zip(*driver.setup._mechanism.shapers, strict=True)
        self._outward, self._inward = (curves_of(way) if driver.simulated else [] for way in ways)

    def read(self, now: float) -> Floats:
        """Return the driver's readings."""
        if now >= self._due:
            self._due = (
                max(self._due + self.interval, now - self.interval) if self.interval else now
            )
            self._readings[:] = self._driver.read(now)
            self._stamps.fill(now)
            shaped(self._readings, self._outward, math.nan)
        return self._stamped

    def write(self, command: Floats) -> None:
        """Pass a command on."""
        self._driver.write(
            shaped(command.copy(), self._inward, math.nan) if self._inward else command
        )

    def take_charge(self) -> None:
        """Do nothing: it has been in charge from the start."""

    def trips(self) -> dict[int, str]:
        """Return the driver's."""
        return self._driver.tripped

    def forgive(self) -> None:
        """Remove them."""
        self._driver.tripped.clear()


class Bus:
    """Converts for one bus, and checks each command once more in the actuators' own terms.

    Attributes:
        joints: The robot's column for each actuator.
        readings: The actuators' own last readings.
    """

    def __init__(self, driver: Driver, port: Port) -> None:
        self.driver, self.port = driver, port
        self._mechanism = mechanism = driver.setup._mechanism
        self.joints = joints = np.array(mechanism.driven)
        self.mapping = Mapping(mechanism)
        # Each direction is one gather or scatter on the flattened board.
        cells = joints + len(mechanism.joints) * np.arange(OUTPUT.stop)[:, None]
        self._sensed_cells, self._output_cells = cells[: STAMP + 1], cells[OUTPUT]
        self._teams = [np.flatnonzero(joints == j) for j in np.flatnonzero(np.bincount(joints) > 1)]
        self._discord: Fault | None = None
        self._low = np.array([clip(driver.lower, -_HUGE, _HUGE), *-self.mapping.most])
        self._high = np.array([clip(driver.upper, -_HUGE, _HUGE), *self.mapping.most])
        self._sent: Floats = np.full_like(self._low, np.nan)
        self.readings: Floats = np.full((STAMP + 1, len(joints)), np.nan)
        self._wrap = driver.wrap if any_set(driver.wrap != 0) else None
        self._unwrapped = np.full(len(joints), np.nan)

    @property
    def alarm(self) -> Fault | None:
        """What is wrong with an actuator just now, if anything is."""
        if self.port.problem:
            name = self.driver.setup.name
            return fault("BUS_LOST", f"the bus {name!r} is down: {self.port.problem}", bus=name)
        return self._first_of(self.driver.alarms) or self._discord

    def forgive(self, state: JointState) -> None:
        """Have the actuators that have tripped start again, from where they now are."""
        if columns := list(self.port.trips()):
            for coupled, _ in self._mechanism.couplings:
                columns += list(coupled) * bool(set(coupled) & set(columns))
            state.seat(np.unique(self.joints[columns]))
            self.port.forgive()

    def read(self, state: JointState, now: float) -> None:
        """Update the joints' readings. One whose actuator did not answer keeps its last."""
        readings = self.port.read(now)
        self.readings = readings if self._wrap is None else self._unwrap(readings, self._wrap)
        sensed, self._discord = self.mapping.to_joints(self.readings), None
        for team in self._teams:
            self._merge(sensed, team)
        if all_set(answered := np.isfinite(sensed[POSITION])):
            state.cells[self._sensed_cells] = sensed
        else:
            state.cells[self._sensed_cells[:, answered]] = sensed[:, answered]

    def write(self, state: JointState) -> Fault | None:
        """Send the joints' output. If an actuator cannot take it, hold them all instead."""
        command, problem = state.cells[self._output_cells], self._discord
        if state.any_soft:
            command[:EFFORT, state.soft[self.joints]] = np.nan
        if problem:
            # Told to go to one place, they would strain against each other.
            column = self._mechanism.joints.index(str(problem.joint))
            command[:, self.joints == column] *= [[np.nan], [0], [np.nan]]
        command = self.mapping.to_actuators(command, state.board)
        if any_set(command > self._high) or any_set(command < self._low):
            problem, command = self._refuse(command, state)
        self._sent = command
        self.port.write(command)
        if not problem and (self.driver.alarms or self.driver.tripped or self.port.problem):
            return self.alarm or self._first_of(self.port.trips())
        return problem

    def _first_of(self, problems: dict[int, str]) -> Fault | None:
        for index, problem in tuple(problems.items()):
            name, joint = self._names(index)
            return fault(
                "ACTUATOR_ALARM", f"actuator {name!r} {problem}", joint=joint, actuator=name
            )
        return None

    def _names(self, index: int) -> tuple[str, str]:
        joint = self._mechanism.joints.names[self.joints[index]]
        return self.driver.setup.actuators[index].name, joint

    def _merge(self, sensed: Floats, team: Indices) -> None:
        """Give those of one joint their mean reading, or its sensors'; as old as the oldest."""
        own, driving = sensed[:, team], self._mechanism.shares[team] > 0
        seeing = own[:EFFORT] if all_set(driving) else own[:EFFORT, ~driving]
        position, velocity = seeing.mean(axis=1) + 0 * own[POSITION].sum()
        merged = position, velocity, own[EFFORT, driving].mean(), own[STAMP].min()
        sensed[:, team] = np.array(merged)[:, None]
        joints, column = self._mechanism.joints, int(self.joints[team[0]])
        if (gap := np.ptp(own[POSITION])) > (limit := joints.following_error[column]):
            names = " and ".join(repr(self._names(index)[0]) for index in team)
            problem = (
                f"{names} are {joints.show(column, gap)} apart on where {joints.names[column]!r} "
                "is, so they are only damped; check their `reversed` and `offset`"
            )
            facts = {"joint": joints.names[column], "value": gap, "limit": limit}
            self._discord = fault("ACTUATORS_DISAGREE", problem, **facts)

    def _refuse(self, command: Floats, state: JointState) -> tuple[Fault, Floats]:
        row, column = np.argwhere((command > self._high) | (command < self._low))[0]
        (name, joint), value, what = self._names(column), command[row, column], FIELDS[row]
        limit = (self._high if value > self._high[row, column] else self._low)[row, column]
        held = self._sent.copy()
        held[VELOCITY] *= 0
        held[EFFORT] = np.nan
        # The joints' command goes back too, or it would stay beyond what can be sent.
        last = self.mapping.to_joints(np.array([*held, held[VELOCITY]]))[POSITION]
        last = np.where(np.isnan(last), state.position[self.joints], last)
        state.commanded_position[self.joints] = state.wanted_position[self.joints] = last
        state.commanded_velocity[self.joints] = 0
        if math.isinf(value):
            how = self.mapping.failures.get((row, column), "gave no number")
            problem = f"the {what} shaper of {name!r} {how}; mend it"
            return fault("SHAPER", problem, joint=joint, actuator=name), held
        if row == POSITION and self.driver.wrap[column] and np.isnan(self._sent[row, column]):
            problem = (
                f"actuator {name!r} has been turned past its encoder's seam; disable, turn it back"
            )
            return fault("ACTUATOR_LIMIT", f"{problem} or calibrate it", joint=joint), held
        problem = (
            f"actuator {name!r} cannot take a {what} of {value:.5g}, as its limit is "
            f"{limit:.5g}; correct the limits or the transmission of {joint!r}"
        )
        return fault("ACTUATOR_LIMIT", problem, joint=joint, value=value, limit=limit), held

    def _unwrap(self, readings: Floats, wrap: Floats) -> Floats:
        readings = readings.copy()
        turns = np.round((self._unwrapped - readings[POSITION]) / np.where(wrap == 0, 1, wrap))
        readings[POSITION] += np.nan_to_num(turns) * wrap
        np.copyto(self._unwrapped, readings[POSITION], where=np.isfinite(readings[POSITION]))
        return readings
