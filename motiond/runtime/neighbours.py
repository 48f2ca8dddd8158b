"""Warns where two daemons on one machine share what each robot needs for itself."""

import logging
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from motiond.config.robot import Robot
from motiond.drivers._devices import locked_name
from motiond_client.errors import Busy

_log = logging.getLogger("motiond")


@contextmanager
def among_neighbours(robot: Robot) -> Iterator[None]:
    """Make known what this daemon uses. Ports and devices need none of this, as they are locked."""
    with ExitStack() as stack:
        for thing, warning in _used(robot).items() if sys.platform == "linux" else ():
            try:
                stack.enter_context(locked_name(f"uses {zlib.crc32(ascii(thing).encode()):08x}"))
            except Busy:
                _log.warning("another motiond on this machine %s", warning)
        yield


def _used(robot: Robot) -> dict[tuple[str, ...], str]:
    path = robot.offsets_file.resolve()
    used: dict[tuple[str, ...], str] = {
        ("offsets", str(path), bus.driver_name): f"keeps its offsets in {path} too, so zeroing "
        "one robot would shift the other; give each robot a config of its own"
        for bus in robot.buses
        if not bus.driver.simulated
    }
    if (joystick := robot.joystick) and joystick.drive and joystick.preset != "pendant":
        which = repr(joystick.device) if joystick.device else "the first joystick"
        used["joystick", joystick.device] = (
            f"is driven by {which} too, so one pad would move both robots; "
            "name another as `joystick.device`"
        )
    return used
