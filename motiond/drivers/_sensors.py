"""What simulated actuators report beyond position, velocity and effort.

The electrical figures are those of a small 48 V servo, scaled to each actuator's limits.
"""

import mujoco
import numpy as np

from motiond._arrays import EFFORT, POSITION, VELOCITY, Floats
from motiond.drivers._firmware import Firmware
from motiond.drivers._protection import Protection
from motiond.drivers._settings import LOOPS, Values

_VOLTAGE, _RESISTANCE, _SUPPLY_RESISTANCE = 48.0, 10.0, 0.2
_AMBIENT, _BOARD, _PROCESSOR, _CRITICAL, _TOO_HOT = 25.0, 5.0, 15.0, 120.0, 150.0
# The heat capacities [J/K] of the winding and the housing, and the resistances [K/W] outward.
_CAPACITIES, _INSULATION = np.array([[8.0], [200.0]]), np.array([[4.0], [5.0]])


class Sensors:
    """Only the temperatures are kept up to date. The rest is worked out when it is asked for."""

    def __init__(self, firmware: Firmware, protection: Protection) -> None:
        self._firmware, self._protection = firmware, protection
        self._rise: Floats = np.zeros((2, len(firmware.stall)))

    def heat(self, efforts: Floats, seconds: float) -> None:
        """Advance the temperatures by well under a minute."""
        flows = np.array([self._rise[0] - self._rise[1], self._rise[1]]) / _INSULATION
        power = np.square(self._currents(efforts)) * _RESISTANCE
        self._rise += (np.array([power, flows[0]]) - flows) / _CAPACITIES * seconds

    def read(self, index: int, readings: Floats, settings: Values, commanded: bool) -> Values:
        """Return all but the IMU and the timing."""
        firmware, low, high = self._firmware, self._protection.low, self._protection.high
        currents = self._currents(readings[EFFORT])
        pwms = readings[EFFORT] / firmware.stall + readings[VELOCITY] / firmware.free_speed
        pwms = np.clip(
            np.where(firmware.tuned, firmware.pwm, pwms * (readings[EFFORT] != 0)), -1, 1
        )
        supplied, (winding, housing) = np.abs(pwms * currents), _AMBIENT + self._rise[:, index]
        deflection = readings[EFFORT, index] / settings["spring_constant"]
        values = {
            "motor_position": readings[POSITION, index] + deflection,
            "motor_velocity": readings[VELOCITY, index],
            "deflection": deflection,
            "pwm_command": pwms[index],
            "voltage": _VOLTAGE - _SUPPLY_RESISTANCE * supplied.sum(),
            "motor_current": supplied[index],
            "motor_winding_current": currents[index],
            "board_temperature": _AMBIENT + _BOARD + (housing - _AMBIENT) / 2,
            "processor_temperature": _AMBIENT + _PROCESSOR + (housing - _AMBIENT) / 2,
            "motor_sensor_temperature": housing,
            "motor_housing_temperature": housing,
            "motor_winding_temperature": winding,
            "temperature_state": ("normal", "critical", "exceeded")[
                int(winding > _CRITICAL) + int(winding > _TOO_HOT)
            ],
            "mstop_triggered": bool(self._protection.stopped[index]),
            "command_lifetime_state": "locked_by_sender" if commanded else "unlocked",
            "led": settings["led"],
            "io": {key[3:]: value for key, value in settings.items() if key.startswith("io.")},
        }
        if firmware.tuned[index] and not np.isnan(firmware.inner_effort[index]):
            values["inner_effort_command"] = firmware.inner_effort[index]
        for row, loop in enumerate(LOOPS):
            value, ends = readings[row, index], (low[row, index], high[row, index])
            near = [abs(value - end) <= 1e-3 + 0.01 * abs(value) * bool(row) for end in ends]
            beyond = "below" if value < ends[0] else "above" if value > ends[1] else "inside"
            values[f"{loop}_limit_state"] = (
                "at_lower" if near[0] else "at_upper" if near[1] else beyond
            )
        return values

    def _currents(self, efforts: Floats) -> Floats:
        currents: Floats = efforts / self._firmware.stall * (_VOLTAGE / _RESISTANCE)
        return currents


def inertial(model: mujoco.MjModel, data: mujoco.MjData, body: int, with_gravity: bool) -> Values:
    """Return what a gyro and an accelerometer at a body's origin feel, in its axes."""
    velocity, acceleration, kind = np.zeros(6), np.zeros(6), mujoco.mjtObj.mjOBJ_XBODY
    mujoco.mj_rnePostConstraint(model, data)
    mujoco.mj_objectVelocity(model, data, kind, body, velocity, 1)
    mujoco.mj_objectAcceleration(model, data, kind, body, acceleration, 1)
    weight = -model.opt.gravity.dot(data.xmat[body].reshape(3, 3))
    felt = acceleration[3:] if model.body_weldid[body] else weight
    return {"gyro": velocity[:3], "accelerometer": felt if with_gravity else felt - weight}
