"""Makes SDL, in any process that reads joysticks, have the virtual devices that a file lists."""

import ctypes
import json
import os
import sys
import warnings
from pathlib import Path


def install():
    with warnings.catch_warnings(action="ignore"):
        import sdl2

    pump, sticks = sdl2.SDL_PumpEvents, {}

    def attach(pad):
        shape = sdl2.SDL_VirtualJoystickDesc(version=1, type=int(pad["standard"]))
        shape.naxes, shape.nbuttons, shape.nhats = (
            len(pad[k]) for k in ("axes", "buttons", "hats")
        )
        shape.name = pad["name"].encode()
        return sdl2.SDL_JoystickOpen(sdl2.SDL_JoystickAttachVirtualEx(ctypes.byref(shape)))

    def detach(stick):
        numbers = list(map(sdl2.SDL_JoystickGetDeviceInstanceID, range(sdl2.SDL_NumJoysticks())))
        sdl2.SDL_JoystickDetachVirtual(numbers.index(sdl2.SDL_JoystickInstanceID(stick)))

    def pump_after_changes():
        pads = json.loads(Path(os.environ["VIRTUAL_PADS"]).read_text())
        for key in sticks.keys() - pads.keys():
            detach(sticks.pop(key))
        for key, pad in pads.items():
            sticks[key] = stick = sticks.get(key) or attach(pad)
            for part, name in (("axes", "Axis"), ("buttons", "Button"), ("hats", "Hat")):
                for index, value in enumerate(pad[part]):
                    getattr(sdl2, f"SDL_JoystickSetVirtual{name}")(stick, index, value)
        pump()

    sdl2.SDL_PumpEvents = pump_after_changes


if "serve" not in sys.orig_argv and any("joystick" in word for word in sys.orig_argv):
    install()
