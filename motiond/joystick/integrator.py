"""Turns a joystick into a velocity: a plain function of its state and time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from motiond.joystick.controls import Controls, mismatch
from motiond.joystick.devices import Device
from motiond.joystick.settings import Drive, Settings

_ZEROS = (0.0,) * 6


@dataclass
class Output:
    """One step.

    Attributes:
        device: The one that is in use, even if it is lost.
        controls: Its controls, unless it is lost.
        stop: Whether its emergency stop button is or has been down, which always counts.
        velocity, acceleration: Linear and then angular, carrying on from what was published.
        own: The part of that velocity which came from the joystick.
        jog: For each of the drive's joints, a share of its top speed.
    """

    intrinsic: bool
    device: Device | None = None
    controls: Controls | None = None
    problem: str | None = None
    active: bool = False
    stop: bool = False
    velocity: Sequence[float] = _ZEROS
    acceleration: Sequence[float] = _ZEROS
    own: Sequence[float] = _ZEROS
    jog: Sequence[float] = field(default_factory=list)


class Integrator:
    """Solves dv/dt = a - drag v exactly over each step.

    Attributes:
        settings: As they are now; the coordinate buttons change `intrinsic`.
    """

    def __init__(self, settings: Settings, drive: Drive | None) -> None:
        self._drive = drive or Drive()
        self._jogs = list(self._drive.joints.values())
        self._stuck_since: float | None = None
        self.configure(settings)

    def configure(self, settings: Settings) -> None:
        """Take new settings, and `disarm`."""
        self.settings, self._axes = settings, settings.axes()
        self._buttons = [*dict(settings.enable).values(), *dict(settings.coords).values()]
        self._buttons += self._drive.buttons()
        self.disarm()

    def disarm(self) -> None:
        """Go inactive, and count no control until it has been let go."""
        self._controls: Controls | None = None
        self._latched = self._active = False

    def step(
        self, devices: Sequence[Device], now: float, seconds: float, published: Sequence[float]
    ) -> Output:
        """Advance by some seconds. On becoming active it starts from the `published` velocity."""
        device, problem = self._choose(devices, now)
        # Any pad that could drive can stop, as a second person may be holding one for that.
        others = (
            [] if self.settings.device else [d for d in devices if not any(self._unfitness(d, now))]
        )
        stop = sum(self._is_stopping(each, now) for each in (device, *others) if each) > 0
        if device is None or problem:
            self.disarm()
            return Output(self.settings.intrinsic, device, problem=problem, stop=stop)
        controls = self._controls
        if controls is None or controls.device is not device or controls.gaps != device.gaps:
            self.disarm()
            self._controls = controls = Controls(device, self.settings.dead_zone)
        controls.step()
        mappings = [*self._axes, *self._jogs]
        commands = [controls.value(mapping) for mapping in mappings]
        if not (problem := mismatch(device, mappings, self._buttons)) and (
            waiting := controls.waiting(mappings)
        ):
            problem = f"axis {waiting[0]} does not count until it has been at rest; let it go"
        switched, slowness = self._switch_coordinates(controls), self._slowness(controls)
        output = Output(self.settings.intrinsic, device, controls, problem, bool(slowness), stop)
        if slowness is None:
            self._active = False
            return output
        if switched or not self._active:
            # The same numbers in other axes would be another motion.
            self._own = [0.0] * len(commands)
            self._inherited = list(_ZEROS if switched else published)
        self._active = True
        self._integrate([command / slowness for command in commands], seconds, output)
        return output

    def _choose(self, devices: Sequence[Device], now: float) -> tuple[Device | None, str | None]:
        name, timeout = self.settings.device, self.settings.timeout
        if name:
            device = next((each for each in devices if each.name == name), None)
        elif self._controls and self._controls.device in devices:
            device = self._controls.device
            if not self._active:
                device = min([device, *devices], key=lambda each: self._unfitness(each, now))
        else:
            device = min(devices, key=lambda each: self._unfitness(each, now), default=None)
        if device is None:
            return None, f"there is no joystick{f' called {name}' if name else ''}; plug it in"
        if device.is_lost(now):
            return device, f"{device.name} has gone quiet; check its link"
        if timeout and self._active and now - device.changed > timeout:
            self._stuck_since = device.changed
        if timeout and self._stuck_since == device.changed:
            return device, f"{device.name} has not changed for {timeout:g} s; let go, and try again"
        return device, None

    def _is_stopping(self, device: Device, now: float) -> bool:
        button, buttons = self._drive.estop, device.reading.buttons
        held = 0 <= button < len(buttons) and buttons[button] and not device.is_lost(now)
        pressed = button in device.pressed
        device.pressed.discard(button)
        return held or pressed

    def _unfitness(self, device: Device, now: float) -> tuple[bool, bool]:
        return device.is_lost(now), bool(mismatch(device, self._axes + self._jogs, self._buttons))

    def _switch_coordinates(self, controls: Controls) -> bool:
        buttons, before = self.settings.coords, self.settings.intrinsic
        intrinsic = before != controls.pressed(buttons.toggle) or controls.pressed(
            buttons.intrinsic
        )
        if (intrinsic := intrinsic and not controls.pressed(buttons.world)) != before:
            self.settings = self.settings.model_copy(update={"intrinsic": intrinsic})
        return intrinsic != before

    def _slowness(self, controls: Controls) -> float | None:
        """Return what the commands are divided by, or None if it is inactive."""
        buttons, slow = self.settings.enable, self.settings.slow
        self._latched ^= controls.pressed(buttons.toggle)
        on = self._latched or controls.held(buttons.on) or not buttons.is_set
        if controls.held(buttons.slow):
            return max(slow / 2, 1.0) if on else slow
        return 1.0 if on else None

    def _integrate(self, commands: list[float], seconds: float, output: Output) -> None:
        settings = self.settings
        drag, kept = settings.drag, math.exp(-settings.drag * seconds)
        gain = -math.expm1(-drag * seconds) / drag if drag else seconds
        tops = [settings.amax] * 3 + [settings.awmax] * 3 + [drag] * len(self._jogs)
        pushes = [command * top for command, top in zip(commands, tops, strict=True)]
        self._own = [
            0.0 if not push and abs(v) < 1e-6 else v * kept + push * gain
            for v, push in zip(self._own, pushes, strict=True)
        ]
        self._inherited = [v * kept for v in self._inherited]
        output.own, output.jog = self._own[:6], self._own[6:]
        output.velocity = [a + b for a, b in zip(output.own, self._inherited, strict=True)]
        output.acceleration = [a - drag * v for a, v in zip(pushes, output.velocity, strict=False)]
