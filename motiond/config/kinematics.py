"""The model that a config asks for: its description, where it stands, its load and its tips."""

from collections.abc import Sequence
from pathlib import Path

from motiond._spatial import pose_of, rotation_from_rpy
from motiond._units import Quantity
from motiond.config.document import Document
from motiond.config.schema import Config
from motiond.errors import FileError, Invalid
from motiond.model import Model, load_model
from motiond.model._packages import Packages
from motiond.motion._curve import TipDeltas
from motiond.motion._tip_goals import check_tip_deltas


def resolve_model(document: Document, config: Config) -> tuple[Path, Model]:
    """Return the description's file, and the model."""
    folder = document.path.parent
    packages = {name: folder / _path(where) for name, where in config.packages.items()}
    for name, where in packages.items():
        if not where.is_dir():
            raise document.error(("packages", name), f"there is no folder {where}")
    with document.at("description"):
        path = Packages(folder, packages).locate(config.description.replace("\\", "/"), folder)
    try:
        model = load_model(path, packages=packages, xacro_args=config.xacro_args)
    except FileError as error:
        if path == document.path or error.line is not None:
            raise
        raise document.error(("description",), str(error)) from None
    if frame := config.base_frame:
        with document.at("base_frame"):
            pose = pose_of(_si(frame.xyz, True), rotation_from_rpy(*_si(frame.rpy, False)))
        model = model.with_base_frame(pose)
    if payload := config.payload:
        with document.at("payload"):
            model = model.with_payload(payload.mass, payload.frame, _si(payload.centre, True))
    return path, model


def resolve_tips(document: Document, config: Config, model: Model) -> tuple[str, ...]:
    """Return the frames that are the robot's tips."""
    for index, name in enumerate(config.tips or ()):
        with document.at("tips", index):
            model._body(name)
    return model.tips if config.tips is None else tuple(dict.fromkeys(config.tips))


def resolve_tip_deltas(document: Document, config: Config) -> tuple[TipDeltas, TipDeltas]:
    """Return how far a tip's command may lead its sensors, and how near it must end."""
    both = []
    for key in ("tip_interpolation", "tip_on_target"):
        with document.at("syncer", f"{key}_angle"):
            (angle,) = _si([getattr(config.syncer, f"{key}_angle")], False)
        with document.at("syncer", f"{key}_delta"):
            (distance,) = _si([getattr(config.syncer, f"{key}_delta")], True)
            both.append(TipDeltas(distance, angle))
            check_tip_deltas(both[-1])
    return both[0], both[1]


def _si(quantities: Sequence[Quantity], lengths: bool) -> list[float]:
    if any(each.sliding == (not lengths) for each in quantities):
        raise Invalid("a distance is in m, cm or mm" if lengths else "an angle is in rad or deg")
    return [each.value for each in quantities]


def _path(text: str) -> Path:
    return Path(text.replace("\\", "/")).expanduser()
