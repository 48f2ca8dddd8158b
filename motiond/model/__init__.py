"""Robot descriptions, kinematics and dynamics."""

from os import PathLike
from pathlib import Path

from motiond.model._model import Model
from motiond.model._urdf import read_urdf

__all__ = ["Model", "load_model"]


def load_model(path: str | PathLike[str]) -> Model:
    """Read a URDF file. Meshes are not needed.

    Raises:
        FileError: The file is missing or is no robot description; it names the line.
    """
    return Model(read_urdf(Path(path)))
