"""Signs of life for whatever supervises the daemon. Only a tick brings one about."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from motiond.config.robot import Filter, Robot
from motiond.runtime.daemon import Daemon
from motiond.runtime.feed import Feed
from motiond.runtime.recorder import Recorder
from motiond_client.errors import Invalid, MotiondError

_log = logging.getLogger("motiond")
_TOUCH_EVERY = 0.5


class Serving(NamedTuple):
    """A daemon that is taking calls, as those who report on it see it.

    Attributes:
        ticks: The control loop's; or with no robot, the steps of the joystick's integrator.
        stop: Is set when the shutdown begins.
    """

    address: str
    robot: Robot | Filter
    daemon: Daemon | None
    recorder: Recorder
    ticks: Feed[Any]
    stop: asyncio.Event

    async def beats(self, interval: float) -> AsyncIterator[None]:
        """Yield straight after the next tick, and after one in each interval, until ticks end."""
        with suppress(MotiondError), self.ticks.subscribe(1, interval) as ticks:
            while True:
                await ticks.take(1)
                yield


def check_heartbeat(path: Path) -> None:
    """Raise unless a file can be touched there. It is not, as nothing ticks yet."""
    try:
        if path.exists():
            path.open("ab").close()
        else:
            path.touch(exist_ok=False)
            path.unlink()
    except OSError as error:
        problem = f"the heartbeat {path} cannot be written: {error.strerror}"
        raise Invalid(f"{problem}; name a file in a folder such as /tmp") from None


async def keep_touching(path: Path, serving: Serving) -> None:
    """Keep a file's time up to date for as long as the loop ticks."""
    failing = False
    async for _ in serving.beats(_TOUCH_EVERY):
        try:
            await asyncio.to_thread(path.touch)
        except OSError as error:
            if not failing:
                _log.warning("the heartbeat %s cannot be written: %s", path, error.strerror)
            failing = True
        else:
            failing = False
