"""Feetech STS servos, as in the SO-100 and the SO-101. They have no watchdog."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from motiond.drivers._base import BusSetup
from motiond.drivers._servos.driver import Servo, ServoDriver
from motiond.drivers._servos.encoder import Encoder
from motiond.drivers._servos.tables import (
    ACCELERATION,
    FEETECH,
    GOAL_SPEED,
    LOAD,
    OVERLOAD,
    PHASE,
    TURN,
)
from motiond.errors import Invalid

_FINE_SPEED, _COARSE_UNIT, _AMPERES = 0x04, 50, 0.0065
# The daemon shapes each motion, so the servo's own ramp is set as steep as it goes.
_STEEPEST, _FASTEST = ACCELERATION.pack(254), GOAL_SPEED.pack(5000)


class FeetechDriver(ServoDriver):
    """In position mode, within one turn."""

    series, settings = FEETECH, frozenset(FEETECH.gains)
    readings = ServoDriver.readings | {"pwm_command"}
    _advice = "check its load and supply, and let it rest"

    @classmethod
    def check(cls, setup: BusSetup) -> Sequence[str]:
        joints = setup._mechanism.joints
        for name in (
            joints.names[each] for each in setup._mechanism.driven if joints.continuous[each]
        ):
            raise Invalid(
                f"these servos have one turn, so {name!r} needs `position: [lower, upper]`"
            )
        return super().check(setup)

    def read_more(self, actuator: int, names: Collection[str]) -> dict[str, Any]:
        table = self._servos[actuator].table
        more = {
            "pwm_command": LOAD.of(table) / 1000,
            "motor_current": FEETECH.current.of(table) * _AMPERES,
        }
        return super().read_more(actuator, names) | more

    def _encoder(self, servo: Servo) -> Encoder:
        table, inverted = servo.table, bool(servo.calibration and servo.calibration.drive_mode)
        ends = FEETECH.lowest.of(table), min(FEETECH.highest.of(table), TURN - 1)
        if FEETECH.mode.of(table) or ends[0] >= ends[1]:
            raise Invalid(
                f"{servo.name!r} is not in single-turn position mode; `motiond calibrate` sets it"
            )
        unit = 1 if PHASE.of(table) & _FINE_SPEED else _COARSE_UNIT
        return Encoder(sign=-1 if inverted else 1, ends=ends, speed_unit=unit)

    def _starting(self, goals: Mapping[int, bytes]) -> bytes:
        moves = {id: _STEEPEST + goal + bytes(2) + _FASTEST for id, goal in goals.items()}
        on = self._codec.sync_write(FEETECH.torque.address, dict.fromkeys(goals, b"\1"))
        return self._codec.sync_write(ACCELERATION.address, moves) + on

    def _note_error(self, servo: Servo, code: int) -> None:
        # A gripper that holds something for long is overloaded, and goes on at a lower torque.
        servo.faults = code & ~OVERLOAD if code and self._is_gripper(servo) else code

    def _is_gripper(self, servo: Servo) -> bool:
        mechanism = self.setup._mechanism
        return bool(mechanism.joints.gripper[mechanism.driven[self._servos.index(servo)]])

    async def _is_obeying(self, servo: Servo) -> bool:
        end = FEETECH.size if "motor_current" in self.wanted else FEETECH.torque.address + 1
        await self._refresh(servo, FEETECH.torque.address, end)
        return bool(FEETECH.torque.of(servo.table))

    def _firmware(self, table: bytes) -> str:
        return f"{table[0]}.{table[1]}"
