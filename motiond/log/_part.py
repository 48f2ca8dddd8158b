"""One file of a log, read from its start for as far as its records can be told apart."""

import re
import struct
from collections.abc import Iterator
from pathlib import Path

import zstandard
from mcap.opcode import Opcode
from mcap.records import Attachment, Channel, Chunk, Footer, Metadata
from mcap.stream_reader import StreamReader, breakup_chunk, get_chunk_data_stream

from motiond._text import open_file
from motiond.errors import FileError
from motiond.log._format import CUT_SHORT, METADATA, VERSION

_RECORD, _MESSAGE_HEAD = struct.Struct("<BQH"), 22
_LARGEST_RECORD = 2**26
_COUNT = r"[1-9]\d{0,8}"
_FACTS = {
    "format_version": _COUNT,
    "id": ".+",
    "part": _COUNT,
    "decimation": _COUNT,
    "reason": ".+",
}
_FACTS["epoch"] = r"-?\d{1,11}\.\d+"


class Part:
    """Its facts, attachments and robot are read at once, and the rest on request.

    Attributes:
        whole: Whether the last reading got to the file's proper end, and found nothing lost.
        done: How many of its bytes that reading has got through.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.whole, self.done = path, False, 0
        self.facts: dict[str, str] = {}
        self.attachments: dict[str, bytes] = {}
        try:
            robot = next((each["/robot"][0] for each in self.chunks() if "/robot" in each), None)
            self.size = path.stat().st_size
        except OSError as error:
            raise FileError(path, None, f"cannot be read: {error.strerror}") from None
        if (version := self.facts.get("format_version")) not in (None, str(VERSION)):
            problem = f"this motiond reads logs of version {VERSION}, not {version}; upgrade it"
            raise FileError(path, None, problem)
        if robot is None or not all(
            re.fullmatch(v, self.facts.get(k, "")) for k, v in _FACTS.items()
        ):
            raise FileError(path, None, "is not a motiond log, or its start is damaged")
        self.robot: bytes = robot

    def chunks(self) -> Iterator[dict[str, list[bytes]]]:
        """Yield the messages of each chunk by topic."""
        topics: dict[int, str] = {}
        self.whole, intact = False, True
        with open_file(self.path) as file:
            records = StreamReader(
                file, emit_chunks=True, record_size_limit=_LARGEST_RECORD
            ).records
            while True:
                record = None
                try:
                    record = next(records)
                    messages = _messages(record, topics) if isinstance(record, Chunk) else None
                except OSError:
                    raise
                except Exception:
                    # What damaged bytes raise depends on which of three libraries meets them.
                    if record is None:
                        return
                    messages, intact = None, False
                self.done = file.tell()
                if messages:
                    yield messages
                elif isinstance(record, Metadata) and record.name == METADATA:
                    self.facts = record.metadata
                elif isinstance(record, Metadata) and record.name == CUT_SHORT:
                    intact = False
                elif isinstance(record, Attachment):
                    self.attachments[record.name] = record.data
                elif isinstance(record, Channel):
                    topics[record.id] = record.topic
                elif isinstance(record, Footer):
                    self.whole = intact
                    return


def _messages(chunk: Chunk, topics: dict[int, str]) -> dict[str, list[bytes]]:
    """The library's own way makes an object of each message, which takes five times as long."""
    packed = zstandard.frame_content_size(chunk.data) if chunk.compression == "zstd" else 0
    if max(packed, chunk.uncompressed_size) > _LARGEST_RECORD:
        raise ValueError("no chunk of a log is this large")
    stream, length = get_chunk_data_stream(chunk, validate_crc=True)
    data, at, found = stream.read(length), 0, dict[int, list[bytes]]()
    while at < length:
        opcode, size, channel = _RECORD.unpack_from(data, at)
        at += 9 + size
        if opcode == Opcode.MESSAGE:
            found.setdefault(channel, []).append(data[at - size + _MESSAGE_HEAD : at])
        elif opcode == Opcode.CHANNEL and channel not in topics:
            channels = (each for each in breakup_chunk(chunk) if isinstance(each, Channel))
            topics |= {each.id: each.topic for each in channels}
    return {topics[channel]: messages for channel, messages in found.items()}
