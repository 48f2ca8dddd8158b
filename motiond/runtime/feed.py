"""Hands what the tick produces to readers who may be slow, without ever waiting for one."""

import asyncio
import itertools
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar

from motiond_client.errors import MotiondError

_Item = TypeVar("_Item")


class Subscription(Generic[_Item]):
    """A bounded queue that loses its oldest items, and counts them."""

    def __init__(self, capacity: int, interval: float = 0.0, phase: float = 0.0) -> None:
        self._items: deque[_Item] = deque(maxlen=capacity)
        self._interval, self._phase = interval, phase
        self._dropped = 0
        self._waiter: asyncio.Future[None] | None = None
        self._error: MotiondError | None = None
        self._closed = False
        self.due = -1.0

    def put(self, item: _Item, now: float = 0.0) -> None:
        """Add an item, and work out when the next is due."""
        if self._interval:
            # Stay on a grid, so that the rate is exact even where the loop's is no multiple of it.
            self.due = now + self._interval - (now - self._phase) % self._interval
        self._dropped += len(self._items) == self._items.maxlen
        self._items.append(item)
        self._wake()

    def close(self, error: MotiondError | None) -> None:
        """Once the items so far are taken, have `take` raise this, or else return nothing."""
        if not self._closed:
            self._closed, self._error = True, error
            self._wake()

    async def take(self, most: int) -> tuple[list[_Item], int]:
        """Wait for items. Return the oldest, and how many were lost just before them."""
        while not self._items:
            if self._error:
                raise self._error
            if self._closed:
                break
            self._waiter = asyncio.get_running_loop().create_future()
            await self._waiter
        dropped, self._dropped = self._dropped, 0
        return [self._items.popleft() for _ in range(min(len(self._items), most))], dropped

    def _wake(self) -> None:
        if self._waiter and not self._waiter.done():
            self._waiter.set_result(None)


class Feed(Generic[_Item]):
    """Gives each item to every subscription that is due one."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._subscriptions: list[Subscription[_Item]] = []
        self._turns = itertools.count()
        self._error: MotiondError | None = None

    @contextmanager
    def subscribe(self, capacity: int, interval: float = 0.0) -> Iterator[Subscription[_Item]]:
        """Receive every item, or one in each `interval` seconds."""
        if self._error:
            raise self._error
        # Subscribers take turns, or all of their sends would follow one tick and delay the next.
        phase = next(self._turns) * self._period
        interval = interval if interval > self._period else 0.0
        subscription = Subscription[_Item](capacity, interval, phase)
        self._subscriptions.append(subscription)
        try:
            yield subscription
        finally:
            self._subscriptions.remove(subscription)

    def publish(self, item: _Item, now: float) -> None:
        """Offer an item to all."""
        for subscription in self._subscriptions:
            if now >= subscription.due:
                subscription.put(item, now)

    def close(self, error: MotiondError) -> None:
        """End every subscription."""
        self._error = error
        for subscription in self._subscriptions:
            subscription.close(error)
