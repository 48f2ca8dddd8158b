"""The control loops of simulated actuators that have been given gains, and the motors they drive.

The wiring of the strategies is HEBI's. The order of the steps within a loop is not published, so
that is ours.
"""

from collections.abc import Sequence

import numpy as np

from motiond._arrays import EFFORT, POSITION, VELOCITY, Flags, Floats, any_set, clip
from motiond.drivers._settings import GAINS, LOOPS, Values

STEP = 0.001
"""The loops run at least this often [s]."""
_HEADROOM = 2.0
"""A motor's stall effort and free speed, against its limits."""
_NEUTRAL = dict.fromkeys(GAINS, 0.0) | {
    "i_clamp": np.inf,
    "min_target": -np.inf,
    "max_target": np.inf,
    "min_output": -np.inf,
    "max_output": np.inf,
    "target_lowpass": 1.0,
    "output_lowpass": 1.0,
    "d_on_error": True,
}


class Firmware:
    """A motor gives stall * (PWM - speed / free speed), up to its effort limit.

    Attributes:
        defaults: For each actuator, the settings that come nearest to the default servo.
        tuned: The actuators whose settings differ from those, and so are run by these loops.
        pwm, inner_effort: What the loops last asked for.
    """

    def __init__(self, limits: Floats, stiffness: Floats, damping: Floats, step: float) -> None:
        self.free_speed, self.stall = limits * _HEADROOM
        self._step, self.defaults = step, list[Values]()
        for kp, kd, stall, speed in zip(
            stiffness, damping, self.stall, self.free_speed, strict=True
        ):
            values = {f"{loop}.{gain}": each for loop in LOOPS for gain, each in _NEUTRAL.items()}
            values |= {"control_strategy": 4, "position.kp": float(kp)}
            values |= {"velocity.kp": max(float(kd / stall - 1 / speed), 0.0)}
            self.defaults.append(
                values | {"velocity.feed_forward": 1.0, "effort.feed_forward": 1.0}
            )
        self._loops = [_Loop(len(stiffness), step) for _ in LOOPS]
        self.pwm, self.inner_effort = np.zeros((2, len(stiffness)))
        self.configure(self.defaults)

    def configure(self, settings: Sequence[Values]) -> None:
        """Take each actuator's settings."""
        pairs = zip(self.defaults, settings, strict=True)
        self.tuned: Flags = np.array(
            [any(own[k] != v for k, v in usual.items()) for usual, own in pairs]
        )
        self.any_tuned = any_set(self.tuned)
        strategy = np.array([each["control_strategy"] for each in settings])
        self._direct = strategy == 1
        # Which of the position and velocity loops give an effort. The others give a PWM.
        self._cascaded = np.array([(strategy == 2) | (strategy == 4), strategy == 2])
        per_speed = np.where(strategy == 2, self.stall, 1) / self.free_speed
        for loop, name, unit in zip(
            self._loops, LOOPS, (1, per_speed, 1 / self.stall), strict=True
        ):
            loop.gains = {
                g: np.array([each[f"{name}.{g}"] for each in settings], float) for g in GAINS
            }
            loop.gains["feed_forward"] *= unit
        gains = self._loops[EFFORT].gains
        self._feedback = self.stall * (np.abs(gains["kp"]) + 2 * np.abs(gains["kd"]) / self._step)

    def efforts(self, command: Floats, readings: Floats) -> Floats:
        """Run the loops for one step, and return what the motors then give."""
        given = command == command
        outer = np.array(
            [self._loops[row].step(command[row], readings[row]) for row in (POSITION, VELOCITY)]
        )
        wanted = given[EFFORT] | (given[:EFFORT] & self._cascaded).any(axis=0)
        effort = np.where(given[EFFORT], command[EFFORT], 0)
        self.inner_effort = np.where(wanted, effort + (outer * self._cascaded).sum(axis=0), np.nan)
        inner = self._loops[EFFORT].step(self.inner_effort, readings[EFFORT])
        pwm = np.where(self._direct, effort, inner + (outer * ~self._cascaded).sum(axis=0))
        self.pwm = clip(pwm, -1, 1)
        settled = self.stall * (self.pwm - readings[VELOCITY] / self.free_speed)
        # A real actuator's spring and rotor make its effort lag, which keeps the effort loop
        # stable. This lag does the same, and has the same steady state.
        lag = 1 + self._feedback * (wanted & ~self._direct)
        efforts: Floats = (readings[EFFORT] + (settled - readings[EFFORT]) / lag) * given.any(
            axis=0
        )
        return efforts


class _Loop:
    """With no target it gives nothing, and forgets its past."""

    def __init__(self, size: int, step: float) -> None:
        self.gains: dict[str, Floats] = {}
        self._step = step
        self._target, self._varying = np.full((2, size), np.nan)
        self._integral, self._output = np.zeros((2, size))

    def step(self, asked: Floats, measured: Floats) -> Floats:
        gains, on = self.gains, asked == asked
        target = clip(asked, gains["min_target"], gains["max_target"])
        smoothed = self._target + gains["target_lowpass"] * (target - self._target)
        self._target = target = np.where(smoothed == smoothed, smoothed, target)
        error = target - measured
        error = np.where(np.abs(error) > gains["dead_zone"], error, 0.0)
        varying = np.where(on, np.where(gains["d_on_error"], error, -measured), np.nan)
        change, self._varying = varying - self._varying, varying
        gathered = self._integral + gains["ki"] * error * self._step
        self._integral = clip(gathered, -gains["i_clamp"], gains["i_clamp"]) * on
        output = gains["kp"] * error + self._integral + gains["feed_forward"] * target
        output += gains["kd"] / self._step * np.where(change == change, change, 0)
        output = clip(
            output + gains["punch"] * np.sign(error), gains["min_output"], gains["max_output"]
        )
        self._output = np.where(
            on, self._output + gains["output_lowpass"] * (output - self._output), 0
        )
        return self._output
