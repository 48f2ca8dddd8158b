"""Writes a robot out as a commented config that loads to the same robot."""

import json
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from motiond._settings import Section, beside
from motiond._units import Quantity
from motiond.config.robot import BUNDLED, Robot
from motiond.config.schema import VERSION
from motiond.config.summary import summarise

_SHARED_DELTAS = ("interpolation_delta", "on_target_delta")
_TEMPLATE = """\
# A motiond config. `motiond check` shows what it means, and `motiond serve` runs it.
# Numbers are in SI units unless they say otherwise: 45deg, 20mm, 90deg/s, 250ms.
version: {version}
name: {name}
description: {description}  # from this file's folder
{packages}  # ROS packages that are not in a folder nearby
{xacro_args}
{rename_joints}  # the rest of this file uses the new names
{extra_joints}  # motors that the description lacks
{base_frame}  # where the robot stands in the world
{payload}  # kg, at a point of a frame
{tips}  # the frames that tip goals and feedback mean by default
rate: {rate}  # Hz

# The joints to control, in the order of every array.
use_joints: {use_joints}

# Limits. Remove a line to take it from the description, or else from a default.
# Acceleration and jerk are seldom in a description: check them against the real robot.
joints:
{joints}

# Named positions of some or all joints, for `motiond move NAME`.
poses:
{poses}
{start_pose}  # where a simulation starts

# Each bus has a driver: sim is physics, and imitation echoes commands.
buses:
{buses}

# Without a transmission, a joint is driven directly by an actuator of its own name. With two,
# their actuators share its effort.
# actuator position = reduction * (joint position - offset), negated if reversed
transmissions:
{transmissions}

# Actuators that move joints together: a differential, or with a `matrix`, anything invertible.
couplings:
{couplings}

# What is done to an actuator's values on their way: scale and offset, polynomial, table, function.
remap:
{remap}

# How each actuator is found, and what it is sent at start. `motiond discover` lists them.
actuators:
{actuators}
{settings_files}  # gains and safety XML
lookup_timeout: {lookup_timeout}  # seconds to wait for all of them to answer
{offsets_file}  # where `motiond zero` saves

# Names for several joints at once: a list, or a family to look up.
groups:
{groups}

# Efforts added to every command: gravity, dynamics, effort_offset, wrench, impedance.
plugins:
{plugins}

# Joints that open and close: by position, or with open_effort and close_effort.
grippers:
{grippers}

keep_out:
  self_collision: {self_collision}  # by the description's collision shapes
  margin: {margin}  # the least gap between two parts, or to the floor
  {ignore}  # parts that may touch
  {floor}  # a height in the world
  {workspace}  # a box for the tips

# With `preset: gamepad`, hold the right bumper to drive; `motiond joystick` shows the numbers.
{joystick}

logs:
  {folder}
  file_size: {file_size}  # a log goes on in a new file at this size
  budget: {budget}  # for the whole folder
  when_full: {when_full}  # stop, or delete_oldest
  recent: {recent}  # seconds that are saved on a fault or an emergency stop

syncer:
  interpolation_delta: {interpolation_delta}  # how far a command may lead its sensor
  on_target_delta: {on_target_delta}  # how near its target a joint must end
  sliding_interpolation_delta: {sliding_interpolation_delta}
  sliding_on_target_delta: {sliding_on_target_delta}
  tip_interpolation_delta: {tip_interpolation_delta}
  tip_on_target_delta: {tip_on_target_delta}
  tip_interpolation_angle: {tip_interpolation_angle}
  tip_on_target_angle: {tip_on_target_angle}
  stall_timeout: {stall_timeout}  # seconds to wait for a joint that does not follow

safety:
  on_stop: {on_stop}  # after a stop or a fault has braked the robot: hold, or off
  feedback_timeout: {feedback_timeout}  # seconds of silence from a joint before a fault
  command_lifetime: {command_lifetime}  # seconds that a streamed command lasts

shutdown:
  action: {action}  # on SIGINT or SIGTERM: hold, damp, park or off
  {pose}  # where to park

# These need privileges. The daemon says whether each took effect.
realtime:
  {priority}  # SCHED_FIFO, from 1 to 99
  {lock_memory}
  {cpu}  # pin the loop to this processor
"""


def write_config(robot: Robot, folder: Path) -> str:
    """Return the text of a config that is to be saved in `folder`."""
    config, summary = robot.config, summarise(robot)
    start = robot.buses[0].setup._mechanism.start
    poses = robot.poses or {
        "home": {name: start[robot.model.joints.index(name)] for name in robot.joints.names}
    }
    deltas = {
        key: f"{getattr(config.syncer, key).value * scale:.12g}{unit}"
        for name in _SHARED_DELTAS
        for key, scale, unit in (
            (name, 180 / math.pi, "deg"),
            (f"sliding_{name}", 1000, "mm"),
            (f"tip_{name}", 1000, "mm"),
            (f"tip_{name.replace('delta', 'angle')}", 180 / math.pi, "deg"),
        )
    }
    first_pose = next(iter(poses))
    return _TEMPLATE.format(
        version=VERSION,
        name=_text(robot.name),
        description=_text(_path_from(folder, robot.description)),
        rate=_text(config.rate),
        use_joints=_text(list(robot.joints.names)),
        joints="\n".join(_joints(robot, summary)),
        poses="\n".join(_block(poses, 1)),
        start_pose=_optional("start_pose", config.start_pose, first_pose),
        buses="\n".join(_buses(robot, summary)),
        transmissions="\n".join(_transmissions(summary)),
        pose=_optional("pose", config.shutdown.pose, first_pose),
        priority=_optional("priority", config.realtime.priority, 80),
        lock_memory=_optional("lock_memory", config.realtime.lock_memory or None, True),
        cpu=_optional("cpu", config.realtime.cpu, 1),
        action=config.shutdown.action,
        **deltas,
        **{key: _text(value) for key, value in summary["safety"].items()},
        stall_timeout=_text(config.syncer.stall_timeout),
        **_kinematics(robot, folder),
        **_arm(robot, summary),
        **_actuators(robot, summary, folder),
        **_extras(robot, folder),
    )


def _kinematics(robot: Robot, folder: Path) -> dict[str, str]:
    config, tip = robot.config, (*robot.limbs.tips, robot.model.frames[-1])[0]
    packages = {
        name: _path_from(folder, robot.path.parent / at) for name, at in config.packages.items()
    }
    values = {
        "packages": (packages, {"my_description": "../my_description"}),
        "xacro_args": (config.xacro_args, {"side": "left"}),
        "rename_joints": (config.rename_joints, {robot.model.joints[0]: "new_name"}),
        "extra_joints": (config.extra_joints, ["spool"]),
        "base_frame": (config.base_frame, {"xyz": [0, 0, 0], "rpy": [0, 0, 0]}),
        "payload": (config.payload, {"mass": 0.5, "frame": tip, "centre": [0, 0, 0]}),
        "tips": (config.tips, list(robot.model.tips) or [tip]),
    }
    return {key: _optional(key, value or None, example) for key, (value, example) in values.items()}


def _arm(robot: Robot, summary: dict[str, Any]) -> dict[str, str]:
    zones, frames = robot.config.keep_out, robot.model.frames
    plugins = {name: summary["plugins"][name] for name in robot.config.plugins}
    gripper = {"joint": robot.joints.names[-1], "open": 1, "closed": 0}
    return {
        "plugins": "\n".join(_entries(plugins, {"gravity": {"ramp_time": 1}})),
        "grippers": "\n".join(_entries(summary["grippers"], {"hand": gripper})),
        "self_collision": _text(zones.self_collision),
        "margin": _text(zones.margin),
        "ignore": _optional("ignore", zones.ignore or None, [[frames[0], frames[-1]]]),
        "floor": _optional("floor", zones.floor, 0),
        "workspace": _optional("workspace", zones.workspace, {"min": [-1] * 3, "max": [1] * 3}),
    }


def _actuators(robot: Robot, summary: dict[str, Any], folder: Path) -> dict[str, str]:
    config, first, pair = robot.config, next(iter(summary["actuators"])), robot.joints.names[-2:]
    coupling = {"joints": pair, "actuators": ["left", "right"], "reduction": 1}
    shaper = {first: {"to_actuator": {"position": {"scale": 2, "offset": 0}}}}
    own = {name: each.model_dump(exclude_none=True) for name, each in config.actuators.items()}
    files = [
        each.model_dump(exclude_none=True)
        | {"file": _path_from(folder, beside(robot.path, each.file))}
        for each in config.settings_files
    ]
    saved = config.offsets_file or robot.offsets.any()
    couplings = [f"  - {_text(each)}" for each in summary["couplings"]]
    return {
        "couplings": "\n".join(couplings or [f"  # - {_text(coupling)}"]),
        "remap": "\n".join(_entries(summary["remap"], shaper)),
        "actuators": "\n".join(_entries(own, {first: {"settings": {"position": {"kp": 30}}}})),
        "settings_files": _optional("settings_files", files or None, [{"file": "gains.xml"}]),
        "lookup_timeout": _text(config.lookup_timeout),
        "offsets_file": _optional(
            "offsets_file",
            _path_from(folder, robot.offsets_file) if saved else None,
            "offsets.yaml",
        ),
        "groups": "\n".join(_entries(summary["groups"], {"wrist": pair})),
    }


def _extras(robot: Robot, folder: Path) -> dict[str, str]:
    logs, joystick = robot.config.logs, robot.config.joystick
    given = joystick and joystick.model_dump(exclude_unset=True)
    where = None if logs.folder is None else _path_from(folder, robot.log_folder)
    return {
        "joystick": _optional("joystick", given, {"preset": "gamepad", "drive": {}}),
        "folder": _optional("folder", where, "logs"),
        "file_size": f"{logs.file_size / 1e6:.12g}MB",
        "budget": f"{logs.budget / 1e9:.12g}GB",
        "when_full": logs.when_full,
        "recent": _text(logs.recent),
    }


def _entries(entries: dict[str, Any], example: dict[str, Any]) -> Iterator[str]:
    for name, value in (entries or example).items():
        yield f"  {'' if entries else '# '}{_text(name)}: {_text(value)}"


def _joints(robot: Robot, summary: dict[str, Any]) -> Iterator[str]:
    for joint in summary["joints"]:
        name, ends = joint["name"], [joint["lower"], joint["upper"]]
        yield f"  {_text(name)}:  # {joint['unit']}"
        if joint["kind"] == "continuous":
            yield "    continuous: true"
        elif None in ends:
            yield "    # position: [-1, 1]  # none in the description; real actuators need them"
        else:
            yield f"    position: {_text(ends)}"
        own = robot.config.joints.get(name)
        keys = ["velocity", "acceleration", "jerk", "effort", "following_error"]
        keys += [key for key in _SHARED_DELTAS if own and getattr(own, key)]
        yield from _block({key: joint[key] for key in keys}, 2)


def _buses(robot: Robot, summary: dict[str, Any]) -> Iterator[str]:
    for bus in summary["buses"]:
        listed = len(summary["buses"]) > 1 or bool(robot.config.settings_files)
        keys = ["driver", *["actuators"] * listed, *["rate"] * (bus["rate"] != summary["rate"])]
        keys.append("options")
        yield from _block({bus["name"]: {key: bus[key] for key in keys if bus[key]}}, 1)


def _transmissions(summary: dict[str, Any]) -> Iterator[str]:
    joint = summary["joints"][0]["name"]
    example = {
        "joint": joint,
        "actuator": "motor_1",
        "reduction": 50,
        "offset": 0,
        "reversed": True,
    }
    yield f"  # - {_text(example)}"
    driven = [gear["joint"] for gear in summary["transmissions"]]
    for gear in summary["transmissions"]:
        plain = list(gear.values())[1:] == [gear["joint"], 1, 0, False, False]
        if not plain or driven.count(gear["joint"]) > 1:
            yield f"  - {_text({k: v for k, v in gear.items() if v or k != 'sensor_only'})}"


def _path_from(folder: Path, file: Path) -> str:
    """Return a relative path if the two are near each other, so that they can move together."""
    file = file.resolve()
    relative = os.path.relpath(file, folder.resolve())
    return (
        str(file) if relative.startswith("../../../") or file.is_relative_to(BUNDLED) else relative
    )


def _optional(key: str, value: object, example: object) -> str:
    return f"# {key}: {_text(example)}" if value is None else f"{key}: {_text(value)}"


def _block(data: dict[str, Any], depth: int) -> Iterator[str]:
    for key, value in data.items():
        if isinstance(value, dict):
            yield f"{'  ' * depth}{_text(key)}:"
            yield from _block(value, depth + 1)
        else:
            yield f"{'  ' * depth}{_text(key)}: {_text(value)}"


def _text(value: object) -> str:
    """Return a value as one line of YAML."""
    if isinstance(value, Quantity):
        return _text(value.value)
    if isinstance(value, Section):
        return _text(dict(value))
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_text(key)}: {_text(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_text, value)) + "]"
    if isinstance(value, float):
        return f"{value:z.12g}"
    if (
        isinstance(value, str)
        and re.fullmatch(r"[\w./][\w./-]*", value)
        and value.lower() != "null"
    ):
        return value
    return json.dumps(value, ensure_ascii=False)
