"""Loads whatever a user names as the robot, without touching any bus."""

import os
import zlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from motiond._arrays import Floats, frozen
from motiond._joints import Joints
from motiond._names import suggest
from motiond._notes import Notes
from motiond._settings import beside
from motiond._text import from_home
from motiond.config.actuators import resolve_settings
from motiond.config.buses import BusConfig, Overrides, require_effort, resolve_buses
from motiond.config.document import Document
from motiond.config.grippers import resolve_grippers
from motiond.config.groups import name_groups, with_groups_spelled_out
from motiond.config.hebi import is_hebi, read_hebi
from motiond.config.joystick import resolve_joystick
from motiond.config.keep_out import resolve_contacts
from motiond.config.kinematics import resolve_model, resolve_tip_deltas, resolve_tips
from motiond.config.limits import require_joint, resolve_joints
from motiond.config.offsets import load_offsets
from motiond.config.plugins import resolve_plugins
from motiond.config.schema import FASTEST_RATE, SLOWEST_RATE, VERSION, Config, FilterConfig
from motiond.drivers._settings import Values
from motiond.errors import FileError, Invalid
from motiond.joystick.settings import JoystickSection
from motiond.model import Model
from motiond.model._contacts import Contacts
from motiond.motion._curve import TipDeltas
from motiond.motion._grippers import Gripper
from motiond.motion._limbs import Limbs
from motiond.plugins._stack import PluginConfig
from motiond_client.errors import OutOfLimits

DEFAULT_ROBOT = "desk_arm"
CONFIG_SUFFIXES = (".yaml", ".yml")
_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel has the bundled robots inside the package, and a checkout has them beside it.
BUNDLED = _PACKAGE / "_configs" if (_PACKAGE / "_configs").is_dir() else _PACKAGE.parent / "configs"


@dataclass(frozen=True)
class Filter:
    """A config with a joystick and no robot."""

    name: str
    path: Path
    config: FilterConfig
    joystick: JoystickSection | None
    log_folder: Path


@dataclass(frozen=True)
class Robot:
    """Everything that the daemon needs to know, checked.

    Attributes:
        path: The config, or the description if there is no config.
        description: The description.
        tip_deltas: How far a tip's command may lead its sensors, and how near it must end.
        poses: Named positions of some or all of the joints.
        settings: What each actuator is sent at start.
        offsets: Each joint's, as they were in `offsets_file` when it was loaded.
        contacts: What checks the keep-out zones, if there is anything to check.
        joystick: With its preset and defaults filled in.
        notes: What had to be assumed.
    """

    name: str
    path: Path
    description: Path
    config: Config
    model: Model
    joints: Joints
    limbs: Limbs
    tip_deltas: tuple[TipDeltas, TipDeltas]
    poses: dict[str, dict[str, float]]
    buses: tuple[BusConfig, ...]
    settings: dict[str, Values]
    offsets: Floats
    offsets_file: Path
    plugins: tuple[PluginConfig, ...]
    grippers: tuple[Gripper, ...]
    contacts: Contacts | None
    joystick: JoystickSection | None
    log_folder: Path
    notes: tuple[str, ...]

    @property
    def period(self) -> float:
        """The control loop's period [s]."""
        return 1 / self.config.rate

    @property
    def feedback_timeout(self) -> float:
        """The age at which a reading is too old [s]."""
        return self.config.feedback_timeout

    def joints_of(self, actuators: Collection[str | None]) -> tuple[str, ...]:
        """Return the joints that these actuators move or measure, in the actuators' order."""
        moved = self._moved()
        return tuple(dict.fromkeys(j for name in actuators for j in moved.get(name or "", ())))

    def actuators_of(self, joints: Sequence[str]) -> list[str]:
        """Return the actuators that move or measure these joints, in the joints' order."""
        moved = self._moved()
        return list(dict.fromkeys(name for j in joints for name in moved if j in moved[name]))

    def _moved(self) -> dict[str, list[str]]:
        return {
            each.name: [self.joints.names[column] for column in np.flatnonzero(row)]
            for bus in self.buses
            for each, row in zip(bus.setup.actuators, bus.setup._mechanism.linear[0], strict=True)
        }


def load_robot(
    source: str | PathLike[str] | None = None,
    *,
    rate: float | None = None,
    driver: str | None = None,
    options: Mapping[str, str] | None = None,
) -> Robot:
    """As `load`, for where there must be a robot."""
    if isinstance(loaded := load(source, rate=rate, driver=driver, options=options), Filter):
        raise FileError(loaded.path, None, "this config has no robot; add a `description`")
    return loaded


def load(
    source: str | PathLike[str] | None = None,
    *,
    rate: float | None = None,
    driver: str | None = None,
    options: Mapping[str, str] | None = None,
    preset: str | None = None,
    log_folder: Path | None = None,
) -> Robot | Filter:
    """Load a config of ours or HEBI's, a bundled robot by its name, or a bare description.

    `rate` replaces the config's, and `driver` and `options` those of the buses. With a `preset`, a
    robot that has no joystick is driven by that one.
    """
    path, notes = _locate(DEFAULT_ROBOT if source is None else source), Notes()
    config: FilterConfig
    if path.suffix.lower() in CONFIG_SUFFIXES:
        document = Document(path)
        config = read_hebi(document, notes) if is_hebi(document) else _read(document)
    else:
        document = Document(path, empty=True)
        config = Config(version=VERSION, description=path.name)
    folder = from_home(log_folder or _log_folder(document, config)).absolute()
    if not isinstance(config, Config):
        if rate is not None or driver is not None or options:
            raise FileError(path, None, "this config has no robot, and so no rate and no driver")
        joystick = resolve_joystick(document, config.joystick or JoystickSection())
        return Filter(config.name or path.stem, path, config, joystick, folder)
    if preset and config.joystick and config.joystick.preset != preset:
        notes.add("the config's own joystick mapping is used, and not the preset", preset)
    elif preset and not config.joystick:
        usual = JoystickSection.model_validate({"preset": preset, "drive": {}})
        config = config.model_copy(update={"joystick": usual})
    if rate is not None:
        if not SLOWEST_RATE <= rate <= FASTEST_RATE:
            raise Invalid(f"a rate of {rate:g} Hz is outside {SLOWEST_RATE} to {FASTEST_RATE}")
        config = config.model_copy(update={"rate": rate})
    description, model = resolve_model(document, config)
    config = with_groups_spelled_out(document, config, model)

    joints = resolve_joints(document, config, model, notes)
    name_groups(document, config, joints, model)
    poses = _poses(document, config, model, joints)
    start = _start(model, joints, poses.get(config.start_pose or "", {}), notes)
    buses = resolve_buses(
        document, config, model, joints, start, Overrides(driver, options or {}), notes
    )
    limbs = Limbs(model, joints, start, resolve_tips(document, config, model))
    contacts = resolve_contacts(document, config, limbs, start)
    grippers, section = resolve_grippers(document, config, model, joints), config.joystick
    with document.at("grippers"):
        require_effort(buses, [each.index for each in grippers if each.efforts], "its efforts")
    offsets_file = _offsets_file(path, config)
    return Robot(
        name=config.name or model.name,
        path=path,
        description=description,
        config=config,
        model=model,
        joints=joints,
        limbs=limbs,
        tip_deltas=resolve_tip_deltas(document, config),
        poses=poses,
        buses=buses,
        settings=resolve_settings(document, config, buses, notes),
        offsets=load_offsets(offsets_file, joints, buses, notes),
        offsets_file=offsets_file,
        grippers=grippers,
        joystick=section and resolve_joystick(document, section, limbs, grippers, list(poses)),
        log_folder=folder,
        plugins=resolve_plugins(document, config, limbs, buses),
        contacts=None if contacts is None or contacts.is_empty else contacts,
        notes=(*model.notes, *notes.sentences(), *(contacts.notes if contacts else ())),
    )


def _locate(source: str | PathLike[str]) -> Path:
    path = from_home(source)
    if os.path.isfile(path) or path.suffix or len(path.parts) != 1:
        return path
    bundled = {config.stem: config for config in sorted(BUNDLED.glob("*.yaml"))}
    if path.name not in bundled:
        raise Invalid(
            f"no file or bundled robot is called {path.name!r}; {suggest(path.name, bundled)}"
        )
    return bundled[path.name]


def _log_folder(document: Document, config: FilterConfig) -> Path:
    if config.logs.folder is not None:
        return beside(document.path, config.logs.folder)
    return _state_folder() / "logs"


def _offsets_file(path: Path, config: Config) -> Path:
    if config.offsets_file is not None:
        return beside(path, config.offsets_file).absolute()
    if path.parent == BUNDLED:
        return _state_folder() / "offsets" / path.name
    if path.suffix.lower() in CONFIG_SUFFIXES:
        return path.resolve().with_suffix(".offsets.yaml")
    return _state_folder() / "offsets" / f"{path.stem}-{zlib.crc32(bytes(path.resolve())):08x}.yaml"


def _state_folder() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or "~/.local/state", "motiond").expanduser()


def _read(document: Document) -> FilterConfig:
    data = document.data
    if not isinstance(data, dict) or data.get("version") is None:
        problem = f"a motiond config starts with `version: {VERSION}`; `motiond init` writes one"
        raise FileError(document.path, 1, problem)
    if data["version"] not in (str(VERSION), f"{VERSION}.0"):
        raise document.error(
            ("version",),
            f"this motiond reads version {VERSION}, not {data['version']}; "
            "upgrade motiond if the file is newer",
        )
    no_robot = "joystick" in data and data.keys() <= FilterConfig.model_fields.keys()
    return document.parse(FilterConfig if no_robot else Config, data)


def _poses(
    document: Document, config: Config, model: Model, joints: Joints
) -> dict[str, dict[str, float]]:
    poses: dict[str, dict[str, float]] = {}
    for pose, positions in config.poses.items():
        if not positions:
            raise document.error(("poses", pose), "give the position of at least one joint")
        for name, quantity in positions.items():
            with document.at("poses", pose, name):
                require_joint(name, model, joints.names)
                joint = joints.select(joints.indices([name]))
                asked = np.array([quantity.of(name, bool(joint.sliding[0]))])
                inside = np.clip(0.0, joint.lower, joint.upper)
                try:
                    allowed = joint.allowed_positions(asked, inside)
                except OutOfLimits as error:
                    raise Invalid(str(error)) from None
            poses.setdefault(pose, {})[name] = float(allowed[0])
    uses = {("start_pose",): config.start_pose, ("shutdown", "pose"): config.shutdown.pose}
    for key, used in uses.items():
        if used is not None and used not in poses:
            raise document.error(key, f"there is no pose {used!r}; {suggest(used, poses)}")
    if config.shutdown.action == "park" and config.shutdown.pose is None:
        raise document.error(("shutdown", "action"), "say where to park, with `pose: NAME`")
    return poses


def _start(model: Model, joints: Joints, pose: dict[str, float], notes: Notes) -> Floats:
    """Return where each of the model's joints is when a simulation starts."""
    lower, upper = model.lower.copy(), model.upper.copy()
    used = [model.joints.index(name) for name in joints.names]
    lower[used], upper[used] = joints.lower, joints.upper
    start = np.clip(0.0, lower, upper)
    for index, name in enumerate(model.joints):
        if name in pose:
            start[index] = pose[name]
        elif start[index] != 0 and np.isfinite(upper[index] - lower[index]):
            start[index] = (lower[index] + upper[index]) / 2
            notes.add("zero is outside the limits, so a simulation starts in mid-range", name)
    return frozen(start)
