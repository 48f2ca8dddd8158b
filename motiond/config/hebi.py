"""Reads HEBI's robot config, `*.cfg.yaml`, as one of ours."""

import os
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from motiond._names import suggest
from motiond._notes import Notes
from motiond._settings import Gains6, RampTime, Section, beside, sized
from motiond._spatial import checked_rotation, rpy_of
from motiond.config.document import Document, Key
from motiond.config.kinematics import resolve_model
from motiond.config.schema import FASTEST_RATE, LONGEST_LIFETIME, SLOWEST_RATE, VERSION, Config
from motiond.errors import Invalid
from motiond.model import Model

_Names = Annotated[
    list[str],
    Field(min_length=1),
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
]
_Index = Annotated[int, Field(ge=0)]
_POSES = {"home_position": "home", "ik_seed_pos": "ik_seed"}
_SPOOL = {"position": [-1, 0], "velocity": 3}


class _File(Section):
    version: Literal["1", "1.0", "1.1"] | None = None
    families: _Names
    names: _Names
    hrdf: str
    gains: Annotated[
        dict[str, str], BeforeValidator(lambda v: {"default": v} if isinstance(v, str) else v)
    ] = Field(default_factory=dict)
    feedback_frequency: Annotated[float, Field(ge=SLOWEST_RATE, le=FASTEST_RATE)] = 100.0
    command_lifetime: Annotated[float, Field(ge=0, le=LONGEST_LIFETIME)] | None = None
    plugins: list[dict[str, Any]] = Field(default_factory=list)
    user_data: dict[str, Any] = Field(default_factory=dict)


class _UserData(Section):
    home_position: list[float] | None = None
    ik_seed_pos: list[float] | None = None
    has_gripper: bool | None = None
    gripper_name: str = "gripperSpool"
    gripper_open_effort: float = 1.0
    gripper_close_effort: float = -5.0


class _Plugin(Section):
    type: str
    name: str | None = None
    enabled: bool = True
    ramp_time: RampTime = 0.0


class _Gravity(_Plugin):
    imu_feedback_index: _Index = 0
    imu_frame_index: _Index = 0
    imu_rotation_offset: Annotated[list[float], sized(9, "nine numbers, by rows")] | None = None


class _Offset(_Plugin):
    offset: list[float]


class _Impedance(_Plugin):
    gains_in_end_effector_frame: bool = False
    kp: Gains6
    kd: Gains6
    ki: Gains6 | None = None
    i_clamp: Gains6 | None = None


class _Doubled(_Plugin):
    group_family: _Names
    group_name: Annotated[_Names, Field(max_length=1)]
    index: _Index
    mirror: bool = True


_PLUGINS: dict[str, tuple[type[_Plugin], str]] = {
    "GravityCompensationEffort": (_Gravity, "gravity"),
    "DynamicsCompensationEffort": (_Plugin, "dynamics"),
    "EffortOffset": (_Offset, "effort_offset"),
    "ImpedanceController": (_Impedance, "impedance"),
    "EndEffectorWrench": (_Plugin, "wrench"),
    "DoubledJointMirror": (_Doubled, ""),
    "DoubledJoint": (_Doubled, ""),
}


def is_hebi(document: Document) -> bool:
    """Return whether a YAML file is one of HEBI's."""
    return isinstance(document.data, dict) and bool({"hrdf", "families"} & document.data.keys())


def read_hebi(document: Document, notes: Notes) -> Config:
    """Return the same robot as a config. Later complaints point at the keys of this file."""
    return _Reader(document, notes).config()


class _Reader:
    def __init__(self, document: Document, notes: Notes) -> None:
        self._document, self._notes = document, notes
        self._file = file = document.parse(_File, document.data)
        self._names = [self._name(name) for name in file.names]
        document.aliases |= {("description",): ("hrdf",), ("rename_joints",): ("names",)}
        self._model: Model = resolve_model(document, Config(version=1, description=file.hrdf))[1]
        if len(self._names) != (count := len(self._model.joints)):
            problem = f"{file.hrdf} has {count} joints; give a name for each"
            raise document.error(("names",), problem)
        if len(file.families) not in (1, count):
            raise document.error(("families",), "give one family, or one for each name")

    def config(self) -> Config:
        file, document = self._file, self._document
        data: dict[str, Any] = {
            "version": VERSION,
            "name": document.path.name.partition(".cfg.")[0],
            "description": file.hrdf,
            "rename_joints": dict(zip(self._model.joints, self._names, strict=True)),
            "rate": file.feedback_frequency,
            "safety": {"command_lifetime": file.command_lifetime or None},
            "plugins": {},
            "transmissions": [],
            "actuators": {},
        }
        if file.command_lifetime == 0:
            self._notes.add(
                "commands always expire here, so this is the default", "command_lifetime"
            )
        for index, entry in enumerate(file.plugins):
            self._add_plugin(data, ("plugins", index), entry)
        data |= self._user_data()
        spools = data.get("extra_joints", [])
        families = zip(self._names, file.families * len(self._names), strict=False)
        data["actuators"] |= {name: {"family": self._name(family)} for name, family in families}
        data["actuators"] |= dict.fromkeys(spools, data["actuators"][self._names[0]])
        data["settings_files"] = self._gains({"default": self._names, "gripper": spools})
        ramps = [
            each["ramp_time"] for each in data["plugins"].values() if each["type"] == "gravity"
        ]
        data["buses"] = {"main": {"driver": "sim", "options": {"steadied": max(ramps, default=0)}}}
        return document.parse(Config, data)

    def _gains(self, actuators: dict[str, list[str]]) -> list[dict[str, object]]:
        files: list[dict[str, object]] = []
        for key, written in self._file.gains.items():
            if not actuators.get(key):
                self._notes.add(
                    "not sent at start; `motiond gains load` sends them", f"gains.{key}"
                )
            elif not os.path.isfile(beside(self._document.path, written)):
                self._notes.add(f"there is no {written}, so they are not sent", f"gains.{key}")
            else:
                self._document.aliases["settings_files", len(files)] = "gains", key
                files.append({"file": written, "actuators": actuators[key]})
        return files

    def _name(self, text: str) -> str:
        if (name := text.strip("\"' ")) != text:
            self._notes.add("a stray quote or space is no part of a name", name)
        return name

    def _add_plugin(self, data: dict[str, Any], key: Key, entry: dict[str, Any]) -> None:
        document, type_name = self._document, str(entry.get("type"))
        if type_name not in _PLUGINS:
            problem = f"motiond has no plugin like {type_name!r}; {suggest(type_name, _PLUGINS)}"
            raise document.error((*key, "type"), problem)
        schema, ours = _PLUGINS[type_name]
        plugin = document.parse(schema, entry, key)
        with document.at(*key):
            if isinstance(plugin, _Doubled):
                joint, gears = self._pick(self._names, plugin.index, "index"), data["transmissions"]
                twin = {"actuator": self._name(plugin.group_name[0]), "reversed": plugin.mirror}
                data["actuators"][twin["actuator"]] = {"family": self._name(plugin.group_family[0])}
                for gear in ({}, twin):
                    document.aliases["transmissions", len(gears)] = key
                    gears.append({"joint": joint, **gear})
                return
            if (name := plugin.name or ours) in data["plugins"]:
                raise Invalid(f"another plugin is already called {name!r}")
            document.aliases |= {("plugins", name): key, ("plugins", name, "options"): key}
            settings = plugin.model_dump(include={"enabled", "ramp_time"})
            data["plugins"][name] = {"type": ours, "options": self._options(plugin), **settings}

    def _options(self, plugin: _Plugin) -> dict[str, object]:
        if isinstance(plugin, _Gravity):
            inputs = self._model._tree.frames["input"]
            body, _ = self._pick(inputs, plugin.imu_frame_index, "imu_frame_index")
            mounting = np.reshape(plugin.imu_rotation_offset or np.eye(3), (3, 3))
            return {
                "imu": self._pick(self._names, plugin.imu_feedback_index, "imu_feedback_index"),
                "imu_frame": self._model.frames[max(body, 0)],
                "imu_rpy": rpy_of(checked_rotation(mounting, "imu_rotation_offset")),
            }
        if isinstance(plugin, _Offset):
            if len(plugin.offset) != len(self._names):
                raise Invalid(f"offset should have {len(self._names)} numbers, one for each name")
            return {"offset": dict(zip(self._names, plugin.offset, strict=True))}
        if isinstance(plugin, _Impedance):
            axes = "tool" if plugin.gains_in_end_effector_frame else "world"
            gains = plugin.model_dump(include={"kp", "kd", "ki", "i_clamp"}, exclude_none=True)
            # There it only adds effort, and it is for a program to turn the position loops off.
            return {**gains, "axes": axes, "position_loop": True}
        return {}

    def _user_data(self) -> dict[str, object]:
        given = {k: v for k, v in self._file.user_data.items() if k in _UserData.model_fields}
        user = self._document.parse(_UserData, given, ("user_data",))
        poses = {}
        for key, name in _POSES.items():
            if (positions := getattr(user, key)) and len(positions) == len(self._names):
                self._document.aliases["poses", name] = "user_data", key
                poses[name] = dict(zip(self._names, positions, strict=True))
            elif positions:
                self._notes.add("not a position for each joint, so no pose", key)
        data: dict[str, object] = {"poses": poses, "start_pose": next(iter(poses), None)}
        implied = any(key.startswith("gripper_") for key in given)
        if implied if user.has_gripper is None else user.has_gripper:
            spool = self._name(user.gripper_name)
            efforts = {"open_effort": user.gripper_open_effort}
            efforts["close_effort"] = user.gripper_close_effort
            limits = _SPOOL | {"effort": 2 * max(map(abs, efforts.values())) or None}
            data |= {"extra_joints": [spool], "joints": {spool: limits}}
            data["grippers"] = {"gripper": {"joint": spool, **efforts}}
            self._document.aliases |= {(key,): ("user_data",) for key in data if key != "poses"}
            self._notes.add("the gripper's travel is not known, so 1 rad at 3 rad/s", spool)
        return data

    def _pick(self, choices: Any, index: int, key: str) -> Any:
        if index >= len(choices):
            raise Invalid(f"{key} is {index}; count from 0 to {len(choices) - 1}")
        return choices[index]
