"""The settings that a config has sent to its actuators at start, and its groups."""

from collections.abc import Mapping, Sequence

from motiond._joints import Joints
from motiond._notes import Notes
from motiond._settings import beside
from motiond._text import read_text
from motiond._work import finished
from motiond.config.buses import BusConfig
from motiond.config.document import Document, Key
from motiond.config.limits import require_joint
from motiond.config.schema import Config, JointSection
from motiond.config.settings_files import read_settings
from motiond.drivers._settings import Values, covers
from motiond.errors import FileError, Invalid, suggest
from motiond.model import Model


def resolve_settings(
    document: Document, config: Config, buses: Sequence[BusConfig], notes: Notes
) -> dict[str, Values]:
    """Return each actuator's: from the files in their order, and then its own."""
    bus_of = {each.name: bus for bus in buses for each in bus.setup.actuators}
    settings: dict[str, Values] = {}

    def meant(name: str) -> list[str]:
        joints = buses[0].setup._mechanism.joints
        columns = [
            joints.index(each) for each in joints.spelled_out([name]) if each in joints.names
        ]
        found = [
            actuator.name
            for column in columns
            for bus in buses
            for actuator, driven in zip(
                bus.setup.actuators, bus.setup._mechanism.driven, strict=True
            )
            if driven == column
        ]
        return found if found and name not in bus_of else [name]

    def add(name: str, values: Values, key: Key) -> None:
        bus = bus_of[name]
        for each, value in values.items():
            if each.startswith("reference_"):
                raise document.error(key, f"{each} would be reset on every start; set it once")
            if covers(bus.driver.settings, each):
                with document.at(*key):
                    bus.driver.check_settings({each: value})
                settings.setdefault(name, {})[each] = value
            elif bus.replaced:
                notes.add(f"{bus.driver_name} lacks some settings, so those are left out", name)
            else:
                raise document.error(key, f"the driver {bus.driver_name} has no setting {each}")

    for index, section in enumerate(config.settings_files):
        names = [each for name in section.actuators or bus_of for each in meant(name)]
        for name in names:
            if name not in bus_of:
                problem = f"there is no actuator {name!r}; {suggest(name, bus_of)}"
                raise document.error(("settings_files", index, "actuators"), problem)
        path = beside(document.path, section.file)
        try:
            _, rows = finished(read_settings(read_text(path), path, len(names)))
        except FileError as error:
            if error.line is not None:
                raise
            raise document.error(("settings_files", index, "file"), str(error)) from None
        for name, values in zip(names, rows, strict=True):
            add(name, values, ("settings_files", index))
    for name, own in config.actuators.items():
        add(name, own.settings.flat() if own.settings else {}, ("actuators", name, "settings"))
    return settings


def with_groups_spelled_out(document: Document, config: Config, model: Model) -> Config:
    """Return the config with each group that is a list of joints replaced by those joints."""
    groups: dict[str, list[str]] = {}
    for name, members in config.groups.items():
        if name in model.joints:
            raise document.error(("groups", name), "a joint has this name; choose another")
        for index, member in enumerate(members if isinstance(members, list) else ()):
            with document.at("groups", name, index):
                for joint in groups.get(member, [member]):
                    require_joint(joint, model)
                    if joint in groups.setdefault(name, []):
                        raise Invalid(f"{joint!r} is listed twice")
                    groups[name].append(joint)
        if members == []:
            raise document.error(("groups", name), "give at least one joint")

    def groups_first(table: Mapping[str, object]) -> list[tuple[str, str]]:
        names = sorted(table, key=lambda name: name not in groups)
        return [(name, joint) for name in names for joint in groups.get(name, [name])]

    joints: dict[str, JointSection] = {}
    for name, joint in groups_first(config.joints):
        given = {key: value for key, value in config.joints[name] if value is not None}
        joints[joint] = joints.get(joint, config.joints[name]).model_copy(update=given)
        if joint not in config.joints:
            document.aliases["joints", joint] = "joints", name
    used = config.use_joints and [j for name in config.use_joints for j in groups.get(name, [name])]
    poses = {
        pose: {joint: table[name] for name, joint in groups_first(table)}
        for pose, table in config.poses.items()
    }
    update = {
        "joints": joints,
        "couplings": [
            each.model_copy(update={"joints": [j for n in each.joints for j in groups.get(n, [n])]})
            for each in config.couplings
        ],
        "use_joints": used,
        "poses": poses,
        "groups": config.groups | groups,
    }
    return config.model_copy(update=update)


def name_groups(document: Document, config: Config, joints: Joints, model: Model) -> None:
    """Tell the joints of the groups that are lists. The others wait for the buses to be scanned."""
    for name, members in config.groups.items():
        if isinstance(members, list):
            with document.at("groups", name):
                for joint in members:
                    require_joint(joint, model, joints.names)
            joints.groups[name] = tuple(members)
