"""Builds the MuJoCo model of a robot with a geared servo on each joint, from any description."""

import math
from dataclasses import dataclass

import mujoco
import numpy as np

from motiond._arrays import Floats, Indices
from motiond.drivers._base import Mechanism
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
        dofs: The MuJoCo degree of freedom of each of the description's independent joints.
        counterbalanced: The degrees of freedom whose described effort cannot hold their load.
            The real robot must have springs or counterweights there, so this one has too.
    """

    model: mujoco.MjModel
    substeps: int
    dofs: Indices
    counterbalanced: Indices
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
    stiffness, damping = np.zeros((2, len(mechanism.driven)))
    shares = mechanism.shares()
    wiring = zip(mechanism.driven, mechanism.in_model(), mechanism.transmissions, strict=True)
    for actuator, (column, index, gear) in enumerate(wiring):
        described, effort = model._independent[index], joints.effort[column]
        sliding = described.kind is JointKind.PRISMATIC
        rotors[index] = max(rotors[index], effort / _FREE_ACCELERATION[sliding])
        inertia = (loads.inertia[index] + rotors[index]) * shares[actuator] / gear.ratio**2
        stiffness[actuator], damping[actuator] = inertia * _BANDWIDTH**2, 2 * inertia * _BANDWIDTH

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
        motor = spec.add_actuator(target=described.name, trntype=mujoco.mjtTrn.mjTRN_JOINT)
        motor.gear[0] = gear.ratio * described.gear
        motor.biastype = mujoco.mjtBias.mjBIAS_AFFINE
        motor.forcerange = np.array([-effort, effort]) * shares[actuator] / gear.reduction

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

    dofs = np.flatnonzero([joint.mimic is None for joint in model._moving])
    too_weak = loads.gravity > [joint.effort for joint in model._independent]
    return Physics(spec.compile(), substeps, dofs, dofs[too_weak], stiffness, damping)
