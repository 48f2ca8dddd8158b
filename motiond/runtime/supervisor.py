"""Keeps every task of the daemon in sight, so that none can die unnoticed."""

import asyncio
import logging
from collections.abc import Callable, Coroutine

from motiond_client.errors import Fault, MotiondError

_log = logging.getLogger("motiond")


class Supervisor:
    """Runs tasks, and turns the death of any into a fault."""

    def __init__(self, on_fault: Callable[[Fault], None]) -> None:
        self._on_fault = on_fault
        self._tasks: set[asyncio.Task[None]] = set()

    def spawn(self, name: str, work: Coroutine[object, object, None]) -> asyncio.Task[None]:
        """Start a task. `name` is how a fault will refer to it."""
        task = asyncio.create_task(work, name=name)
        self._tasks.add(task)
        task.add_done_callback(self._on_done)
        return task

    async def close(self) -> None:
        """Cancel every task, and wait until all have ended."""
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    def _on_done(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        if task.cancelled() or (error := task.exception()) is None:
            return
        expected = isinstance(error, MotiondError)
        _log.error("%s failed: %s", task.get_name(), error, exc_info=None if expected else error)
        problem = f"{task.get_name()} failed with {error!r}; correct that, and restart motiond"
        self._on_fault(Fault(problem, cause="TASK_DIED", task=task.get_name()))
