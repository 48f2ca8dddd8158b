"""The joystick that a config asks for, with the mappings that are shipped."""

from collections.abc import Mapping, Sequence
from typing import Any

from motiond._names import suggest
from motiond.config.document import Document, Request
from motiond.errors import Invalid
from motiond.joystick.pendant import USUAL_NAME
from motiond.joystick.settings import Drive, JoystickSection, Settings
from motiond.motion._grippers import Gripper, find_gripper
from motiond.motion._limbs import Limbs

_GAMEPAD = {
    "linear": {
        name: {"axis": axis, "scale": -1} for name, axis in zip("xyz", (1, 0, 3), strict=True)
    },
    "angular": {"x": {"axis": 7}, "y": {"axis": 6}, "z": {"axis": 2, "scale": -1}},
    "enable": {"on": 10, "slow": 9},
    "coords": {"toggle": 4},
}
_PENDANT = {
    "device": USUAL_NAME,
    "linear": {"x": {"axis": 7}, "y": {"axis": 6, "scale": -1}, "z": {"axis": 2}},
    "angular": {"x": {"axis": 3}, "y": {"axis": 1}, "z": {"axis": 0, "scale": -1}},
    "enable": {"on": 0, "slow": 1},
    "coords": {"toggle": 2},
}
_PRESETS: dict[str, tuple[dict[str, Any], int, int, int]] = {
    "gamepad": (_GAMEPAD, 0, 1, 3),
    "pendant": (_PENDANT, 3, -1, 7),
}
"""Each mapping, and its buttons for the gripper, the emergency stop and a pose."""
_GENTLE = {"drag": 12, "amax": 1.2, "awmax": 6}
"""0.1 m/s and 0.5 rad/s at full stick, and under a centimetre of coasting."""


def resolve_joystick(
    document: Document,
    section: JoystickSection,
    limbs: Limbs | None = None,
    grippers: Sequence[Gripper] = (),
    poses: Sequence[str] = (),
) -> JoystickSection:
    """Return the section with its preset and defaults filled in. No limbs means no robot."""
    given, usual = section.model_dump(exclude_unset=True), dict[str, Any]()
    if section.preset:
        mapping, gripper, estop, pose = _PRESETS[section.preset]
        usual |= mapping
    if drive := section.drive:
        if limbs is None:
            raise document.error(("joystick", "drive"), "there is no robot; add a `description`")
        usual |= _GENTLE | {"drive": {"tip": None if drive.joints else (*limbs.tips, None)[0]}}
        if section.preset:
            home = [name for name in ("home", "ready") if name in poses][:1]
            usual["drive"] |= {"estop": estop, "gripper": gripper if len(grippers) == 1 else -1}
            usual["drive"] |= {"poses": {} if drive.poses else dict.fromkeys(home, pose)}
    section = document.parse(JoystickSection, merged(usual, given), ("joystick",))
    if section.drive and limbs:
        with document.at("joystick"):
            require_drivable(section)
        _check_drive(document, section, limbs, grippers, poses)
    return section


def resettled(settings: Settings, changes: Mapping[str, Any], drive: Drive | None) -> Settings:
    """Return settings with some of them replaced while the daemon runs."""
    old = settings.model_dump(include=set(Settings.model_fields))
    new = Request("the joystick's settings").parse(Settings, merged(old, changes))
    if drive:
        require_drivable(new)
        _require_one_job_each(new, drive)
    return new


def require_drivable(settings: Settings) -> None:
    """Raise unless a robot would stop when the joystick is let go."""
    if not settings.enable.is_set:
        raise Invalid("driving a robot needs an enable button; set enable.on to its number")
    if settings.drag < 1:
        raise Invalid(f"with a drag of {settings.drag:g} the robot would coast on; give 1 or more")


def merged(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    """Return nested settings with the new ones laid over the old."""
    both = {key for key in new if isinstance(old.get(key), dict) and isinstance(new[key], dict)}
    return {**old, **new, **{key: merged(old[key], new[key]) for key in both}}


def _check_drive(
    document: Document,
    section: JoystickSection,
    limbs: Limbs,
    grippers: Sequence[Gripper],
    poses: Sequence[str],
) -> None:
    drive, key, moved = section.drive, ("joystick", "drive"), []
    assert drive is not None
    with document.at(*key, "tip"):
        if drive.tip is not None:
            moved = limbs.limb([drive.tip]).indices.tolist()
        elif not drive.joints:
            raise Invalid("the robot has no tip; name a frame, or some joints")
    for name in drive.joints:
        with document.at(*key, "joints", name):
            if limbs.joints.index(name) in moved:
                raise Invalid(f"{name!r} is needed to move {drive.tip!r}; drive one of them")
    with document.at(*key, "gripper"):
        if drive.gripper >= 0:
            find_gripper(drive.gripper_name, grippers)
    for name in drive.poses.keys() - set(poses):
        problem = f"there is no pose {name!r}; {suggest(name, poses)}"
        raise document.error((*key, "poses", name), problem)
    with document.at(*key):
        _require_one_job_each(section, drive)


def _require_one_job_each(settings: Settings, drive: Drive) -> None:
    buttons = [*dict(settings.enable).values(), *drive.buttons()]
    if twice := [button for button in buttons if button >= 0 and buttons.count(button) > 1]:
        raise Invalid(f"button {twice[0]} has two jobs; give each its own, or -1")
