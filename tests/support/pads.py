"""Virtual devices for the real SDL, in whichever process is given `Pads.environment`."""

import itertools
import json
import os
from pathlib import Path

LEFT_X, LEFT_Y, RIGHT_X, RIGHT_Y = range(4)
A, B, Y, BACK, LEFT_BUMPER, RIGHT_BUMPER, DPAD_UP = 0, 1, 3, 4, 9, 10, 11


class Pads:
    def __init__(self, folder):
        self._path, self._pads, self._keys = folder / "pads.json", {}, itertools.count()
        hook = str(Path(__file__).with_name("virtual_sdl"))
        self.environment = os.environ | {"VIRTUAL_PADS": str(self._path), "PYTHONPATH": hook}
        self._save()

    def plug(self, name="My Pad", axes=None, buttons=15, hats=0):
        """With no `axes` it is a standard gamepad. Return its key."""
        self._pads[key := next(self._keys)] = {
            "name": name,
            "standard": axes is None,
            "axes": [0, 0, 0, 0, -32768, -32768] if axes is None else axes,
            "buttons": [0] * buttons,
            "hats": [0] * hats,
        }
        self._save()
        return key

    def unplug(self, key):
        del self._pads[key]
        self._save()

    def set(self, key, **parts):
        for part, values in parts.items():
            for index, value in values.items():
                self._pads[key][part][index] = value
        self._save()

    def _save(self):
        (new := self._path.with_suffix(".new")).write_text(json.dumps(self._pads))
        new.replace(self._path)
