"""Dynamixel X servos on protocol 2.0, as in the Koch and the ViperX."""

import math
from collections.abc import Collection, Mapping
from typing import Annotated, Any

from pydantic import Field

from motiond._settings import Seconds
from motiond.drivers._servos import tables as t
from motiond.drivers._servos.driver import Servo, ServoDriver, ServoOptions
from motiond.drivers._servos.encoder import Encoder
from motiond.drivers._servos.tables import DYNAMIXEL
from motiond.errors import Invalid

_ALERT, _FIRST_WITH_WATCHDOG = 0x80, 38
# The others report a load in place of a current, or in a unit that has not been checked.
_AMPERES = {"XL330": 0.001, "XC330": 0.001, "XM430": 0.00269, "XM540": 0.00269}


class DynamixelOptions(ServoOptions):
    """After `watchdog` seconds with no packet, a servo stops where it is."""

    watchdog: Annotated[Seconds, Field(ge=0.04, le=2.54)] = 0.2


class DynamixelDriver(ServoDriver):
    """In any of the three position modes, as each servo is found."""

    series, settings, Options = DYNAMIXEL, frozenset(DYNAMIXEL.gains), DynamixelOptions
    _advice = "check its load and supply, disable the robot, and run `motiond bus reboot`"

    def read_more(self, actuator: int, names: Collection[str]) -> dict[str, Any]:
        table = self._servos[actuator].table
        unit = _AMPERES.get(DYNAMIXEL.model_name(DYNAMIXEL.model.of(table))[:5], math.nan)
        current = DYNAMIXEL.current.of(table) * unit
        return super().read_more(actuator, names) | {"motor_current": current}

    def _encoder(self, servo: Servo) -> Encoder:
        table, name, own = servo.table, servo.name, servo.calibration
        model, mode, offset = (
            each.of(table) for each in (DYNAMIXEL.model, DYNAMIXEL.mode, DYNAMIXEL.offset)
        )
        if not 1000 <= model < 2000:
            raise Invalid(f"{name!r} is a model {model}; this driver is for the X series")
        if mode not in (t.SINGLE_TURN, t.MULTI_TURN, t.CURRENT_LIMITED):
            raise Invalid(f"{name!r} is in mode {mode}; `motiond calibrate` changes that")
        ignored = t.ignores_offset(table)
        # Unlike a Feetech, it applies the drive mode itself.
        if own and (own.drive_mode != t.DRIVE_MODE.of(table) & 1 or ignored):
            problem = f"{name!r} is not in the mode that its calibration needs"
            raise Invalid(f"{problem}; run `motiond calibrate --restore`")
        if t.FIRMWARE.of(table) < _FIRST_WITH_WATCHDOG:
            self.notes.append(f"{name!r} has no watchdog; update its firmware")
        if mode != t.SINGLE_TURN:
            return Encoder(seam=None, speed_unit=t.SPEED_UNIT)
        ends = DYNAMIXEL.lowest.of(table), DYNAMIXEL.highest.of(table)
        return Encoder(seam=0 if ignored else offset, ends=ends, speed_unit=t.SPEED_UNIT)

    def _starting(self, goals: Mapping[int, bytes]) -> bytes:
        assert isinstance(self.setup.options, DynamixelOptions)
        write, time = self._codec.sync_write, round(self.setup.options.watchdog / t.WATCHDOG_UNIT)
        return (
            write(t.WATCHDOG.address, dict.fromkeys(goals, b"\0"))
            + write(t.PROFILE.address, {id: t.PROFILE.pack(0) + goal for id, goal in goals.items()})
            + write(DYNAMIXEL.torque.address, dict.fromkeys(goals, b"\1"))
            + write(t.WATCHDOG.address, dict.fromkeys(goals, bytes([time])))
        )

    def _note_error(self, servo: Servo, code: int) -> None:
        # A fault outside its shutdown mask is only a remark, which small supplies often cause.
        bits = DYNAMIXEL.health.of(servo.table) & t.SHUTDOWN.of(servo.table) if code & _ALERT else 0
        servo.faults = bits

    async def _is_obeying(self, servo: Servo) -> bool:
        await self._refresh(servo, DYNAMIXEL.torque.address, t.WATCHDOG.address + 1)
        self._note_error(servo, _ALERT)
        if self.wanted & {"voltage", "board_temperature"}:
            await self._refresh(servo, DYNAMIXEL.voltage.address, DYNAMIXEL.size)
        # Once its watchdog has tripped, it ignores sync writes without a word.
        return bool(DYNAMIXEL.torque.of(servo.table)) and t.WATCHDOG.of(servo.table) != t.BARKED

    def _firmware(self, table: bytes) -> str:
        return str(t.FIRMWARE.of(table))
