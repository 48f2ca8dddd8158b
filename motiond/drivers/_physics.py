"""Builds the MuJoCo model of a robot with a geared servo on each joint, from any description."""

import math
from dataclasses import dataclass

import mujoco
import numpy as np

from motiond._arrays import Flags, Floats, Indices
from motiond.drivers._mechanism import Mechanism
from motiond.model._spec import build_spec
from motiond.model._tree import JointKind

_LONGEST_STEP = 0.002
_BANDWIDTH = 60.0
"""The natural frequency of each critically damped servo under its heaviest load [rad/s]."""
# A geared motor's own inertia is what makes real joints easy to control, and what gives a
# description with no masses something to move. It is sized so that full effort gives at most
# this acceleration, and so that it is never lost beside the load.
_FREE_ACCELERATION = {False: 200.0, True: 10.0}
_SHARE_OF_LOAD = 0.15
_FRICTION_PER_EFFORT = 0.001
_STOP_BEYOND_LIMIT = {False: 0.02, True: 0.001}
_FAR = 1e6


@dataclass(frozen=True)
class Physics:
    """A compiled model. Gains are at the actuators, which keep the bus's order.

    Attributes:
        substeps: How many physics steps make one period.
        dofs: The MuJoCo degree of freedom of each of the robot's joints.
        coupling: From those joints' positions to all of MuJoCo's.
        sensing: From MuJoCo's to the actuators'.
        load_sharing: Takes a row of MuJoCo's loads to the efforts with which the actuators bear it.
        independent: The degrees of freedom that mimic none.
        counterbalanced: The degrees of freedom whose described effort cannot hold their load.
            The real robot must have springs or counterweights there, so this one has too.
        drag: The description's own damping, as each actuator feels it.
    """

    model: mujoco.MjModel
    substeps: int
    dofs: Indices
    coupling: Floats
    sensing: Floats
    load_sharing: Floats
    independent: Flags
    counterbalanced: Flags
    drag: Floats
    stiffness: Floats
    damping: Floats


def build_physics(mechanism: Mechanism, period: float) -> Physics:
    """Return the robot, with gains that let it stand still and track."""
    model, joints = mechanism.model, mechanism.joints
    spec = build_spec(model._tree)
    substeps = math.ceil(period / _LONGEST_STEP - 1e-9)
    spec.option.timestep = period / substeps
    spec.option.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    loads = model._peak_loads

    rotors = _SHARE_OF_LOAD * loads.inertia + 1e-6
    in_model = mechanism.in_model()
    for column in dict.fromkeys(mechanism.driven):
        index = in_model[column]
        described, effort = model._independent[index], joints.effort[column]
        sliding = described.kind is JointKind.PRISMATIC
        rotors[index] = max(rotors[index], effort / _FREE_ACCELERATION[sliding])
        joint = spec.joint(described.name)
        friction = max(described.friction, effort * _FRICTION_PER_EFFORT)
        joint.frictionloss = friction * abs(described.gear)
        lower = max(min(described.lower, joints.lower[column]), -_FAR)
        upper = min(max(described.upper, joints.upper[column]), _FAR)
        if joints.gripper[column] and math.isinf(described.upper - described.lower):
            lower, upper = max(joints.lower[column], -_FAR), min(joints.upper[column], _FAR)
        stops = lower - _STOP_BEYOND_LIMIT[sliding], upper + _STOP_BEYOND_LIMIT[sliding]
        joint.range = sorted(stop / described.gear for stop in stops)
        joint.solref_limit = 2 * _LONGEST_STEP, 1

    for described in model._moving:
        joint, mimic = spec.joint(described.name), described.mimic
        joint.damping[0] = described.damping
        if mimic is None:
            joint.armature = rotors[model.joints.index(described.name)] * described.gear**2
            continue
        joint.armature = 0.05 * rotors[model.joints.index(mimic.leader)] / (1 + mimic.multiplier**2)
        tie = spec.add_equality(
            type=mujoco.mjtEq.mjEQ_JOINT, name1=described.name, name2=mimic.leader
        )
        tie.data[:5] = mimic.offset, mimic.multiplier, 0, 0, 0
        tie.solref, tie.solimp[:2] = (2 * _LONGEST_STEP, 1), (0.999, 0.9999)

    independent = np.array([joint.mimic is None for joint in model._moving])
    counterbalanced = independent.copy()
    counterbalanced[independent] = loads.gravity > [joint.effort for joint in model._independent]
    dofs, coupling = np.flatnonzero(independent)[in_model], model._coupling[:, in_model]
    positions, efforts, _ = mechanism.linear
    sensing = np.zeros((len(positions), len(independent)))
    # MuJoCo's joints differ from the model's where the description has a gear of its own.
    sensing[:, dofs] = positions * [model._independent[index].gear for index in in_model]
    for number, (row, most) in enumerate(zip(sensing, mechanism.actuator_limits()[1], strict=True)):
        gears = {model._moving[dof].name: row[dof] for dof in np.flatnonzero(row)}
        _add_motor(spec, f"motor {number}", gears, most)

    felt = efforts**2 / np.where(mechanism.shares > 0, mechanism.shares, 1)[:, None]
    inertia = felt.dot((loads.inertia + rotors)[in_model])
    return Physics(
        model=spec.compile(),
        substeps=substeps,
        dofs=dofs,
        coupling=coupling,
        sensing=sensing,
        load_sharing=coupling.dot(efforts.T) * ~counterbalanced[:, None],
        independent=independent,
        counterbalanced=counterbalanced,
        drag=felt.dot(np.dot([joint.damping for joint in model._moving], coupling**2)),
        stiffness=inertia * _BANDWIDTH**2,
        damping=2 * inertia * _BANDWIDTH,
    )


def _add_motor(spec: mujoco.MjSpec, name: str, gears: dict[str, float], most: float) -> None:
    if len(gears) == 1:
        ((joint, gear),) = gears.items()
        motor = spec.add_actuator(target=joint, trntype=mujoco.mjtTrn.mjTRN_JOINT)
        motor.gear[0] = gear
    else:
        tendon = spec.add_tendon(name=name)
        for joint, gear in gears.items():
            tendon.wrap_joint(joint, gear)
        motor = spec.add_actuator(target=name, trntype=mujoco.mjtTrn.mjTRN_TENDON)
    motor.biastype, motor.forcerange = mujoco.mjtBias.mjBIAS_AFFINE, np.array([-most, most])
