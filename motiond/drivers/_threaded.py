"""The base of drivers whose library blocks."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import TypeVar, TypeVarTuple

from motiond.drivers._base import BusSetup, PolledDriver

_Arguments = TypeVarTuple("_Arguments")
_Result = TypeVar("_Result")


class ThreadedDriver(PolledDriver):
    """Makes every call to the library from one thread, one after another."""

    def __init__(self, setup: BusSetup) -> None:
        super().__init__(setup)
        self._thread, self._stack = ThreadPoolExecutor(1, f"bus {setup.name}"), ExitStack()

    async def close(self) -> None:
        await self._run(self._stack.close)

    async def _run(
        self, call: Callable[[*_Arguments], _Result], *arguments: *_Arguments
    ) -> _Result:
        return await asyncio.get_running_loop().run_in_executor(self._thread, call, *arguments)
