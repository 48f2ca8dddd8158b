"""Logs, which the daemon writes on its own machine."""

import os
from collections.abc import AsyncGenerator, Sequence
from dataclasses import dataclass
from typing import Self

from motiond_client._channel import Channel
from motiond_client._types import names_of
from motiond_client.errors import Invalid
from motiond_client.v1 import log_pb2 as pb


@dataclass(frozen=True)
class LogInfo:
    """How a log is going. It may stand wherever a path may, as in `load_log(info)`.

    Attributes:
        path: Its first file, or "" if no log has been started.
        total, missed: The entries that were due, and those of them that were lost.
        size: On the disk [bytes], over all of its `files`.
        error: What last went wrong, if anything has.
    """

    path: str
    active: bool
    total: int
    missed: int
    size: int
    files: int
    error: str | None

    def __fspath__(self) -> str:
        return self.path

    @classmethod
    def _from(cls, info: pb.LogInfo) -> Self:
        counts = info.total, info.missed, info.size, info.files
        return cls(info.path, info.active, *counts, info.error or None)


@dataclass(frozen=True)
class LogFile:
    """A file in the daemon's log folder, with its size [bytes] and its time as in `time.time`."""

    name: str
    size: int
    modified: float


class Logs:
    """The part of `Robot` for logs."""

    _channel: Channel

    async def start_log(
        self,
        name: str = "",
        *,
        decimation: int = 1,
        channels: Sequence[str] | None = None,
        readings: Sequence[str] | None = None,
        readings_rate: float | None = None,
    ) -> str:
        """Start a log in place of any other, and return its path.

        Args:
            name: With no folder. If it is taken, a number is added. By default, the date and time.
            decimation: Keep one in so many ticks and desired states.
            channels: Only some of "ticks", "desired" and "events"; or with "readings", all those.
            readings: Further readings of the actuators to log too, such as "voltage".
            readings_rate: Their samples per second, up to 100. By default, 10.
        """
        if not (isinstance(decimation, int) and 0 < decimation < 2**32):
            raise Invalid(f"the decimation is {decimation!r}; give a whole number from 1")
        request = pb.StartLogRequest(
            name=str(name),
            decimation=decimation,
            channels=names_of(channels),
            readings=names_of(readings),
            readings_rate=readings_rate,
        )
        return (await self._channel.call(self._channel.log.StartLog, request)).info.path

    async def stop_log(self) -> LogInfo:
        """End the log, and return once it is on the disk."""
        response = await self._channel.call(self._channel.log.StopLog, pb.StopLogRequest())
        return LogInfo._from(response.info)

    async def log_info(self) -> LogInfo:
        """Report on the running log, or else on the last."""
        response = await self._channel.call(self._channel.log.GetLogInfo, pb.GetLogInfoRequest())
        return LogInfo._from(response.info)

    async def save_recent(self, name: str = "") -> LogInfo:
        """Save the last 30 s, which the daemon always has in memory."""
        request = pb.SaveRecentRequest(name=str(name))
        return LogInfo._from((await self._channel.call(self._channel.log.SaveRecent, request)).info)

    async def list_logs(self) -> list[LogFile]:
        """Return the newest 1000 files in the daemon's log folder, newest first."""
        response = await self._channel.call(self._channel.log.ListLogs, pb.ListLogsRequest())
        return [LogFile(each.name, each.size, each.modified) for each in response.files]

    async def read_log(self, name: str | os.PathLike[str]) -> AsyncGenerator[bytes, None]:
        """Yield the bytes of one of those files, by its name or by its path over there."""
        async for data in read_log(self._channel, os.path.basename(name)):
            yield data


async def read_log(channel: Channel, name: str) -> AsyncGenerator[bytes, None]:
    """Yield a log in pieces."""
    async with channel.reading(channel.log.ReadLog, pb.ReadLogRequest(name=name)) as responses:
        async for response in responses:
            yield response.data
