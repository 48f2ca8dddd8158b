"""This machine's joysticks, through SDL. Run as a module, it reports them to the daemon.

A process of its own keeps SDL's slow import, and whatever a device does to it, off the loop.
"""

import os
import time
import warnings
from typing import Any

from motiond._link import Link
from motiond.joystick.reading import Reading

_HINTS = {
    "SDL_NO_SIGNAL_HANDLERS": "1",
    "SDL_JOYSTICK_ALLOW_BACKGROUND_EVENTS": "1",
    # Watch /dev/input itself: in a container, udev never tells of a pad that comes later.
    "SDL_JOYSTICK_DISABLE_UDEV": "1",
}
_PAD_AXES, _PAD_BUTTONS = 6, 15
_POLL, _IDLE_POLL, _HEARTBEAT = 0.004, 0.1, 0.04


class NoSdl(Exception):
    """SDL cannot be used. The message says what to do."""


class Sdl:
    """Make and use it in one thread."""

    def __init__(self) -> None:
        for name, value in _HINTS.items():
            os.environ.setdefault(name, value)
        try:
            with warnings.catch_warnings(action="ignore"):
                import sdl2
        except (ImportError, RuntimeError, OSError) as error:
            problem = f"SDL cannot be loaded ({error}); run: pip install PySDL2 pysdl2-dll"
            raise NoSdl(problem) from None
        if sdl2.SDL_Init(sdl2.SDL_INIT_GAMECONTROLLER):
            raise NoSdl(f"SDL cannot start ({_text(sdl2.SDL_GetError())}); check /dev/input")
        self._sdl = sdl2
        self._open: dict[int, tuple[Any, Any]] = {}

    def poll(self) -> dict[int, Reading]:
        """Return each device by a number that is new whenever it is plugged in."""
        sdl = self._sdl
        sdl.SDL_PumpEvents()
        sdl.SDL_FlushEvents(sdl.SDL_FIRSTEVENT, sdl.SDL_LASTEVENT)
        count = sdl.SDL_NumJoysticks()
        present = {sdl.SDL_JoystickGetDeviceInstanceID(index): index for index in range(count)}
        for number in self._open.keys() - present.keys():
            stick, pad = self._open.pop(number)
            sdl.SDL_JoystickClose(stick)
            sdl.SDL_GameControllerClose(pad)
        for number, index in present.items():
            if number not in self._open and (stick := sdl.SDL_JoystickOpen(index)):
                known = sdl.SDL_IsGameController(index)
                self._open[number] = stick, sdl.SDL_GameControllerOpen(index) if known else None
                sdl.SDL_JoystickUpdate()
        return {number: self._read(*handles) for number, handles in self._open.items()}

    def _read(self, stick: Any, pad: Any) -> Reading:
        sdl = self._sdl
        if pad:
            raw = [sdl.SDL_GameControllerGetAxis(pad, index) for index in range(_PAD_AXES)]
            buttons = [sdl.SDL_GameControllerGetButton(pad, i) for i in range(_PAD_BUTTONS)]
            hats = [buttons[sdl.SDL_CONTROLLER_BUTTON_DPAD_UP :]]
        else:
            axes, count = sdl.SDL_JoystickNumAxes(stick), sdl.SDL_JoystickNumButtons(stick)
            raw = [sdl.SDL_JoystickGetAxis(stick, index) for index in range(axes)]
            buttons = [sdl.SDL_JoystickGetButton(stick, index) for index in range(count)]
            ways = sdl.SDL_HAT_UP, sdl.SDL_HAT_DOWN, sdl.SDL_HAT_LEFT, sdl.SDL_HAT_RIGHT
            hats = [
                [bool(sdl.SDL_JoystickGetHat(stick, index) & way) for way in ways]
                for index in range(sdl.SDL_JoystickNumHats(stick))
            ]
        values = [max(value / 32767, -1.0) for value in raw]
        for up, down, left, right in hats:
            values += [float(down - up), float(right - left)]
        name, serial = sdl.SDL_JoystickName(stick), sdl.SDL_JoystickGetSerial(stick)
        pressed = tuple(map(bool, buttons))
        return Reading(_text(name), tuple(values), pressed, bool(pad), _text(serial))


def _text(value: bytes | None) -> str:
    return (value or b"").decode(errors="replace")


def main() -> None:
    """Send the readings on each change and as a heartbeat; or once, why there are none."""
    link = Link()
    try:
        sdl = Sdl()
    except NoSdl as error:
        link.send(str(error))
        return
    last, sent = None, 0.0
    while True:
        if (readings := sdl.poll()) != last or time.monotonic() >= sent + _HEARTBEAT:
            last, sent = readings, time.monotonic()
            if not link.send(readings):
                return
        time.sleep(_POLL if readings else _IDLE_POLL)


if __name__ == "__main__":
    main()
