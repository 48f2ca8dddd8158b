"""Small robots written on the spot."""

from motiond.config.robot import BUNDLED


def urdf_text(*joints, links=None):
    """Return a chain of 1 kg links. Each joint is (name, type, the XML inside it)."""
    inertial = (
        '<inertial><origin xyz="0.1 0 0"/><mass value="1"/>'
        '<inertia ixx="0.01" iyy="0.01" izz="0.01"/></inertial>'
    )
    lines = ['<robot name="chain">', '<link name="link0"/>']
    for index, (name, kind, inside) in enumerate(joints, start=1):
        lines += [
            f'<link name="link{index}">{inertial if links is None else links}</link>',
            f'<joint name="{name}" type="{kind}">{inside}<origin xyz="0.2 0 0"/>'
            f'<parent link="link{index - 1}"/><child link="link{index}"/></joint>',
        ]
    return "\n".join([*lines, "</robot>\n"])


def hinge(name, lower=-2, upper=2, velocity=2, effort=30, axis="0 0 1", more=""):
    limit = f'<limit lower="{lower}" upper="{upper}" velocity="{velocity}" effort="{effort}"/>'
    return name, "revolute", f'<axis xyz="{axis}"/>{limit}{more}'


def write_urdf(folder, *joints, **options):
    path = folder / "robot.urdf"
    path.write_text(urdf_text(*joints, **options), encoding="utf-8")
    return path


def write_config(folder, body="", *joints):
    """Write a config whose body starts on line 3, for these joints or for hinges a, b and c."""
    write_urdf(folder, *(joints or map(hinge, "abc")))
    path = folder / "robot.yaml"
    path.write_text(f"version: 1\ndescription: robot.urdf\n{body}\n", encoding="utf-8")
    return path


def write_desk_arm(folder, body):
    """Write a config for the bundled arm, ready for work, whose body starts on line 6."""
    path = folder / "arm.yaml"
    path.write_text(
        f"version: 1\ndescription: {BUNDLED / 'desk_arm.urdf'}\ntips: [tool]\nstart_pose: ready\n"
        f"poses: {{ready: {{shoulder: 20deg, elbow: 70deg, wrist_pitch: 60deg}}}}\n{body}\n"
    )
    return path
