"""A loaded robot as plain data, with every default filled in."""

import math
from dataclasses import asdict
from typing import Any

from motiond._units import unit_of
from motiond.config.robot import Filter, Robot

LIMITS = ("lower", "upper", "velocity", "acceleration", "jerk", "effort")
DELTAS = ("following_error", "interpolation_delta", "on_target_delta")
TIP_DELTAS = tuple(
    f"tip_{when}_{what}" for what in ("delta", "angle") for when in ("interpolation", "on_target")
)


def summarise(robot: Robot | Filter) -> dict[str, Any]:
    """Return what `motiond check --json` prints. A limit that does not exist is None."""
    common = {
        "name": robot.name,
        "joystick": robot.joystick and robot.joystick.model_dump(mode="json", exclude={"preset"}),
        "logs": robot.config.logs.model_dump() | {"folder": str(robot.log_folder.resolve())},
    }
    return common | _robot(robot) if isinstance(robot, Robot) else common


def _robot(robot: Robot) -> dict[str, Any]:
    config, joints = robot.config, robot.joints
    rows = []
    for index, name in enumerate(joints.names):
        values = {key: float(getattr(joints, key)[index]) for key in (*LIMITS, *DELTAS)}
        finite = {key: value if math.isfinite(value) else None for key, value in values.items()}
        unit = unit_of(bool(joints.sliding[index]))
        rows.append({"name": name, "kind": joints.kind(index), "unit": unit, **finite})
    buses, transmissions = [], []
    for bus in robot.buses:
        mechanism, names = bus.setup._mechanism, [each.name for each in bus.setup.actuators]
        buses.append(
            {
                "name": bus.setup.name,
                "driver": bus.driver_name,
                "simulated": bus.driver.simulated,
                "actuators": names,
                "options": bus.setup.options.model_dump(mode="json"),
            }
        )
        for name, joint, gear in zip(names, mechanism.driven, mechanism.transmissions, strict=True):
            transmissions.append({"joint": joints.names[joint], "actuator": name, **asdict(gear)})
    return {
        "rate": config.rate,
        "joints": rows,
        "mimics": {joint.name: joint.mimic.leader for joint in robot.model._moving if joint.mimic},
        "tips": list(robot.limbs.tips),
        "base_frame": robot.model.base_frame.tolist(),
        "poses": robot.poses,
        "start_pose": config.start_pose,
        "buses": buses,
        "transmissions": transmissions,
        "plugins": {
            each.name: {
                "type": each.type,
                "enabled": each.enabled,
                "ramp_time": each.ramp_time,
                "options": each.plugin.options.model_dump(mode="json", exclude_none=True),
            }
            for each in robot.plugins
        },
        "grippers": {
            each.name: {
                "joint": joints.names[each.index],
                **dict(zip(("open", "closed"), each.ends or (), strict=False)),
                **dict(zip(("open_effort", "close_effort"), each.efforts or (), strict=False)),
            }
            for each in robot.grippers
        },
        "keep_out": config.keep_out.model_dump(mode="json")
        | {"self_collision": bool(robot.contacts and robot.contacts.pairs)},
        "syncer": {"stall_timeout": config.syncer.stall_timeout}
        | {key: getattr(config.syncer, key).value for key in TIP_DELTAS},
        "safety": config.safety.model_dump() | {"feedback_timeout": robot.feedback_timeout},
        "shutdown": config.shutdown.model_dump(),
        "realtime": config.realtime.model_dump(),
        "notes": list(robot.notes),
    }
