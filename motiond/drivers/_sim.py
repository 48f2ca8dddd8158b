"""Actuators in MuJoCo physics, which go wrong on request."""

import math
from dataclasses import dataclass
from typing import Literal

import mujoco
import numpy as np

from motiond._arrays import EFFORT, POSITION, VELOCITY, Floats
from motiond._settings import Angles, Section
from motiond._spatial import rotation_from_rpy
from motiond.drivers._base import BusSetup, SteppedDriver
from motiond.drivers._physics import build_physics

# A lock is an enormous damping, integrated implicitly. A constraint would give, and buzz.
_LOCK = 1e9

DisturbanceKind = Literal["jam", "slow", "push", "drop_feedback", "place", "release", "carry"]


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


class SimOptions(Section):
    """With `brakes` off, the robot falls when it is disabled. Only its IMUs know of a `tilt`."""

    brakes: bool = True
    tilt: Angles = (0.0, 0.0, 0.0)


class SimDriver(SteppedDriver):
    """A servo for each joint, under gravity, friction and its effort limit.

    Like an industrial drive, a servo makes up for its load by itself, until it is sent an effort.
    """

    Options = SimOptions
    simulated = True
    holds_without_daemon = True
    has_imus = True

    def __init__(self, setup: BusSetup) -> None:
        super().__init__(setup)
        assert isinstance(setup.options, SimOptions)
        self._mechanism = mechanism = setup._mechanism
        self._brakes = setup.options.brakes
        self._physics = physics = build_physics(mechanism, setup.period)
        self._model, self._data = physics.model, mujoco.MjData(physics.model)
        self._qpos, self._qvel, self._ctrl = self._data.qpos, self._data.qvel, self._data.ctrl
        self._bias, self._force = self._data.qfrc_bias, self._data.actuator_force
        self._tilt = rotation_from_rpy(*setup.options.tilt)
        self._model.opt.gravity = self._model.opt.gravity.dot(self._tilt)
        self._housings = [mechanism.housing(index) for index in range(len(setup.actuators))]
        self._shares = mechanism.shares()
        self._tip_pushes: dict[int, tuple[TipPush, float]] = {}
        self._free_damping = self._model.dof_damping.copy()

        self._dofs = physics.dofs[mechanism.in_model()]
        self._ratio = np.array([gear.ratio for gear in mechanism.transmissions])
        self._zero = self._ratio * [gear.offset for gear in mechanism.transmissions]
        self._coupling = mechanism.model._coupling[:, mechanism.in_model()]
        # MuJoCo's joints differ from the model's where the description has a gear of its own.
        self._gear = 1 / self._coupling[self._dofs, np.arange(len(self._dofs))]
        self._sensing = self._ratio * self._gear
        self._readings: Floats = np.zeros((3, len(self._dofs)))
        self._given = np.zeros((3, len(self._dofs)), dtype=np.bool_)
        self._faults: dict[tuple[int, str], tuple[float, float]] = {}
        self._now = 0.0

        self._qpos[:] = mechanism.model._coupling @ mechanism.start + mechanism.model._offset
        self._configure()
        mujoco.mj_forward(self._model, self._data)

    def read(self, now: float) -> Floats:
        self._now = now
        if now >= self._next_recovery:
            self._faults = {key: fault for key, fault in self._faults.items() if fault[1] > now}
            self._tip_pushes = {k: each for k, each in self._tip_pushes.items() if each[1] > now}
            self._configure()
        readings = self._readings
        readings[POSITION] = self._qpos[self._dofs] * self._sensing - self._zero
        readings[VELOCITY] = self._qvel[self._dofs] * self._sensing
        readings[EFFORT] = self._force
        if self._mute:
            readings[:, self._mute] = np.nan
        return readings

    def write(self, command: Floats) -> None:
        given = command == command
        if given.tobytes() != self._given.tobytes():
            self._given = given
            self._configure()
        # MuJoCo itself subtracts the gains times the measured state, on every physics step.
        terms = np.where(given, command, 0) * self._gains
        load = self._bias.dot(self._load_sharing) + self._at_zero
        self._ctrl[:] = terms[POSITION] + terms[VELOCITY] + terms[EFFORT] + load
        if self._any_balanced or self._tip_pushes:
            model, data, applied = self._model, self._data, self._data.qfrc_applied
            applied[:] = self._pushes + self._bias * self._balanced
            for body, (push, _) in self._tip_pushes.items():
                mujoco.mj_applyFT(
                    model, data, push.force, push.torque, data.xpos[body], body, applied
                )
        mujoco.mj_step(self._model, self._data, self._physics.substeps)

    def orientation(self, actuator: int) -> Floats:
        rotation: Floats = self._tilt.dot(self._data.xmat[self._housings[actuator]].reshape(3, 3))
        return rotation

    def disturb(self, joint: int, disturbance: Disturbance, push: TipPush | None = None) -> None:
        """Apply a fault to a joint, given by its column among the robot's."""
        actuator = self._mechanism.driven.index(joint)
        if push:
            self._tip_pushes[push.body] = push, self._now + disturbance.duration
        elif disturbance.kind == "release":
            self._tip_pushes.clear()
            self._faults = {key: fault for key, fault in self._faults.items() if key[0] != actuator}
        elif disturbance.kind == "place":
            moved = self._coupling[:, actuator]
            here = self._qpos[self._dofs[actuator]] * self._gear[actuator]
            self._qpos += moved * (disturbance.value - here)
            self._qvel[moved != 0] = 0
        else:
            until = self._now + disturbance.duration
            self._faults[actuator, disturbance.kind] = disturbance.value, until
        self._configure()

    def _configure(self) -> None:
        """Set the model up for the fields that are being commanded, and for the faults."""
        physics, given, dofs = self._physics, self._given, self._dofs
        damping = self._free_damping.copy()
        stiffness = physics.stiffness * given[POSITION]
        servo_damping = physics.damping * (given[POSITION] | given[VELOCITY])
        self._model.actuator_biasprm[:, 1] = -stiffness
        self._model.actuator_biasprm[:, 2] = -servo_damping
        drag = damping.dot(self._coupling**2) * self._shares / self._ratio**2
        self._gains = np.array([stiffness, servo_damping + drag, np.ones(len(dofs))])
        self._at_zero = stiffness * self._zero
        holding = given[POSITION] & ~given[EFFORT]
        self._load_sharing = self._coupling * holding * self._shares / self._ratio
        self._load_sharing[physics.counterbalanced] = 0
        # Whoever sends an effort has only the description to go by, and that has no springs.
        self._balanced = np.zeros(len(damping))
        self._balanced[physics.counterbalanced] = 1
        self._balanced[dofs[given[EFFORT]]] = 0
        self._any_balanced = bool(self._balanced.any())

        locked = np.zeros(len(damping), dtype=np.bool_)
        locked[physics.dofs] = True
        locked[dofs] = ~given.any(axis=0) & self._brakes
        self._pushes = np.zeros(len(damping))
        self._mute: list[int] = []
        joints = self._mechanism.joints
        for (actuator, kind), (value, _) in self._faults.items():
            dof, column = dofs[actuator], self._mechanism.driven[actuator]
            if kind == "jam":
                locked[dof] = True
            elif kind == "slow":
                drag = joints.effort[column] / (value * joints.velocity[column])
                damping[dof] += drag * self._gear[actuator] ** 2
            elif kind == "push":
                self._pushes[dof] = value * self._gear[actuator]
            else:
                self._mute.append(actuator)
        ends = [until for _, until in (*self._faults.values(), *self._tip_pushes.values())]
        self._next_recovery = min(ends, default=math.inf)
        self._data.qfrc_applied[:] = self._pushes
        self._qvel[locked] = 0
        self._model.dof_damping[:] = damping + _LOCK * locked
