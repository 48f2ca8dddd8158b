"""The joints that a config says are grippers."""

import numpy as np

from motiond._joints import Joints
from motiond._units import Quantity
from motiond.config.document import Document
from motiond.config.limits import require_joint
from motiond.config.schema import Config
from motiond.errors import Invalid
from motiond.model import Model
from motiond.motion._grippers import Gripper
from motiond_client.errors import OutOfLimits


def resolve_grippers(
    document: Document, config: Config, model: Model, joints: Joints
) -> tuple[Gripper, ...]:
    """Return the grippers, in the config's order."""
    grippers: list[Gripper] = []
    for name, section in config.grippers.items():
        with document.at("grippers", name):
            require_joint(joint_name := section.joint or name, model, joints.names)
            index = joints.index(joint_name)
            if any(other.index == index for other in grippers):
                raise Invalid(f"{joint_name!r} is already a gripper; keep one")
            joint = joints.select(np.array([index]))
            ends = _pair(joint, section.open, section.closed, "open and closed")
            efforts = _pair(
                joint, section.open_effort, section.close_effort, "open_effort and close_effort"
            )
            if not (ends or efforts):
                raise Invalid(
                    "give its positions, open and closed; or open_effort and close_effort"
                )
            try:
                if ends:
                    inside = np.clip(0.0, joint.lower, joint.upper)
                    low, high = (joint.allowed_positions(np.array([e]), inside)[0] for e in ends)
                    ends = float(low), float(high)
                for effort in efforts or ():
                    joint.allowed_efforts(np.array([effort]))
            except OutOfLimits as error:
                raise Invalid(str(error)) from None
        grippers.append(Gripper(name, index, ends, efforts))
    return tuple(grippers)


def _pair(
    joint: Joints, first: Quantity | None, second: Quantity | None, keys: str
) -> tuple[float, float] | None:
    if first is None and second is None:
        return None
    if first is None or second is None or first.value == second.value:
        raise Invalid(f"give both of {keys}, and make them differ")
    name, sliding = joint.names[0], bool(joint.sliding[0])
    return first.of(name, sliding), second.of(name, sliding)
