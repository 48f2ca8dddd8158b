"""Turns a tree into a MuJoCo specification."""

import mujoco
import numpy as np

from motiond._arrays import Floats
from motiond._spatial import quaternion_of
from motiond.model._tree import Inertial, JointKind, Tree

# MuJoCo refuses a moving body with no mass. This little changes no result that matters.
_LEAST_MASS, _LEAST_INERTIA = 1e-10, 1e-13


def build_spec(tree: Tree) -> mujoco.MjSpec:
    """Return the bare mechanism: no limits, friction, actuators or ties between joints.

    Body `i` of the tree is MuJoCo's body `i + 1`, and the moving joints keep their order.
    """
    spec = mujoco.MjSpec()
    spec.compiler.degree = False
    spec.compiler.fusestatic = False
    spec.compiler.balanceinertia = True
    spec.compiler.boundmass, spec.compiler.boundinertia = _LEAST_MASS, _LEAST_INERTIA
    made: list[mujoco.MjsBody] = []
    for body in tree.bodies:
        parent = spec.worldbody if body.parent < 0 else made[body.parent]
        moments, axes = _principal(body.inertial)
        made.append(
            parent.add_body(
                pos=body.origin[:3, 3],
                quat=quaternion_of(body.origin[:3, :3]),
                explicitinertial=True,
                mass=max(body.inertial.mass, _LEAST_MASS),
                ipos=body.inertial.centre,
                iquat=quaternion_of(axes),
                inertia=moments,
            )
        )
        if body.joint is not None:
            slides = body.joint.kind is JointKind.PRISMATIC
            made[-1].add_joint(
                name=body.joint.name,
                type=mujoco.mjtJoint.mjJNT_SLIDE if slides else mujoco.mjtJoint.mjJNT_HINGE,
                axis=body.joint.axis,
            )
    return spec


def _principal(inertial: Inertial) -> tuple[Floats, Floats]:
    """Return the principal moments, made possible if need be, and their right-handed axes."""
    moments, axes = np.linalg.eigh(inertial.inertia)
    axes[:, 2] = np.cross(axes[:, 0], axes[:, 1])
    if inertial.is_possible:
        # A thin plate sits on the boundary, and rounding must not push it over.
        moments = np.maximum(moments, _LEAST_INERTIA)
        moments[2] = min(moments[2], moments[0] + moments[1])
    else:
        moments = np.full(3, np.abs(moments).mean())
    return moments, axes
