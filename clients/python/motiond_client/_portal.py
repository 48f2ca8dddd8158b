"""Runs the asyncio client in a thread, for callers who wait."""

import asyncio
import queue
import threading
from collections.abc import AsyncIterable, Awaitable, Callable, Coroutine, Iterator
from concurrent.futures import Future
from contextlib import AbstractAsyncContextManager, contextmanager
from functools import wraps
from typing import Any, TypeVar

from motiond_client.errors import Cancelled, Unsupported

_Result = TypeVar("_Result")


class Portal:
    """One event loop serves every connection: gRPC shares its work badly among several."""

    def __init__(self) -> None:
        # A signal handler may call while the code that it interrupted holds this.
        self._starting = threading.RLock()
        self._running: tuple[asyncio.AbstractEventLoop, threading.Thread] | None = None

    def start(self, work: Callable[[], Coroutine[Any, Any, _Result]]) -> Future[_Result]:
        """Begin some work. Cancelling the future cancels it."""
        loop = self._loop()
        return asyncio.run_coroutine_threadsafe(work(), loop)

    def run(self, work: Callable[[], Coroutine[Any, Any, _Result]]) -> _Result:
        """Return the result of some work. Ctrl-C cancels it."""
        # Ctrl-C may come when the work has begun, and `start` has yet to return its future.
        left = Future[None]()

        async def until_left() -> _Result:
            loop, task = asyncio.get_running_loop(), asyncio.current_task()
            assert task
            if left.done():
                raise asyncio.CancelledError
            left.add_done_callback(lambda _: loop.call_soon_threadsafe(task.cancel))
            return await work()

        try:
            return self.start(until_left).result()
        except BaseException:
            left.cancel()
            raise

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
        if thread is threading.current_thread():
            raise Unsupported(
                "this call would wait for ever, as it comes from the client's own thread, such as "
                "in a future's done callback; make it from another thread"
            )
        return loop


@contextmanager
def on_a_thread(handler: Callable[[Any], object]) -> Iterator[Callable[[Any], Awaitable[None]]]:
    """Make a function awaitable. asyncio's own threads refuse work once the main one has ended."""
    jobs: queue.SimpleQueue[tuple[Any, Future[None]] | None] = queue.SimpleQueue()

    def work() -> None:
        for argument, done in iter(jobs.get, None):
            if done.set_running_or_notify_cancel():
                try:
                    handler(argument)
                    done.set_result(None)
                except BaseException as error:
                    # Passed on as they are, these would end the event loop, or hang the task.
                    if isinstance(error, StopIteration) or not isinstance(error, Exception):
                        error = Cancelled(f"the handler raised {error!r}, which ends only itself")
                    done.set_exception(error)

    @wraps(handler)
    def call(argument: Any) -> Awaitable[None]:
        jobs.put((argument, done := Future[None]()))
        return asyncio.wrap_future(done)

    threading.Thread(target=work, name="motiond handler", daemon=True).start()
    try:
        yield call
    finally:
        jobs.put(None)
