"""One MCAP file."""

import os
import time
from importlib.metadata import version
from typing import Any, BinaryIO

import numpy as np
from google.protobuf.descriptor import FileDescriptor
from google.protobuf.descriptor_pb2 import FileDescriptorSet
from mcap.writer import Writer

from motiond._state import COMMAND_ID, GRIP, OUTPUT, STAMP
from motiond.log._format import CUT_SHORT, MESSAGES, METADATA, ROWS, VERSION, blank_ticks
from motiond.recorder.entries import Entry, Setup
from motiond.recorder.folder import LIBRARY

_HEAD = [("tick", "<u8"), *((name, "<f8") for name in ("time", "late", "compute"))]
_HEAD += [("skipped", "<u4"), ("state", "<u4")]


class LogFile:
    """Begins with all that a reader needs, so that it opens wherever it is cut off."""

    def __init__(
        self, file: BinaryIO, setup: Setup, facts: dict[str, str], channels: list[str], start: float
    ) -> None:
        self._file, self._writer = file, Writer(file)
        self._joints = (setup.tick_size - np.dtype(_HEAD).itemsize) // (8 * (GRIP + 1))
        self._raw = np.dtype([*_HEAD, ("board", "<f8", (GRIP + 1, self._joints))])
        self._epoch = float(facts["epoch"])
        self._writer.start(library=f"{LIBRARY} {version('motiond')}")
        self._writer.add_metadata(METADATA, {"format_version": str(VERSION), **facts})
        now = time.time_ns()
        for name, media_type, data in setup.attachments:
            self._writer.add_attachment(now, now, name, media_type, data)
        self._channels = {name: self._register(name) for name in ("robot", *channels)}
        self._add("robot", 0, start, setup.robot)
        self.flush()

    @property
    def size(self) -> int:
        """The bytes written so far."""
        return self._file.tell()

    def add(self, ticks: bytes, entries: list[Entry]) -> None:
        """Add raw ticks and other entries, in the order of their times."""
        raw = np.frombuffer(ticks, self._raw)
        encoded, board = blank_ticks(len(raw), self._joints), raw["board"]
        for name, _ in _HEAD:
            encoded[name] = raw[name]
        rows = (*range(STAMP), *range(OUTPUT.start, OUTPUT.stop))
        for name, row in zip(ROWS, rows, strict=False):
            encoded[name] = board[:, row]
        encoded["age"] = np.maximum(raw["time"][:, None] - board[:, STAMP], 0)
        encoded["command_id"], encoded["grip"] = board[:, COMMAND_ID].view("<u8"), board[:, GRIP]
        data, size = encoded.tobytes(), encoded.itemsize
        numbers, times = raw["tick"].tolist(), raw["time"].tolist()
        messages = [
            Entry("ticks", number, when, data[index * size : (index + 1) * size])
            for index, (number, when) in enumerate(zip(numbers, times, strict=True))
        ]
        for entry in sorted(messages + entries, key=lambda entry: entry.time):
            self._add(*entry)

    def flush(self, to_disk: bool = False) -> None:
        """Make all so far outlast this process; or `to_disk`, the machine too."""
        self._writer.flush()
        if to_disk:
            os.fsync(self._file.fileno())

    def mark_cut_short(self) -> None:
        """Say that the log was to go on."""
        self._writer.add_metadata(CUT_SHORT, {})

    def finish(self) -> None:
        """Add the index."""
        self._writer.finish()
        self.flush(to_disk=True)

    def _add(self, channel: str, number: int, when: float, data: bytes) -> None:
        stamp = round(self._epoch * 1e9) + round(when * 1e9)
        self._writer.add_message(self._channels[channel], stamp, data, stamp, number % 2**32)

    def _register(self, name: str) -> int:
        descriptor: Any = MESSAGES[name].DESCRIPTOR
        files = FileDescriptorSet()
        _add_with_imports(descriptor.file, files)
        schema = self._writer.register_schema(
            descriptor.full_name, "protobuf", files.SerializeToString()
        )
        return self._writer.register_channel(f"/{name}", "protobuf", schema)


def _add_with_imports(file: FileDescriptor, files: FileDescriptorSet) -> None:
    if all(each.name != file.name for each in files.file):
        for imported in file.dependencies:
            _add_with_imports(imported, files)
        file.CopyToProto(files.file.add())
