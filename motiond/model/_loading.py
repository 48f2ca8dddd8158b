"""Tells the description formats apart."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from motiond._text import read_text
from motiond._text.xml import LARGEST_MEGABYTES, Tag, parse_xml
from motiond.errors import FileError
from motiond.model._hrdf import read_hrdf
from motiond.model._mjcf import read_mjcf
from motiond.model._model import Model
from motiond.model._packages import Packages
from motiond.model._urdf import read_urdf
from motiond.model._xacro import expand_xacro

_Path = str | PathLike[str]


def load_model(
    path: _Path,
    *,
    packages: Mapping[str, _Path] | None = None,
    xacro_args: Mapping[str, str] | None = None,
) -> Model:
    """Read a URDF, xacro, MJCF or HRDF file. Meshes are not needed.

    Args:
        path: The file, or `package://NAME/FILE`.
        packages: The folders of ROS packages that are not near the file, by name.
        xacro_args: Values for `$(arg ...)`.

    Raises:
        FileError: The file is missing or is no robot description; it names the line.
    """
    file = Packages(Path.cwd(), packages).locate(path, Path())
    return _read(read_text(file, LARGEST_MEGABYTES), file, packages, xacro_args)


def parse_model(
    text: str,
    *,
    folder: _Path = ".",
    packages: Mapping[str, _Path] | None = None,
    xacro_args: Mapping[str, str] | None = None,
) -> Model:
    """As `load_model`, for a description in a string. Its includes start from `folder`."""
    return _read(text.lstrip("\ufeff"), Path(folder) / "<string>", packages, xacro_args)


def _read(
    text: str,
    path: Path,
    packages: Mapping[str, _Path] | None,
    xacro_args: Mapping[str, str] | None,
) -> Model:
    root, nearby = parse_xml(text, path), Packages(path.parent, packages)
    if root.name == "mujoco":
        tree = read_mjcf(root)
    elif root.name != "robot":
        raise root.error(
            f"a description starts with <robot> (URDF, xacro, HRDF) or <mujoco>, not <{root.name}>"
        )
    elif ".xacro" in path.suffixes or any(tag.name.startswith("xacro:") for tag in root.walk()):
        tree = read_urdf(expand_xacro(text, path, nearby, xacro_args), nearby)
    else:
        tree = read_hrdf(root) if _is_hrdf(root) else read_urdf(root, nearby)
    try:
        return Model(tree)
    except ValueError as error:
        problem = f"MuJoCo cannot model this robot: {' '.join(str(error).split())}"
        raise FileError(path, None, problem) from None


def _is_hrdf(root: Tag) -> bool:
    """HRDF has the same root as URDF, but names nothing."""
    suffix = root.path.suffix.lower()
    if suffix in (".hrdf", ".urdf"):
        return suffix == ".hrdf"
    return not any("name" in tag.attributes for tag in (root, *root.children))
