"""Real robot descriptions, read in place from a folder beside the checkout if there is one."""

from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parents[2]
URDF_FOLDER = REPOSITORY.parent / "shared" / "data" / "urdf"
_ABSENT = "real robot descriptions are not in ../shared/data/urdf"

each_real_urdf = pytest.mark.parametrize(
    "urdf",
    [pytest.param(path, id=path.stem) for path in sorted(URDF_FOLDER.glob("*.urdf"))]
    or [pytest.param(None, marks=pytest.mark.skip(reason=_ABSENT))],
)


def real_urdf(name):
    path = URDF_FOLDER / f"{name}.urdf"
    if not path.exists():
        pytest.skip(_ABSENT)
    return path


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
