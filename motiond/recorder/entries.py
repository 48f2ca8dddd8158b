"""What the daemon sends the recorder."""

import struct
from dataclasses import dataclass
from typing import NamedTuple

USUAL_CHANNELS = ("ticks", "desired", "events")
CHANNELS = (*USUAL_CHANNELS, "readings")
TICK = struct.Struct("<QdddII")
"""What comes before the board of each tick: its number, time, late, compute, skipped and state."""


@dataclass(frozen=True)
class Setup:
    """What does not change.

    Attributes:
        tick_size: The bytes of one tick with its board.
        robot: A serialised `DescribeResponse`.
        attachments: The name, media type and content of each file to put into every log.
    """

    folder: str
    file_size: int
    budget: int
    delete_oldest: bool
    recent: float
    tick_size: int
    robot: bytes
    attachments: tuple[tuple[str, str, bytes], ...]


class Entry(NamedTuple):
    """A serialised message. `number` counts those of its channel."""

    channel: str
    number: int
    time: float
    data: bytes


class Batch(NamedTuple):
    """All since the last batch, and how many entries of each channel were lost before it."""

    time: float
    ticks: bytes
    entries: list[Entry]
    lost: dict[str, int]


class Wish(NamedTuple):
    """What to log, and under which name. `reason` is for the file's metadata."""

    name: str
    reason: str
    decimation: int = 1
    channels: tuple[str, ...] = CHANNELS
