"""What does not change about a robot, as a message."""

import math
from collections.abc import Iterator
from importlib.metadata import version

import numpy as np

from motiond.config.robot import Filter, Robot
from motiond.model._tree import Body, JointKind
from motiond.rpc.geometry import matrix_message, vector_message
from motiond_client.v1 import robot_pb2 as pb

_SIZES = {"sphere": 1, "cylinder": 2, "capsule": 2, "box": 3, "ellipsoid": 3}


def _shapes(body: Body) -> Iterator[pb.Shape]:
    exact = [shape for shape in body.shapes if shape.kind in _SIZES]
    for shape in exact:
        kind = pb.ShapeKind.Value(f"SHAPE_KIND_{shape.kind.upper()}")
        yield pb.Shape(
            kind=kind, origin=matrix_message(shape.origin), size=shape.size[: _SIZES[shape.kind]]
        )
    # A foot often has only a small sphere at each corner.
    largest = max((max(shape.size) for shape in exact if len(exact) == len(body.shapes)), default=0)
    if (box := body.inertial.as_box()) and largest < max(box.size) / 5:
        origin = matrix_message(box.origin)
        yield pb.Shape(kind=pb.SHAPE_KIND_BOX, origin=origin, size=box.size, estimated=True)


def _links(robot: Robot) -> Iterator[pb.Link]:
    model, still = robot.model, robot.limbs.whole(np.zeros(len(robot.joints)))
    for body in model._tree.bodies:
        parent, drive = None if body.parent < 0 else model.frames[body.parent], None
        if joint := body.joint:
            row = next(row for row, each in enumerate(model._moving) if each is joint)
            leader = joint.mimic.leader if joint.mimic else joint.name
            drive = pb.LinkDrive(
                joint=leader,
                slides=joint.kind is JointKind.PRISMATIC,
                axis=vector_message(joint.axis),
                multiplier=model._coupling[row].sum() * (leader in robot.joints.names),
                offset=model._coupling[row] @ still + model._offset[row],
            )
        yield pb.Link(
            name=body.name,
            parent=parent,
            origin=matrix_message(body.origin),
            mass=body.inertial.mass,
            drive=drive,
            shapes=_shapes(body),
        )


def describe(robot: Robot | Filter) -> pb.DescribeResponse:
    """Return what does not change."""
    if isinstance(robot, Filter):
        return pb.DescribeResponse(name=robot.name, version=version("motiond"))
    joints = robot.joints
    description = pb.DescribeResponse(
        name=robot.name,
        rate=robot.config.rate,
        poses=[pb.NamedPose(name=name, positions=pose) for name, pose in robot.poses.items()],
        command_lifetime=robot.config.safety.command_lifetime,
        notes=robot.notes,
        version=version("motiond"),
        links=_links(robot),
        tips=robot.limbs.tips,
        groups=[pb.JointGroup(name=name, joints=some) for name, some in joints.groups.items()],
    )
    for i, name in enumerate(joints.names):
        description.joints.add(
            name=name,
            kind=f"JOINT_KIND_{joints.kind(i).upper()}",
            lower=joints.lower[i] if math.isfinite(joints.lower[i]) else None,
            upper=joints.upper[i] if math.isfinite(joints.upper[i]) else None,
            max_velocity=joints.velocity[i],
            max_acceleration=joints.acceleration[i],
            max_jerk=joints.jerk[i],
            max_effort=joints.effort[i],
            following_error=joints.following_error[i],
            interpolation_delta=joints.interpolation_delta[i],
            on_target_delta=joints.on_target_delta[i],
            actuators=robot.actuators_of([name]),
        )
    for each in robot.grippers:
        joint = joints.names[each.index]
        description.grippers.add(name=each.name, joint=joint, by_effort=bool(each.efforts))
    for bus in robot.buses:
        description.buses.add(
            name=bus.setup.name,
            driver=bus.driver_name,
            simulated=bus.driver.simulated,
            actuators=[actuator.name for actuator in bus.setup.actuators],
            settings=sorted(bus.driver.settings),
            readings=sorted(
                {"position", "receive_time", *bus.driver.readings}
                | ({"orientation"} if bus.driver.has_imus else set())
            ),
            actions=sorted(bus.driver.actions),
            takes_effort=bus.driver.takes_effort,
        )
    return description
