"""A log as arrays, or a piece at a time."""

import glob
import json
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from functools import cached_property
from os import PathLike
from typing import Any, NamedTuple, TypeVar

import numpy as np
from google.protobuf.message import DecodeError
from numpy.typing import NDArray

from motiond._arrays import Floats
from motiond._names import suggest
from motiond._text import from_home
from motiond.errors import FileError, Invalid, MotiondError
from motiond.log._format import blank_ticks, decode_ticks
from motiond.log._part import Part
from motiond.log._readings import Readings, readings_of
from motiond.log._replay import Waypoints, waypoints_of
from motiond_client.v1 import common_pb2, joystick_pb2, log_pb2, robot_pb2

_STATES = np.array([name.removeprefix("STATE_").lower() for name in common_pb2.State.keys()])  # noqa: SIM118
_RATES = ("velocity", "angular_velocity", "acceleration", "angular_acceleration")
_BLOCK = 2000
_Message = TypeVar("_Message")


class Ticks:
    """Some ticks, with a row for each; or one tick, with no rows. NaN is not known, or not sent.

    Attributes:
        tick, time: As in feedback. The time is on the daemon's monotonic clock [s].
        state: "disabled", "enabled", "estopped" or "fault".
        position, velocity, effort, position_command, velocity_command, effort_command, age,
            command_id: As in feedback, with a column for each joint.
        grip: The state that a gripper's joint was being driven to.
        late, compute: How late the tick began, and how long it took [s].
        skipped: How many ticks the loop skipped just before it.
    """

    tick: NDArray[np.int64]
    time: Floats
    state: NDArray[np.str_]
    position: Floats
    velocity: Floats
    effort: Floats
    position_command: Floats
    velocity_command: Floats
    effort_command: Floats
    age: Floats
    command_id: NDArray[np.uint64]
    grip: Floats
    late: Floats
    compute: Floats
    skipped: NDArray[np.uint32]

    def __init__(self, records: Any) -> None:
        self._records = records

    def __getattr__(self, name: str) -> Any:
        if name not in Ticks.__annotations__:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        column = self._column(name)
        if name == "state":
            column = _STATES.take(column, mode="clip")
        self.__dict__[name] = column = column.astype(np.int64) if name == "tick" else column
        return column

    def _column(self, name: str) -> Any:
        return self._records[name].copy()


class Event(NamedTuple):
    """Something that happened. `kind` is "state", "goal" or "plugin"; `reason` is an error's."""

    time: float
    kind: str
    text: str
    reason: str | None
    goal_id: str | None


@dataclass(frozen=True, eq=False)
class Desired:
    """The joystick's output, a row a sample. NaN where a reference had no such part."""

    time: Floats
    source: NDArray[np.str_]
    intrinsic: NDArray[np.bool_]
    position: Floats
    orientation: Floats
    velocity: Floats
    angular_velocity: Floats
    acceleration: Floats
    angular_acceleration: Floats


class Log(Ticks):
    """Get one from `load_log`. It has the arrays of `Ticks`, which are read when first needed.

    Attributes:
        paths: Its files.
        name, joints, rate: The robot's.
        decimation: It has one in so many ticks.
        reason: "log", "request", "fault", "estopped" or "crash".
        attachments: The config and the description, as the files that the daemon read.
        summary: What `motiond check --json` made of those.
        on_progress: If set, is called with the share that has been read, from 0 to 1.
    """

    def __init__(self, parts: Sequence[Part]) -> None:
        self._parts, first = parts, parts[0]
        self.paths = tuple(part.path for part in parts)
        with self._decoding():
            self._robot = robot_pb2.DescribeResponse.FromString(first.robot)
        self.name, self.rate = self._robot.name, self._robot.rate
        self.joints = tuple(joint.name for joint in self._robot.joints)
        self.decimation, self.reason = int(first.facts["decimation"]), first.facts["reason"]
        self.attachments = dict(first.attachments)
        self.summary: dict[str, Any] = {}
        with suppress(RecursionError, TypeError, ValueError):
            self.summary = dict(json.loads(self.attachments.pop("summary.json", "{}")))
        self.on_progress: Callable[[float], object] | None = None
        self._others: dict[str, list[bytes]] | None = None

    def __repr__(self) -> str:
        return f"<Log {self.paths[0].name!r} of {self.name!r}>"

    def __iter__(self) -> Iterator[Ticks]:
        """Yield one tick at a time, in constant memory."""
        for block in self.blocks():
            yield from map(Ticks, block._records)

    def blocks(self) -> Iterator[Ticks]:
        """Yield a few thousand ticks at a time, in constant memory. This is far quicker."""
        return self._blocks(None)

    def date(self, time: float) -> datetime:
        """Return one of its times by the daemon's wall clock, in UTC."""
        with self._decoding():
            return datetime.fromtimestamp(float(self._parts[0].facts["epoch"]) + time, UTC)

    @property
    def complete(self) -> bool:
        """Whether it was closed properly, and neither cut short by the budget nor damaged since."""
        self._messages("/events")
        return all(part.whole for part in self._parts)

    @cached_property
    def events(self) -> tuple[Event, ...]:
        """The changes of state, of goals and of plugins."""
        return tuple(
            Event(
                each.time,
                each.kind,
                each.text,
                each.cause.reason or each.goal.failure.reason or None,
                each.goal.id or None,
            )
            for each in self._decoded("/events", log_pb2.LoggedEvent.FromString)
        )

    @cached_property
    def desired(self) -> Desired:
        """The joystick's output. Orientations are w, x, y, z."""
        columns: dict[str, list[Any]] = {field.name: [] for field in fields(Desired)}
        for each in self._decoded("/desired", joystick_pb2.Desired.FromString):
            with self._decoding():
                source = joystick_pb2.DesiredSource.Name(each.source).rpartition("_")[2].lower()
            for name, value in (("time", each.time), ("source", source)):
                columns[name].append(value)
            columns["intrinsic"].append(each.state.intrinsic)
            for name in ("position", "orientation", *_RATES):
                part, axes = getattr(each.state, name), "wxyz" if name == "orientation" else "xyz"
                known = each.state.HasField(name)  # type: ignore[arg-type]
                columns[name] += [getattr(part, axis) if known else math.nan for axis in axes]
        arrays = {name: np.array(values) for name, values in columns.items()}
        for name in ("position", "orientation", *_RATES):
            arrays[name] = arrays[name].reshape(-1, 4 if name == "orientation" else 3)
        return Desired(**arrays)

    @cached_property
    def readings(self) -> Readings:
        """The actuators' further readings, if the log was started with any."""
        actuators = tuple(name for bus in self._robot.buses for name in bus.actuators)
        with self._decoding():
            return readings_of(self._messages("/readings"), actuators)

    def waypoints(
        self, start: float = 0.0, end: float = math.inf, joints: Sequence[str] | None = None
    ) -> Waypoints:
        """Return the motion between two times [s from the log's start], smoothed and thinned.

        A joint goes by its command if it had one throughout, and otherwise by its sensor.
        """
        joints = self._chosen(joints)
        elapsed = self.time - self.time[:1]
        if (rows := (elapsed >= start) & (elapsed <= end)).sum() < 2:
            length = elapsed[-1] if len(elapsed) else 0
            raise Invalid(
                f"the log has no motion from {start:g} to {end:g} s; it lasts {length:.1f} s"
            )
        columns = self.position_command[rows], self.position[rows], self.grip[rows]
        return waypoints_of(self._robot, joints, self.time[rows], *columns)

    def _chosen(self, names: Sequence[str] | None) -> list[str]:
        groups = {group.name: group.joints for group in self._robot.groups}
        joints = [joint for name in names or self.joints for joint in groups.get(name, [name])]
        for name in (name for name in joints if name not in self.joints):
            raise Invalid(
                f"the log has no joint {name!r}; {suggest(name, [*self.joints, *groups])}"
            )
        return joints

    def _column(self, name: str) -> Any:
        return np.concatenate([block._records[name] for block in self._all])

    @cached_property
    def _all(self) -> list[Ticks]:
        others: dict[str, list[bytes]] = {}
        blocks = [Ticks(blank_ticks(0, len(self.joints))), *self._blocks(others)]
        self._others = others
        return blocks

    @contextmanager
    def _decoding(self) -> Iterator[None]:
        """Checksums catch most damage, but another program may have left them out."""
        try:
            yield
        except MotiondError:
            raise
        except (DecodeError, OSError, OverflowError, ValueError):
            problem = "is damaged: it has a message that makes no sense; use another copy"
            raise FileError(self.paths[0], None, problem) from None

    def _decoded(self, topic: str, decode: Callable[[bytes], _Message]) -> list[_Message]:
        messages = self._messages(topic)
        with self._decoding():
            return list(map(decode, messages))

    def _ticks(self, messages: list[bytes]) -> Ticks:
        with self._decoding():
            return Ticks(decode_ticks(messages, len(self.joints)))

    def _messages(self, topic: str) -> list[bytes]:
        if self._others is None:
            others: dict[str, list[bytes]] = {}
            for _ in self._blocks(others):
                pass
            self._others = others
        return self._others.get(topic, [])

    def _blocks(self, others: dict[str, list[bytes]] | None) -> Iterator[Ticks]:
        """Yield the ticks, and gather all other messages in `others`."""
        waiting: list[bytes] = []
        done, size = 0, sum(part.size for part in self._parts)
        for part in self._parts:
            for messages in part.chunks():
                waiting += messages.pop("/ticks", ())
                for topic in messages if others is not None else ():
                    others.setdefault(topic, []).extend(messages[topic])  # type: ignore[union-attr]
                if len(waiting) >= _BLOCK:
                    yield self._ticks(waiting)
                    waiting = []
                if self.on_progress:
                    self.on_progress(min((done + part.done) / size, 1.0))
            done += part.size
        if waiting:
            yield self._ticks(waiting)


def load_log(path: str | PathLike[str]) -> Log:
    """Open a log, with any later files that it was continued in. It may have been cut off.

    Raises:
        FileError: The file is missing, or is no motiond log.
    """
    parts = [first := Part(from_home(path))]
    stem = first.path.stem.rpartition(".part")[0] if first.facts["part"] != "1" else first.path.stem
    for other in first.path.parent.glob(f"{glob.escape(stem)}.part*.mcap"):
        with suppress(FileError):
            part = Part(other)
            later = int(part.facts["part"]) > int(first.facts["part"])
            if part.facts["id"] == first.facts["id"] and later:
                parts.append(part)
    by_number = {int(part.facts["part"]): part for part in parts}
    return Log([by_number[number] for number in sorted(by_number)])
