"""The groups of joints that a config names."""

from collections.abc import Mapping

from motiond._joints import Joints
from motiond.config.document import Document
from motiond.config.limits import require_joint
from motiond.config.schema import Config, JointSection
from motiond.errors import Invalid
from motiond.model import Model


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
