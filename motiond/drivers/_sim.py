"""Actuators in MuJoCo physics, which go wrong on request."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import mujoco
import numpy as np

from motiond._arrays import EFFORT, POSITION, VELOCITY, Floats, any_set, clip
from motiond._settings import Angles, RampTime
from motiond._spatial import rotation_from_rpy
from motiond.drivers._base import BusSetup
from motiond.drivers._firmware import STEP, Firmware
from motiond.drivers._physics import build_physics
from motiond.drivers._protection import DEFAULTS, Protection
from motiond.drivers._sensors import Sensors, inertial
from motiond.drivers._settings import ALL_READINGS, ALL_SETTINGS, Values
from motiond.drivers._simulated import Simulated, SimulatedOptions

# A lock is an enormous damping, integrated implicitly. A constraint would give, and buzz.
_LOCK = 1e9
_HEAT_EVERY, _REBOOT_TIME = 0.1, 0.3
_WIND_UP = 0.05
"""How far an actuator's spring is taken to deflect at its effort limit [rad]."""

DisturbanceKind = Literal[
    "jam", "slow", "push", "drop_feedback", "motion_stop", "place", "release", "carry"
]


@dataclass(frozen=True)
class Disturbance:
    """Something done to one simulated joint.

    `value` is the fraction of its speed limit for "slow", an effort for "push" and a position
    for "place". "carry" goes with a `TipPush`. "release" ends all of the others, which otherwise
    last for `duration` seconds.
    """

    kind: DisturbanceKind
    value: float = 0.0
    duration: float = math.inf


@dataclass(frozen=True)
class TipPush:
    """A force and a torque in world axes, at the origin of the body with this number."""

    body: int
    force: Floats
    torque: Floats


class SimOptions(SimulatedOptions):
    """With `brakes` off, the robot falls when it is disabled. Only its IMUs know of a `tilt`.

    A real robot is enabled on its rest, and this one in mid-air. So as if by a hand, joints that
    have been given gains can be `steadied`, less and less, for some seconds after enabling.
    """

    brakes: bool = True
    tilt: Angles = (0.0, 0.0, 0.0)
    steadied: RampTime = 0.0


class SimDriver(Simulated):
    """A servo for each joint, under gravity, friction and its effort limit.

    Like an industrial drive, a servo makes up for its load by itself, until it is sent an effort.
    One that is given gains is run by `Firmware` instead, and makes up for nothing.
    """

    Options = SimOptions
    settings = ALL_SETTINGS
    readings = frozenset(ALL_READINGS) - {"deflection_velocity", "transmit_time"}

    def __init__(self, setup: BusSetup) -> None:
        super().__init__(setup)
        assert isinstance(setup.options, SimOptions)
        self._mechanism = mechanism = setup._mechanism
        self._brakes, count = setup.options.brakes, len(setup.actuators)
        self._physics = physics = build_physics(mechanism, setup.period)
        self._model, self._data = physics.model, mujoco.MjData(physics.model)
        self._qpos, self._qvel, self._ctrl = self._data.qpos, self._data.qvel, self._data.ctrl
        self._bias, self._force = self._data.qfrc_bias, self._data.actuator_force
        self._tilt = rotation_from_rpy(*setup.options.tilt)
        self._model.opt.gravity = self._model.opt.gravity.dot(self._tilt)
        self._housings = [mechanism.housing(index) for index in range(count)]
        self._free_damping = self._model.dof_damping.copy()
        self._zero, self._effort_zero = mechanism.linear.zero.copy(), np.zeros(count)

        self._fine_steps = math.ceil(setup.period / STEP - 1e-9)
        limits, step = mechanism.actuator_limits(), setup.period / self._fine_steps
        self._firmware = Firmware(limits, physics.stiffness, physics.damping, step)
        for values, gains, effort in zip(
            self._values, self._firmware.defaults, limits[1], strict=True
        ):
            values |= gains | DEFAULTS | {"spring_constant": float(effort) / _WIND_UP}
            values["accel_includes_gravity"] = True
        self._saved = [dict(values) for values in self._values]
        self._protection = Protection(self._values, self.alarms, setup.period)
        self._sensors, self._most = Sensors(self._firmware, self._protection), limits[1]

        self._readings: Floats = np.zeros((3, count))
        self._given = np.zeros((3, count), dtype=np.bool_)
        self._faults: dict[tuple[int, str], tuple[float, float]] = {}
        self._tip_pushes: dict[int, tuple[TipPush, float]] = {}
        self._now = self._heated = 0.0
        self._steps = 0
        self._steadied, self._hand = setup.options.steadied, 0.0
        self._qpos[:] = mechanism.model._coupling @ mechanism.start + mechanism.model._offset
        self._configure()
        mujoco.mj_forward(self._model, self._data)

    def read(self, now: float) -> Floats:
        self._now = now
        if now >= self._next_recovery:
            self._faults = {key: fault for key, fault in self._faults.items() if fault[1] > now}
            self._tip_pushes = {k: each for k, each in self._tip_pushes.items() if each[1] > now}
            self._configure()
        if now >= self._heated + _HEAT_EVERY:
            self._sensors.heat(self._force, min(now - self._heated, 1.0))
            self._heated = now
        readings = self._sense()
        if self._mute:
            readings[:, self._mute] = np.nan
        return readings

    def write(self, command: Floats) -> None:
        if self._protection.is_needed:
            command = self._protection.restrain(command, self._sense()[POSITION])
        given = command == command
        if given.tobytes() != self._given.tobytes():
            self._hand = self._hand if any_set(self._given) else self._steadied
            self._given = given
            self._configure()
        # MuJoCo itself subtracts the gains times the measured state, on every physics step.
        terms = np.where(given, command, 0) * self._gains
        load = self._bias.dot(self._load_sharing) + self._at_zero
        self._ctrl[:] = terms[POSITION] + terms[VELOCITY] + terms[EFFORT] + load
        model, data, self._steps = self._model, self._data, self._steps + 1
        if self._any_balanced or self._tip_pushes or self._hand:
            applied = data.qfrc_applied
            applied[:] = self._pushes + self._bias * self._balanced
            if self._hand:
                self._hand = max(self._hand - self.setup.period, 0.0)
                held = self._firmware.tuned @ (self._physics.sensing != 0) & ~self._balanced
                applied += self._bias * held * (self._hand / self._steadied)
            for body, (push, _) in self._tip_pushes.items():
                mujoco.mj_applyFT(
                    model, data, push.force, push.torque, data.xpos[body], body, applied
                )
        if not self._firmware.any_tuned:
            mujoco.mj_step(model, data, self._physics.substeps)
            return
        for _ in range(self._fine_steps):
            efforts = self._firmware.efforts(command, self._sense()) + self._effort_zero
            np.copyto(self._ctrl, efforts, where=self._firmware.tuned)
            mujoco.mj_step(model, data)

    def orientation(self, actuator: int) -> Floats:
        rotation: Floats = self._tilt.dot(self._data.xmat[self._housings[actuator]].reshape(3, 3))
        return rotation

    def answers(self, actuator: int) -> bool:
        return actuator not in self._mute and super().answers(actuator)

    def read_more(self, actuator: int, names: Collection[str]) -> Values:
        if not self.answers(actuator):
            return {}
        settings, commanded = self._values[actuator], any_set(self._given[:, actuator])
        values = self._sensors.read(actuator, self._sense(), settings, commanded)
        if "gyro" in names or "accelerometer" in names:
            body, weighs = self._housings[actuator], settings["accel_includes_gravity"]
            values |= inertial(self._model, self._data, body, weighs)
        clock = dict.fromkeys(("hardware_receive_time", "hardware_transmit_time"), self._data.time)
        return values | clock | {"sequence_number": self._steps}

    async def write_settings(self, actuator: int, values: Mapping[str, Any]) -> None:
        stored = dict(values)
        position, effort = (stored.pop(f"reference_{key}", None) for key in ("position", "effort"))
        await super().write_settings(actuator, stored)
        readings = self._sense()[:, actuator]
        self._zero[actuator] += 0 if position is None else readings[POSITION] - position
        self._effort_zero[actuator] += 0 if effort is None else readings[EFFORT] - effort
        self._firmware.configure(self._values)
        self._configure()

    async def reboot(self, actuator: int) -> None:
        await super().reboot(actuator)
        self._faults[self._mechanism.driven[actuator], "drop_feedback"] = (
            0,
            self._now + _REBOOT_TIME,
        )
        self._firmware.configure(self._values)
        self._configure()

    def disturb(self, joint: int, disturbance: Disturbance, push: TipPush | None = None) -> None:
        """Apply a fault to a joint, given by its column among the robot's."""
        if push:
            self._tip_pushes[push.body] = push, self._now + disturbance.duration
        elif disturbance.kind == "release":
            self._tip_pushes.clear()
            self._faults = {key: fault for key, fault in self._faults.items() if key[0] != joint}
        elif disturbance.kind == "place":
            moved, dof = self._physics.coupling[:, joint], self._physics.dofs[joint]
            self._qpos += moved * (disturbance.value - self._qpos[dof] / moved[dof])
            self._qvel[moved != 0] = 0
        else:
            until = self._now + disturbance.duration
            self._faults[joint, disturbance.kind] = disturbance.value, until
        self._configure()

    def _sense(self) -> Floats:
        readings, sensing = self._readings, self._physics.sensing
        np.subtract(sensing.dot(self._qpos), self._zero, out=readings[POSITION])
        sensing.dot(self._qvel, out=readings[VELOCITY])
        np.subtract(self._force, self._effort_zero, out=readings[EFFORT])
        return readings

    def _configure(self) -> None:
        """Set the model up for the fields that are being commanded, the settings and the faults."""
        physics, model, plain = self._physics, self._model, self._given & ~self._firmware.tuned
        stiffness = physics.stiffness * plain[POSITION]
        damping = physics.damping * (plain[POSITION] | plain[VELOCITY])
        model.actuator_biasprm[:, 1], model.actuator_biasprm[:, 2] = -stiffness, -damping
        self._gains = np.array([stiffness, damping + physics.drag, np.ones(len(damping))])
        self._at_zero = stiffness * self._zero + self._effort_zero * plain[EFFORT]
        self._load_sharing = physics.load_sharing * (plain[POSITION] & ~plain[EFFORT])
        steps = self._fine_steps if self._firmware.any_tuned else physics.substeps
        model.opt.timestep = self.setup.period / steps
        # Whoever sends an effort has only the description to go by, and that has no springs.
        self._balanced = physics.counterbalanced & ~(self._given[EFFORT] @ (physics.sensing != 0))
        self._any_balanced = any_set(self._balanced)
        self._apply_faults()
        low, high = self._protection.low[EFFORT], self._protection.high[EFFORT]
        model.actuator_forcerange[:] = clip(np.array([low, high]), -self._most, self._most).T

    def _apply_faults(self) -> None:
        physics, joints, driven = (
            self._physics,
            self._mechanism.joints,
            np.array(self._mechanism.driven),
        )
        moved = physics.sensing != 0
        locked = physics.independent & ~moved.any(axis=0)
        locked |= moved.any(axis=0) & ~(self._given.any(axis=0) @ moved) & self._brakes
        damping, self._pushes = self._free_damping.copy(), np.zeros(len(locked))
        mute, stopped = np.zeros((2, len(driven)), dtype=np.bool_)
        for (joint, kind), (value, _) in self._faults.items():
            dof = physics.dofs[joint]
            gear = 1 / physics.coupling[dof, joint]
            if kind == "jam":
                locked[dof] = True
            elif kind == "slow":
                damping[dof] += joints.effort[joint] / (value * joints.velocity[joint]) * gear**2
            elif kind == "push":
                self._pushes[dof] = value * gear
            else:
                (stopped if kind == "motion_stop" else mute)[driven == joint] = True
        self._mute: list[int] = np.flatnonzero(mute).tolist()
        self._protection.configure(stopped)
        ends = [until for _, until in (*self._faults.values(), *self._tip_pushes.values())]
        self._next_recovery = min(ends, default=math.inf)
        self._data.qfrc_applied[:] = self._pushes
        self._qvel[locked] = 0
        self._model.dof_damping[:] = damping + _LOCK * locked
