"""HEBI's actuators, through hebi-py."""

import asyncio
import time
from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from motiond._arrays import Flags, Floats, any_set
from motiond._settings import Seconds, Section
from motiond.drivers import _hebi_fields as fields
from motiond.drivers._base import BusSetup
from motiond.drivers._devices import locked_name, optional
from motiond.drivers._lookup import Entry
from motiond.drivers._settings import ALL_READINGS, ALL_SETTINGS, Values
from motiond.drivers._threaded import ThreadedDriver
from motiond_client import Quaternion
from motiond_client.errors import NotFound, Unavailable

_ANSWER_MS, _GROUP_MS, _INFO_LASTS, _LONGEST_SILENCE = 30, 500, 0.1, 1.0


class HebiOptions(Section):
    """`interfaces` are the addresses of this machine to search from; by default, all.

    With no command for `watchdog` seconds, the actuators go limp.
    """

    interfaces: tuple[str, ...] = ()
    watchdog: Annotated[Seconds, Field(ge=0.02, le=10)] = 0.25


class HebiDriver(ThreadedDriver):
    """One group, whose feedback comes whole or not at all."""

    Options, has_imus, usual_rate = HebiOptions, True, 500.0
    settings, readings = ALL_SETTINGS - {"user_text"}, frozenset(ALL_READINGS)
    actions = frozenset({"scan", "info", "save", "reboot"})

    def __init__(self, setup: BusSetup) -> None:
        super().__init__(setup)
        assert isinstance(setup.options, HebiOptions)
        self._options, self._hebi, count = (
            setup.options,
            optional("hebi", "hebi"),
            len(setup.actuators),
        )
        self._lookup: Any = None
        self._group: Any = None
        self._sent: Floats = np.full((3, count), np.nan)
        self._turns: Floats = np.full((count, 4), np.nan)
        self._more: list[Values] = [{} for _ in range(count)]
        self._written: list[Values] = [{} for _ in range(count)]
        self._info: tuple[float, Any] = -np.inf, None
        self._heard = 0.0

    async def open(self) -> None:
        try:
            self._lookup = await self._run(self._hebi.Lookup, list(self._options.interfaces))
        except (RuntimeError, ValueError) as error:
            raise Unavailable(
                f"HEBI's lookup did not start ({error}); check `interfaces`"
            ) from None

    async def scan(self, timeout: float) -> Sequence[Entry]:
        # Its lookup listens all the time, from a thread of its own.
        await asyncio.sleep(timeout)
        return await self._run(self._entries)

    async def attach(self, entries: Sequence[Entry]) -> None:
        await self._run(self._attach, [entry.address for entry in entries])

    async def exchange(self, command: Floats) -> Floats:
        # All change together, so that further readings are of the reply that is stamped.
        readings, self.alarms, self._more = await self._run(self._cycle, command, self.hands_off)
        return readings

    def orientation(self, actuator: int) -> Floats:
        w, x, y, z = turn = self._turns[actuator]
        if not abs(np.square(turn).sum() - 1) < 0.1:
            return super().orientation(actuator)
        return Quaternion(w=w, x=x, y=y, z=z).to_matrix()

    def read_more(self, actuator: int, names: Collection[str]) -> Values:
        return self._more[actuator]

    async def read_info(self, actuator: int) -> Values:
        return fields.info_of(await self._run(self._fetch_info, actuator))

    async def read_settings(self, actuator: int) -> Values:
        return fields.settings_of(await self._run(self._fetch_info, actuator))

    async def write_settings(self, actuator: int, values: Mapping[str, Any]) -> None:
        await self._run(self._tell, actuator, values)
        self._written[actuator] |= {
            k: v for k, v in values.items() if not k.startswith("reference_")
        }

    async def save(self, actuator: int) -> None:
        await self._run(self._tell, actuator, {"save_current_settings": True})

    async def reboot(self, actuator: int) -> None:
        await self._run(self._tell, actuator, {"reset": True})
        self._written[actuator] = {}

    def _entries(self) -> list[Entry]:
        live = [each for each in self._lookup.entrylist if not each.is_stale]
        return [Entry(str(e.mac_address).upper(), e.name, e.family, chain=e.family) for e in live]

    def _attach(self, addresses: list[str]) -> None:
        for address in addresses:
            self._stack.enter_context(locked_name(f"the actuator {address}"))
        self._group = group = self._lookup.get_group_from_macs(addresses, timeout_ms=_GROUP_MS)
        if group is None:
            raise NotFound("the actuators were found, but do not all answer; check the network")
        self._stack.callback(setattr, self, "_group", None)
        # Feedback is asked for in each cycle, so that the bus is silent when the tick is.
        group.feedback_frequency, group.command_lifetime = 0, round(self._options.watchdog * 1000)
        self._command, self._feedback = (
            self._hebi.GroupCommand(group.size),
            self._hebi.GroupFeedback(group.size),
        )
        self._sent[:], self._heard = np.nan, time.monotonic()
        # One that has lost its power has lost its settings too.
        for index, values in enumerate(self._written):
            if values:
                self._tell(index, values)

    def _cycle(
        self, command: Floats, hands_off: Flags
    ) -> tuple[Floats, dict[int, str], list[Values]]:
        group = self._group
        # Each command is for the whole group. With none, they go limp when the last one expires.
        if not any_set(hands_off) and not np.isnan([command, self._sent]).all():
            self._sent = command
            group.send_command(self._moving(self._command))
        elif any_set(hands_off):
            self._sent = np.full_like(command, np.nan)
        asked = time.monotonic()
        group.send_feedback_request()
        feedback = group.get_next_feedback(timeout_ms=_ANSWER_MS, reuse_fbk=self._feedback)
        if feedback is None:
            if time.monotonic() - self._heard > _LONGEST_SILENCE:
                raise OSError("not all of its actuators answer; check their power and the network")
            return np.full_like(command, np.nan), self.alarms, self._more
        self._heard, self._turns = (
            time.monotonic(),
            np.array(feedback.orientation, dtype=np.float64),
        )
        more = self._more
        if wanted := self.wanted:
            more = [
                each | {"transmit_time": asked} for each in fields.readings_of(feedback, wanted)
            ]
        readings = np.array(
            [feedback.position, feedback.velocity, feedback.effort], dtype=np.float64
        )
        return readings, fields.alarms_of(feedback), more

    def _moving(self, message: Any) -> Any:
        message.position, message.velocity, message.effort = self._sent
        return message

    def _tell(self, actuator: int, values: Mapping[str, Any]) -> None:
        if (group := self._group) is None:
            raise TimeoutError
        message, self._info = self._moving(self._hebi.GroupCommand(group.size)), (-np.inf, None)
        fields.set_settings(message[actuator], values, self._hebi.Color)
        if not group.send_command_with_acknowledgement(message, timeout_ms=_ANSWER_MS):
            raise TimeoutError

    def _fetch_info(self, actuator: int) -> Any:
        if time.monotonic() - self._info[0] > _INFO_LASTS:
            # A plain request leaves out the user's numbers.
            group = self._group
            info = None if group is None else group.request_info_extra(timeout_ms=_ANSWER_MS)
            self._info = time.monotonic(), info
        if self._info[1] is None:
            raise TimeoutError
        return self._info[1][actuator]
