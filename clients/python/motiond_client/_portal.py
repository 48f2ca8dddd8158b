"""Runs the asyncio client in a thread, for callers who wait."""

import asyncio
import threading
from collections.abc import AsyncIterable, Callable, Coroutine, Iterator
from concurrent.futures import Future
from contextlib import AbstractAsyncContextManager, contextmanager
from typing import Any, TypeVar

from motiond_client.errors import Unsupported

_Result = TypeVar("_Result")


class Portal:
    """One event loop serves every connection: gRPC shares its work badly among several."""

    def __init__(self) -> None:
        self._starting = threading.Lock()
        self._running: tuple[asyncio.AbstractEventLoop, threading.Thread] | None = None

    def start(self, work: Callable[[], Coroutine[Any, Any, _Result]]) -> Future[_Result]:
        """Begin some work. Cancelling the future cancels it."""
        loop = self._loop()
        return asyncio.run_coroutine_threadsafe(work(), loop)

    def run(self, work: Callable[[], Coroutine[Any, Any, _Result]]) -> _Result:
        """Return the result of some work. Ctrl-C cancels it."""
        future = self.start(work)
        try:
            return future.result()
        finally:
            future.cancel()

    def iterate(self, items: AsyncIterable[_Result]) -> Iterator[_Result]:
        """Yield each item. Once this is dropped, the event loop closes what it was reading."""
        source = aiter(items)

        async def step() -> list[_Result]:
            try:
                return [await anext(source)]
            except StopAsyncIteration:
                return []

        while taken := self.run(step):
            yield taken[0]

    @contextmanager
    def enter(self, manager: AbstractAsyncContextManager[_Result]) -> Iterator[_Result]:
        """Be `with` for what needs `async with`."""
        entered = self.run(manager.__aenter__)
        try:
            yield entered
        except BaseException as error:
            told = type(error), error, error.__traceback__
            # asyncio takes Ctrl-C in one of its tasks as the end of the whole event loop.
            if not isinstance(error, Exception):
                told = asyncio.CancelledError, asyncio.CancelledError(), None
            self.run(lambda: manager.__aexit__(*told))
            raise
        self.run(lambda: manager.__aexit__(None, None, None))

    def _loop(self) -> asyncio.AbstractEventLoop:
        with self._starting:
            if self._running is None:
                loop = asyncio.new_event_loop()
                thread = threading.Thread(target=loop.run_forever, name="motiond", daemon=True)
                thread.start()
                self._running = loop, thread
        loop, thread = self._running
        if not thread.is_alive():
            raise Unsupported(
                "this process was forked from one that had connected, which gRPC does not survive; "
                'start it with multiprocessing\'s "spawn", or connect only after the fork'
            )
        return loop
