"""A loaded robot as plain data, with every default filled in."""

import math
from dataclasses import asdict
from typing import Any

from motiond._units import unit_of
from motiond.config.robot import Filter, Robot
from motiond.drivers._settings import Values, nested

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


def _settings(values: Values) -> dict[str, Any]:
    """JSON has no infinity, so that is written as text."""
    return nested({k: str(v) if v in (-math.inf, math.inf) else v for k, v in values.items()})


def _robot(robot: Robot) -> dict[str, Any]:
    config, joints = robot.config, robot.joints
    rows = []
    for index, name in enumerate(joints.names):
        values = {key: float(getattr(joints, key)[index]) for key in (*LIMITS, *DELTAS)}
        finite = {key: value if math.isfinite(value) else None for key, value in values.items()}
        unit = unit_of(bool(joints.sliding[index]))
        rows.append({"name": name, "kind": joints.kind(index), "unit": unit, **finite})
    buses, transmissions, couplings = [], [], []
    for bus in robot.buses:
        mechanism, names = bus.setup._mechanism, [each.name for each in bus.setup.actuators]
        buses.append(
            {
                "name": bus.setup.name,
                "driver": bus.driver_name,
                "simulated": bus.driver.simulated,
                "actuators": names,
                "rate": 1 / bus.setup.interval if bus.setup.interval else config.rate,
                "options": bus.setup.options.model_dump(mode="json"),
            }
        )
        driven = [joints.names[column] for column in mechanism.driven]
        coupled = {int(index) for some, _ in mechanism.couplings for index in some}
        transmissions += [
            {"joint": driven[index], "actuator": names[index], **asdict(gear)}
            | {"sensor_only": index in mechanism.sensors}
            for index, gear in enumerate(mechanism.transmissions)
            if index not in coupled
        ]
        couplings += [
            {
                "joints": [driven[index] for index in some],
                "actuators": [names[index] for index in some],
                "matrix": coupling.matrix.tolist(),
                "offsets": coupling.offset.tolist(),
            }
            for some, coupling in mechanism.couplings
        ]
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
        "couplings": couplings,
        "remap": {
            name: each.model_dump(exclude_defaults=True) for name, each in config.remap.items()
        },
        "groups": {
            name: each if isinstance(each, list) else each.model_dump(exclude_defaults=True)
            for name, each in config.groups.items()
        },
        "actuators": {
            each.name: {"family": each.family, "address": each.address}
            | {"settings": _settings(robot.settings.get(each.name, {}))}
            for bus in robot.buses
            for each in bus.setup.actuators
        },
        "lookup_timeout": config.lookup_timeout,
        "offsets": dict(zip(joints.names, robot.offsets.tolist(), strict=True)),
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
