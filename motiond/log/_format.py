"""What a log file holds. docs/logs.md describes it."""

from functools import cache
from typing import Any

import numpy as np
from google.protobuf.message import Message
from numpy.typing import NDArray

from motiond_client.v1 import actuator_pb2, joystick_pb2, log_pb2, robot_pb2

VERSION, METADATA = 1, "motiond"
MESSAGES: dict[str, type[Message]] = {
    "robot": robot_pb2.DescribeResponse,
    "ticks": log_pb2.LoggedTick,
    "desired": joystick_pb2.Desired,
    "events": log_pb2.LoggedEvent,
    "readings": actuator_pb2.WatchReadingsResponse,
}
ROWS = (
    *("position", "velocity", "effort"),
    *("position_command", "velocity_command", "effort_command"),
    *("age", "command_id", "grip"),
)
_FIELDS = ("tick", "time", "state", *ROWS, "late", "compute", "skipped")
# For each field that is not a double: its array type, and protobuf's number for its wire type.
_TYPES = {"tick": ("<u8", 1), "state": ("u1", 0), "command_id": ("<u8", 1), "skipped": ("<u4", 5)}
CUT_SHORT = "motiond_cut_short"


def blank_ticks(count: int, joints: int) -> NDArray[np.void]:
    """Return records whose bytes are serialised `LoggedTick`s, with its fields by name.

    All of its fields have a fixed width. So thousands can be written and read as one array, some
    twenty times faster than one by one.
    """
    return np.repeat(_blank(joints), count)


def decode_ticks(messages: list[bytes], joints: int) -> NDArray[np.void]:
    """Return serialised ticks as such records, even if another program has encoded them anew."""
    blank, data = _blank(joints), b"".join(messages)
    if len(data) == len(messages) * blank.itemsize:
        records = np.frombuffer(data, blank.dtype)
        if all((records[f"_{name}"] == blank[f"_{name}"]).all() for name in _FIELDS):
            return records
    records = blank_ticks(len(messages), joints)
    for index, message in enumerate(map(log_pb2.LoggedTick.FromString, messages)):
        for name in _FIELDS:
            records[name][index] = getattr(message, name)
    return records


@cache
def _blank(joints: int) -> NDArray[np.void]:
    layout: list[tuple[Any, ...]] = []
    heads = {}
    for name in _FIELDS:
        number = log_pb2.LoggedTick.DESCRIPTOR.fields_by_name[name].number
        kind, wire = _TYPES.get(name, ("<f8", 1))
        head = [number << 3 | 2, *_varint(8 * joints)] if name in ROWS else [number << 3 | wire]
        layout += [
            (f"_{name}", "u1", (len(head),)),
            (name, kind, (joints,) if name in ROWS else ()),
        ]
        heads[f"_{name}"] = head
    blank = np.zeros(1, layout)
    for name, head in heads.items():
        blank[name] = head
    return blank


def _varint(value: int) -> list[int]:
    return [value] if value < 128 else [value & 127 | 128, *_varint(value >> 7)]
