"""ActuatorService."""

import asyncio
from contextlib import aclosing
from pathlib import Path
from typing import Any

import numpy as np
from google.protobuf.json_format import MessageToDict

from motiond._arrays import POSITION, all_set, any_set
from motiond._names import suggest
from motiond._text import decode
from motiond.config.buses import feedback_interval
from motiond.config.document import Request
from motiond.config.offsets import save_offsets
from motiond.config.schema import LONGEST_LIFETIME
from motiond.config.settings_files import Kind, has_any, read_settings, write_settings
from motiond.drivers._lookup import Selector
from motiond.drivers._settings import Settings, Values, nested
from motiond.errors import Invalid, MotiondError
from motiond.rpc.calls import Context, printable
from motiond.rpc.readings import reading_interval, reading_names, sample_readings
from motiond.rpc.requests import by_joint
from motiond.runtime import messages as m
from motiond.runtime.actuators import Patience
from motiond.runtime.daemon import Daemon
from motiond.runtime.lookup import TIMEOUT
from motiond_client.errors import OutOfLimits
from motiond_client.v1 import actuator_pb2 as pb

_KINDS: dict[int, Kind] = {
    pb.SETTINGS_FILE_KIND_GAINS: "gains",
    pb.SETTINGS_FILE_KIND_SAFETY: "safety",
}
_LARGEST_FILE = 64_000


class ActuatorService:
    """See proto/motiond/v1/actuator.proto. Work on many actuators lets a tick in after each."""

    def __init__(self, daemon: Daemon) -> None:
        self._daemon, self._robot, self._loop = daemon, daemon.robot, daemon.loop
        self._actuators, self._choose = daemon.actuators, daemon.actuators.choose
        self._adjusting = asyncio.Lock()

    async def lookup(self, request: pb.LookupRequest, context: Context) -> pb.LookupResponse:
        lookup, given = (
            self._daemon.lookup,
            MessageToDict(request, preserving_proto_field_name=True),
        )
        timeout = request.timeout if given.pop("timeout", None) is not None else TIMEOUT
        if not 0 <= timeout <= 60:
            raise Invalid(f"the timeout is {timeout:g}; give up to 60 s")
        given.pop("rescan", None)
        rescan = request.rescan or not lookup.is_complete
        if given:
            found = await lookup.find(Request("lookup").parse(Selector, given), timeout, rescan)
        else:
            found = await lookup.scan(timeout) if rescan else lookup.found
        response = pb.LookupResponse()
        for bus, entry, actuator in found:
            facts = {key: getattr(entry, key) for key in ("address", "name", "family", "model")}
            joints = self._robot.joints_of([actuator])
            response.entries.add(bus=bus, actuator=actuator, joints=joints, **facts)
        return response

    async def get_actuator_info(
        self, request: pb.GetActuatorInfoRequest, context: Context
    ) -> pb.GetActuatorInfoResponse:
        info = await self._actuators.info(self._choose(request.actuators), _patience(request))
        return pb.GetActuatorInfoResponse(info={k: pb.ActuatorInfo(**v) for k, v in info.items()})

    async def get_settings(
        self, request: pb.GetSettingsRequest, context: Context
    ) -> pb.GetSettingsResponse:
        settings = await self._actuators.settings(
            self._choose(request.actuators), _patience(request)
        )
        response = pb.GetSettingsResponse()
        for name, values in settings.items():
            response.settings[name].CopyFrom(pb.ActuatorSettings(**nested(values)))
            await asyncio.sleep(0)
        return response

    async def set_settings(
        self, request: pb.SetSettingsRequest, context: Context
    ) -> pb.SetSettingsResponse:
        settings: dict[str, Values] = {}
        for name, message in request.settings.items():
            given = MessageToDict(message, preserving_proto_field_name=True)
            values = Request(f"the settings of {name[:80]!r}").parse(Settings, given).flat()
            for each in self._choose([name]):
                own = settings.setdefault(each.name, {})
                for key in (key for key in values if own.get(key, values[key]) != values[key]):
                    raise Invalid(f"{each.name!r} is given two values of {key}; keep one")
                own |= values
            await asyncio.sleep(0)
        await self._actuators.write(settings, _patience(request))
        return pb.SetSettingsResponse()

    async def import_settings(
        self, request: pb.ImportSettingsRequest, context: Context
    ) -> pb.ImportSettingsResponse:
        names = [each.name for each in self._choose(request.actuators)]
        path = Path(printable(request.file_name) or "the file")
        if len(request.content) > _LARGEST_FILE:
            raise Invalid(
                f"{path} is larger than {_LARGEST_FILE // 1000} kB; is it the right file?"
            )
        work = read_settings(decode(request.content, path), path, len(names))
        _, rows = await self._daemon.slicer.finish(lambda _: work)
        if not any(rows):
            raise Invalid(f"{path} sets nothing; is it the right file?")
        await self._actuators.write(dict(zip(names, rows, strict=True)), _patience(request))
        return pb.ImportSettingsResponse()

    async def export_settings(
        self, request: pb.ExportSettingsRequest, context: Context
    ) -> pb.ExportSettingsResponse:
        if (kind := _KINDS.get(request.kind)) is None:
            raise Invalid("say which kind of file: gains, or safety")
        handles = self._choose(request.actuators)
        settings = await self._actuators.settings(handles, _patience(request))
        for each in handles:
            each.require(has_any(kind, settings[each.name]), f"{kind} settings")
        return pb.ExportSettingsResponse(content=write_settings(kind, settings))

    async def save_settings(
        self, request: pb.SaveSettingsRequest, context: Context
    ) -> pb.SaveSettingsResponse:
        await self._actuators.save(self._choose(request.actuators), _patience(request))
        return pb.SaveSettingsResponse()

    async def reboot(self, request: pb.RebootRequest, context: Context) -> pb.RebootResponse:
        await self._actuators.reboot(self._choose(request.actuators), _patience(request))
        return pb.RebootResponse()

    async def get_readings(
        self, request: pb.GetReadingsRequest, context: Context
    ) -> pb.GetReadingsResponse:
        samples = sample_readings(self._daemon, request.actuators, reading_names(request.readings))
        async with aclosing(samples):
            first = await anext(samples)
        return pb.GetReadingsResponse(readings=first.readings, time=first.time)

    async def watch_readings(self, request: pb.WatchReadingsRequest, context: Context) -> None:
        names = reading_names(request.readings)
        interval = reading_interval(request.rate if request.HasField("rate") else None)
        samples = sample_readings(self._daemon, request.actuators, names, interval)
        async with aclosing(samples):
            async for sample in samples:
                await context.write(sample)

    async def adjust_offsets(
        self, request: pb.AdjustOffsetsRequest, context: Context
    ) -> pb.AdjustOffsetsResponse:
        robot, joints = self._robot, self._robot.joints
        rows = np.full((2, len(joints)), np.nan)
        for row, what, given in zip(
            rows, ("position", "offset"), (request.positions, request.offsets), strict=True
        ):
            indices, values = by_joint(given, joints)
            joints.select(indices).require_finite(values, what)
            row[indices] = values
        if not all_set(single := np.isnan(rows).any(axis=0)):
            raise Invalid(
                f"{joints.names[single.argmin()]!r} has a position and an offset; keep one"
            )
        joints.allowed_positions(rows[0], np.clip(0.0, joints.lower, joints.upper))
        latest = self._loop.latest
        # A joint may stand a little outside its limits, but not as far as a slip of units puts it.
        shifted = latest.board[POSITION] + rows[1] - latest.status.offsets
        inward = np.clip(shifted, joints.lower, joints.upper) - shifted
        if any_set(far := (np.abs(inward) > joints.following_error) & (rows[1] != 0)):
            index = int(far.argmax())
            problem = f"would put {joints.names[index]!r} at {joints.show(index, shifted[index])}"
            raise OutOfLimits(
                f"an offset of {rows[1, index]:g} {problem}, far outside its limits; "
                "was that in degrees?",
                joint=joints.names[index],
                value=shifted[index],
                limit=(shifted + inward)[index],
            )
        if request.positions or request.offsets:
            # Shielded, so that what is in force and what is saved cannot come apart.
            await asyncio.shield(self._set_offsets(m.SetOffsets(*rows)))
        offsets = dict(zip(joints.names, self._loop.latest.status.offsets, strict=True))
        return pb.AdjustOffsetsResponse(offsets=offsets, path=str(robot.offsets_file))

    async def adjust_timing(
        self, request: pb.AdjustTimingRequest, context: Context
    ) -> pb.AdjustTimingResponse:
        daemon, robot = self._daemon, self._robot
        ports = {bus.driver.setup.name: bus.port for bus in daemon.buses}
        lifetime = request.command_lifetime if request.HasField("command_lifetime") else None
        if lifetime is not None and not 0 < lifetime <= LONGEST_LIFETIME:
            raise Invalid(
                f"the lifetime is {lifetime:g}; give over 0 and up to {LONGEST_LIFETIME:g} s"
            )
        intervals = {}
        for name, rate in request.feedback_rates.items():
            if name not in ports:
                raise Invalid(f"there is no bus {name[:80]!r}; {suggest(name, ports)}")
            intervals[name] = feedback_interval(rate, robot.config)
        for name, interval in intervals.items():
            ports[name].interval = interval
        daemon.command_lifetime = lifetime or daemon.command_lifetime
        rates = {name: 1 / (port.interval or robot.period) for name, port in ports.items()}
        return pb.AdjustTimingResponse(
            command_lifetime=daemon.command_lifetime, feedback_rates=rates
        )

    async def _set_offsets(self, request: m.SetOffsets) -> None:
        robot, loop = self._robot, self._loop
        async with self._adjusting, self._actuators.disabled("an offset"):
            before = np.array(loop.latest.status.offsets)
            await loop.ask(request)
            try:
                arguments = np.array(loop.latest.status.offsets), robot.joints, robot.buses
                await asyncio.to_thread(save_offsets, robot.offsets_file, *arguments)
            except MotiondError:
                await loop.ask(m.SetOffsets(before * np.nan, before))
                raise


def _patience(request: Any) -> Patience:
    patience = Patience(**{field.name: value for field, value in request.patience.ListFields()})
    if not (1 <= patience.attempts <= 100 and 0 < patience.timeout <= 10):
        raise Invalid("give from 1 to 100 attempts, and a timeout above 0 and up to 10 s")
    return patience
