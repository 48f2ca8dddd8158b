"""LogService, and the events and readings that go into logs."""

import asyncio
import json
import time
from contextlib import aclosing, suppress
from pathlib import Path

from motiond._names import suggest
from motiond._state import GRIP
from motiond.config.robot import Filter, Robot
from motiond.config.summary import summarise
from motiond.errors import Invalid, MotiondError
from motiond.recorder.entries import CHANNELS, TICK, USUAL_CHANNELS, Setup, Wish
from motiond.recorder.folder import FLIGHT, listed, opened
from motiond.rpc.calls import Context, failure_of
from motiond.rpc.description import describe
from motiond.rpc.readings import reading_interval, reading_names, sample_readings
from motiond.rpc.reports import goal_status
from motiond.rpc.robot import STATES
from motiond.runtime.daemon import Daemon
from motiond.runtime.goals import Goal
from motiond.runtime.recorder import Recorder, Sampling
from motiond_client.errors import LogFailed
from motiond_client.v1 import log_pb2 as pb

_LONGEST_NAME, _MOST_LISTED, _PIECE = 150, 1000, 128_000


class LogService:
    """See proto/motiond/v1/log.proto."""

    def __init__(self, recorder: Recorder, folder: Path) -> None:
        self._recorder, self._folder, self._last = recorder, folder, pb.LogInfo()

    async def start_log(self, request: pb.StartLogRequest, context: Context) -> pb.StartLogResponse:
        if request.HasField("decimation") and request.decimation < 1:
            raise Invalid("the decimation is 0; give 1 to keep every entry, or more to keep fewer")
        for name in request.channels:
            if name not in CHANNELS:
                raise Invalid(f"there is no channel {name[:80]!r}; {suggest(name, CHANNELS)}")
        named = [*(request.channels or USUAL_CHANNELS), *["readings"] * bool(request.readings)]
        channels = tuple(name for name in CHANNELS if name in named)
        rate = request.readings_rate if request.HasField("readings_rate") else None
        sampling = Sampling(reading_names(request.readings), reading_interval(rate))
        if rate is not None and "readings" not in channels:
            raise Invalid("there is a rate for readings, but none to log; name some")
        wish = Wish(_stem(request.name, ""), "log", request.decimation or 1, channels)
        self._recorder.sampling.put(sampling if "readings" in channels else None)
        try:
            self._last = _written(await self._recorder.ask("start", wish))
        except LogFailed:
            self._recorder.sampling.put(None)
            raise
        return pb.StartLogResponse(info=self._last)

    async def stop_log(self, request: pb.StopLogRequest, context: Context) -> pb.StopLogResponse:
        self._recorder.sampling.put(None)
        return pb.StopLogResponse(info=await self._info("stop"))

    async def get_log_info(
        self, request: pb.GetLogInfoRequest, context: Context
    ) -> pb.GetLogInfoResponse:
        return pb.GetLogInfoResponse(info=await self._info("info"))

    async def save_recent(
        self, request: pb.SaveRecentRequest, context: Context
    ) -> pb.SaveRecentResponse:
        wish = Wish(_stem(request.name, "recent_"), "request")
        return pb.SaveRecentResponse(info=_written(await self._recorder.ask("save", wish)))

    async def list_logs(self, request: pb.ListLogsRequest, context: Context) -> pb.ListLogsResponse:
        response = pb.ListLogsResponse()
        for each in (await asyncio.to_thread(listed, self._folder))[:_MOST_LISTED]:
            response.files.add(**each._asdict())
            await asyncio.sleep(0)
        return response

    async def read_log(self, request: pb.ReadLogRequest, context: Context) -> None:
        file, left = await asyncio.to_thread(opened, self._folder, request.name)
        with file:
            while data := await asyncio.to_thread(file.read, min(left, _PIECE)):
                left -= len(data)
                await context.write(pb.ReadLogResponse(data=data))

    async def _info(self, method: str) -> pb.LogInfo:
        if fields := await self._recorder.ask(method):
            self._last = pb.LogInfo(**fields)
        elif self._last.active:
            self._last.active = False
            self._last.error = "the log writer died, so this log ends early; start another"
        return self._last


def recorder_setup(robot: Robot | Filter) -> Setup:
    """Return what the recorder needs, with the robot's files as they are now."""
    logs, attachments = robot.config.logs, []
    files = {"config": robot.path}
    if isinstance(robot, Robot):
        files = {"config": robot.path} if robot.path != robot.description else {}
        files["description"] = robot.description
    for role, path in files.items():
        with suppress(OSError):
            media_type = "application/yaml" if role == "config" else "application/xml"
            attachments.append((f"{role}/{path.name}", media_type, path.read_bytes()))
    summary = {key: value for key, value in summarise(robot).items() if key != "logs"}
    attachments.append(("summary.json", "application/json", json.dumps(summary).encode()))
    return Setup(
        str(robot.log_folder),
        logs.file_size,
        logs.budget,
        logs.when_full == "delete_oldest",
        logs.recent,
        TICK.size + 8 * (GRIP + 1) * (len(robot.joints) if isinstance(robot, Robot) else 0),
        describe(robot).SerializeToString(),
        tuple(attachments),
    )


async def record_events(daemon: Daemon, recorder: Recorder) -> None:
    """Record every tick, goal and change of state, and any readings; have each stop saved."""
    loop = daemon.loop

    def add(event: pb.LoggedEvent) -> None:
        event.time = loop.latest.time
        recorder.add("events", event.time, event.SerializeToString())

    def on_goal(goal: Goal) -> None:
        what = "succeeded" if goal.done else "began"
        if goal.error:
            what = f"{'ended' if goal.begun else 'was refused'}: {goal.error}"
        text = f"{goal.kind} of {goal.owner} {what}"
        add(pb.LoggedEvent(kind="goal", text=text, goal=goal_status(goal)))

    daemon.supervisor.spawn("the log of readings", _record_readings(daemon, recorder))
    loop.on_tick, daemon.goals.on_change, last = recorder.tick, on_goal, loop.latest.status
    with suppress(MotiondError), loop.statuses.subscribe(10_000) as changes:
        while True:
            (status,), _ = await changes.take(1)
            if (status.state, status.cause) != (last.state, last.cause):
                text = f"{status.state}: {status.cause}" if status.cause else status.state
                cause = failure_of(status.cause)
                add(
                    pb.LoggedEvent(kind="state", text=text, state=STATES[status.state], cause=cause)
                )
                if status.cause:
                    recorder.tell("incident", str(status.state))
            if status.powered != last.powered:
                recorder.tell("powered", status.powered)
            for now, before in zip(status.plugins, last.plugins, strict=True):
                if (new := now.config) is not before.config:
                    text = f"{new.name} is {'on' if new.enabled else 'off'}"
                    add(
                        pb.LoggedEvent(
                            kind="plugin", text=f"{text} with {new.given}" if new.given else text
                        )
                    )
            last = status


async def _record_readings(daemon: Daemon, recorder: Recorder) -> None:
    async def record(sampling: Sampling) -> None:
        with suppress(MotiondError):
            async with aclosing(sample_readings(daemon, (), *sampling)) as samples:
                async for sample in samples:
                    recorder.add("readings", sample.time, sample.SerializeToString())

    task = None
    while True:
        (sampling,), _ = await recorder.sampling.take(1)
        if task:
            task.cancel()
        task = (
            daemon.supervisor.spawn("the log of readings", record(sampling)) if sampling else None
        )


def _stem(name: str, usual: str) -> str:
    stem = name.strip().removesuffix(".mcap")
    if not name:
        return usual + time.strftime("%Y-%m-%d_%H-%M-%S")
    plain = stem.isprintable() and not {"/", "\\"} & set(stem) and stem[:1] not in ("", ".")
    if not plain or len(stem.encode()) > _LONGEST_NAME:
        raise Invalid(
            f"{name[:80]!r} cannot name a log; give up to {_LONGEST_NAME} characters, with no "
            "folder and no dot in front. The folder is set by `motiond serve --log-dir`"
        )
    if stem.startswith(FLIGHT):
        raise Invalid(f"names that start with {FLIGHT} are for recordings that may be deleted")
    return stem


def _written(fields: dict[str, object]) -> pb.LogInfo:
    if not fields["path"]:
        raise LogFailed(str(fields["error"] or "the log writer failed; see the daemon's output"))
    return pb.LogInfo(**fields)  # type: ignore[arg-type]
