"""The offsets that were set while the daemon ran, kept in a file of their own.

They are kept by driver, so that a rehearsal in simulation never shifts the real robot.
"""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import yaml
from pydantic import Field

from motiond._arrays import Floats
from motiond._joints import Joints
from motiond._notes import Notes
from motiond._settings import Section
from motiond._text import replace_file
from motiond.config.buses import BusConfig
from motiond.config.document import Document

_VERSION = 1
_HEADING = "# Written by motiond. Each joint reads this much more than its transmission says.\n"


class _File(Section):
    version: int
    offsets: dict[str, dict[str, float]] = Field(default_factory=dict)


def load_offsets(path: Path, joints: Joints, buses: Sequence[BusConfig], notes: Notes) -> Floats:
    """Return an offset for each joint."""
    saved, offsets = _read(path), np.zeros(len(joints))
    for index, driver in _drivers(buses).items():
        if offset := saved.get(driver, {}).get(joints.names[index]):
            offsets[index] = offset
            notes.add(f"offsets from {path}", joints.names[index])
    for bus in buses:
        for name in saved.get(bus.driver_name, {}):
            if name not in joints.names:
                notes.add(f"{path} has an offset for no joint in use", name)
    return offsets


def save_offsets(path: Path, offsets: Floats, joints: Joints, buses: Sequence[BusConfig]) -> None:
    """Replace the file in one step, keeping what it has for other drivers and joints."""
    saved = _read(path)
    for index, driver in _drivers(buses).items():
        saved.setdefault(driver, {})[joints.names[index]] = float(offsets[index])
    kept = {driver: {k: v for k, v in each.items() if v} for driver, each in saved.items()}
    data = {"version": _VERSION, "offsets": {driver: each for driver, each in kept.items() if each}}
    replace_file(path, _HEADING + yaml.safe_dump(data, sort_keys=False, allow_unicode=True))


def _drivers(buses: Sequence[BusConfig]) -> Mapping[int, str]:
    return {joint: bus.driver_name for bus in buses for joint in bus.setup._mechanism.driven}


def _read(path: Path) -> dict[str, dict[str, float]]:
    if not os.path.exists(path):
        return {}
    document = Document(path)
    if isinstance(data := document.data, dict) and data.get("version") not in (None, str(_VERSION)):
        problem = f"this motiond reads version {_VERSION}, not {data['version']}; upgrade it"
        raise document.error(("version",), problem)
    return document.parse(_File, data).offsets
