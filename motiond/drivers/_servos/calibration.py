"""LeRobot's calibration files, and how one is worked out from a sweep by hand."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from motiond._text import read_text
from motiond._text.json import parse_json
from motiond.drivers._servos.chain import Chain
from motiond.drivers._servos.tables import (
    CURRENT_LIMITED,
    DRIVE_MODE,
    DYNAMIXEL,
    MULTI_TURN,
    PHASE,
    TURN,
    Series,
    ignores_offset,
)
from motiond.errors import FileError

_MIDDLE, _LARGEST_OFFSET, _LARGEST_COUNT, _MULTI_TURN_FEEDBACK = 2047, 2047, 1_044_479, 0x10


class Calibration(NamedTuple):
    """One servo's. The offset is stored in the servo, whose readings then include it."""

    id: int
    drive_mode: int
    homing_offset: int
    range_min: int
    range_max: int

    @property
    def middle(self) -> float:
        """The count in the middle of its range."""
        return (self.range_min + self.range_max) / 2


def read_calibration(path: Path, series: Series) -> dict[str, Calibration]:
    """Return each joint's."""
    data = parse_json(read_text(path), path)

    def error(problem: str, joint: str, key: str) -> FileError:
        line = data[joint].lines.get(key, data.lines[joint])
        return FileError(path, line, f"{joint}.{key}: {problem}")

    if (
        not isinstance(data, dict)
        or not data
        or not all(isinstance(v, dict) for v in data.values())
    ):
        problem = "this should have an object for each joint; `motiond calibrate` writes one"
        raise FileError(path, 1, problem)
    offset = _LARGEST_COUNT if series is DYNAMIXEL else _LARGEST_OFFSET
    counts = (-_LARGEST_COUNT, _LARGEST_COUNT) if series is DYNAMIXEL else (0, TURN - 1)
    ranges = (0, series.last_id), (0, 1), (-offset, offset), counts, counts
    joints: dict[str, Calibration] = {}
    for name, given in data.items():
        for key, (low, high) in zip(Calibration._fields, ranges, strict=True):
            if type(given.get(key)) is not int or not low <= given[key] <= high:
                found = f"not {json.dumps(given[key])[:40]}" if key in given else "and is missing"
                raise error(f"should be a whole number from {low} to {high}, {found}", name, key)
        own = Calibration(*(given[key] for key in Calibration._fields))
        if own.range_min >= own.range_max:
            raise error(f"should be below range_max, {own.range_max}", name, "range_min")
        for other in (other for other, each in joints.items() if each.id == own.id):
            raise error(f"{other!r} has this ID too", name, "id")
        joints[name] = own
    return joints


def calibration_text(joints: Mapping[str, Calibration]) -> str:
    """Return a file's text."""
    return json.dumps({name: each._asdict() for name, each in joints.items()}, indent=4) + "\n"


async def store(chain: Chain, joints: Mapping[str, Calibration]) -> None:
    """Switch the servos off, and write a calibration into them."""
    series = chain.series
    async with chain.unlocked([each.id for each in joints.values()]):
        for id, drive_mode, offset, *ends in joints.values():
            if series is DYNAMIXEL:
                # In one turn, it ignores a large offset, and its seam would be in the way.
                if await chain.read(id, series.mode) not in (MULTI_TURN, CURRENT_LIMITED):
                    await chain.write(id, series.mode, MULTI_TURN)
                await chain.write(
                    id, DRIVE_MODE, await chain.read(id, DRIVE_MODE) & ~1 | drive_mode
                )
            else:
                await chain.write(id, series.mode, 0)
                await chain.write(id, PHASE, await chain.read(id, PHASE) & ~_MULTI_TURN_FEEDBACK)
            await chain.write(id, series.delay, 0)
            await chain.write(id, series.offset, offset)
            for register, end in zip((series.lowest, series.highest), ends, strict=True):
                await chain.write(id, register, min(max(end, 0), TURN - 1))


async def applied(chain: Chain, id: int) -> tuple[int, int]:
    """Return what a servo now adds to its encoder's count, and whether it is set to reverse."""
    series, table = chain.series, await chain.table(id)
    offset = series.offset.of(table) * series.offset_sign
    if series is not DYNAMIXEL:
        return offset, 0
    return 0 if ignores_offset(table) else offset, DRIVE_MODE.of(table) & 1


class Sweep:
    """Follows one encoder's own count, across its seam, from the middle pose on."""

    def __init__(self, count: int) -> None:
        self._first = self.now = self.lowest = self.highest = count

    def add(self, count: int) -> None:
        """Take a reading that is less than half a turn from the last."""
        self.now += nearest_turn(count - self.now)
        self.lowest, self.highest = min(self.lowest, self.now), max(self.highest, self.now)

    def result(self, series: Series, id: int, drive_mode: int) -> Calibration:
        """Return what puts the middle of the range half a turn from the seam.

        A joint that goes all the way round has no middle but the pose that it began in.
        """
        whole = self.highest - self.lowest >= TURN - 3
        centre = self._first if whole else (self.lowest + self.highest) // 2
        shift = max(nearest_turn(_MIDDLE - centre), -_LARGEST_OFFSET)
        middle = (centre + shift) % TURN
        ends = (
            (0, TURN - 1)
            if whole
            else (middle - centre + self.lowest, middle - centre + self.highest)
        )
        return Calibration(id, drive_mode, shift * series.offset_sign, *ends)


def nearest_turn(counts: int) -> int:
    """Return a difference without its whole turns."""
    return (counts + TURN // 2) % TURN - TURN // 2
