"""Carries one page's calls to the daemon, as the API's own messages in JSON.

The page sends `{id, method, request}` to begin a call, `{id, request}` to go on with a stream, and
`{id}` to cancel. It gets `{id, response}` for each answer, and then `{id, end, error}`.

The console also sends `{beat}` ten times a second, and each of the page's messages has the last
beat that it saw as `seen`. So a command that was held up on its way is known, and never passed on.
"""

import asyncio
import json
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

import grpc
from aiohttp import WSMsgType, web
from google.protobuf import descriptor_pool
from google.protobuf.json_format import MessageToDict, ParseDict, ParseError
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from motiond_client._channel import Channel
from motiond_client.errors import Invalid, MotiondError, Stale, TooMuch

_BEAT, _OLDEST, _SILENCE = 0.1, 0.6, 1.5
_MOST_CALLS, _MOST_WAITING = 100, 100
_STOP, _RESET, _ENABLE = "Robot/EmergencyStop", "Robot/Reset", "Robot/Enable"
_Local = Callable[[Any], Awaitable[dict[str, str]]]


class Bridge:
    """Its end ends every call, so whatever the page was moving brakes."""

    def __init__(
        self, page: web.WebSocketResponse, channel: Channel, local: dict[str, _Local]
    ) -> None:
        self._page, self._channel, self._local = page, channel, local
        self._calls: dict[int, tuple[asyncio.Task[None], asyncio.Queue[Any]]] = {}
        self._began = time.monotonic()

    async def run(self) -> None:
        """Return when the page has gone, gone quiet, or stopped making sense."""
        beating = asyncio.create_task(self._beat())
        watching = asyncio.get_running_loop().call_later(_SILENCE, self._end_calls)
        try:
            # It goes on listening after a silence, as an emergency stop may be on its way.
            async for message in self._page:
                if message.type is not WSMsgType.TEXT:
                    return
                data = json.loads(message.data)
                if (age := self._now() - data["seen"]) < _SILENCE:
                    watching.cancel()
                    watching = asyncio.get_running_loop().call_later(
                        _SILENCE - age, self._end_calls
                    )
                if "id" in data:
                    await self._take(int(data["id"]), data, age)
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
            return
        finally:
            beating.cancel()
            watching.cancel()
            self._end_calls()
            await asyncio.gather(
                *(task for task, _ in self._calls.values()), return_exceptions=True
            )

    def _now(self) -> float:
        return time.monotonic() - self._began

    async def _beat(self) -> None:
        while True:
            await self._send(beat=round(self._now(), 3))
            await asyncio.sleep(_BEAT)

    async def _send(self, **message: object) -> None:
        with suppress(ConnectionError):
            await self._page.send_json(message)

    def _end_calls(self) -> None:
        for task, _ in self._calls.values():
            if task.get_name() != _STOP:
                task.cancel()

    async def _take(self, id: int, data: dict[str, Any], age: float) -> None:
        method, call = data.get("method"), self._calls.get(id)
        refusal: MotiondError | None = None
        if method == _STOP or "request" not in data:
            pass
        elif age > _OLDEST:
            refusal = Stale(
                f"this page is {age:.1f} s behind, so it was not obeyed; check its link"
            )
        elif call[1].full() if call else len(self._calls) >= _MOST_CALLS:
            refusal = TooMuch("this page asks too much at once; reload it")
        if call and (refusal or "request" not in data):
            call[0].cancel()
        if refusal:
            await self._send(id=id, end=True, error=_error(refusal))
        elif call and "request" in data:
            call[1].put_nowait(data["request"])
        elif method and not call:
            (requests := asyncio.Queue[Any](_MOST_WAITING)).put_nowait(data["request"])
            task = asyncio.create_task(self._call(id, str(method), requests), name=str(method))
            task.add_done_callback(lambda _: self._calls.pop(id))
            self._calls[id] = task, requests

    async def _call(self, id: int, method: str, requests: asyncio.Queue[Any]) -> None:
        error = None
        try:
            if method in self._local:
                await self._send(id=id, response=await self._local[method](await requests.get()))
            else:
                resets = [task for task, _ in self._calls.values() if task.get_name() == _RESET]
                first = await requests.get()
                await self._forward(id, method, first, requests)
                if method == _STOP and resets:
                    # The stop may have overtaken them, and must have the last word.
                    await asyncio.wait(resets)
                    await self._forward(id, method, first, requests)
        except MotiondError as failure:
            error = _error(failure)
        except asyncio.CancelledError:
            error = _error(Stale("the page went quiet, so its calls were ended"))
        await self._send(id=id, end=True, error=error)

    async def _forward(
        self, id: int, method: str, first: Any, requests: asyncio.Queue[Any]
    ) -> None:
        service, _, name = method.partition("/")
        try:
            rpc = descriptor_pool.Default().FindMethodByName(f"motiond.v1.{service}Service.{name}")
        except KeyError:
            raise Invalid(f"there is no call {method[:80]!r}") from None

        def parsed(request: Any) -> Message:
            try:
                return ParseDict(request, GetMessageClass(rpc.input_type)())
            except (ParseError, TypeError) as error:
                raise Invalid(f"that is no request for {name}: {str(error)[:200]}") from None

        async def write_all(request: Message) -> None:
            with suppress(grpc.RpcError, asyncio.InvalidStateError):
                try:
                    while True:
                        await call.write(request)
                        request = parsed(await requests.get())
                except Invalid:
                    call.cancel()

        stub, request = getattr(getattr(self._channel, service.lower()), name), parsed(first)
        call = stub(
            None if rpc.client_streaming else request,
            metadata=self._channel.metadata,
            timeout=_OLDEST if method in (_ENABLE, _RESET) else None,
        )
        writing = asyncio.create_task(write_all(request)) if rpc.client_streaming else None
        try:
            async with self._channel.errors_of(call):
                if rpc.server_streaming:
                    async for response in call:
                        await self._send(id=id, response=_plain(response))
                else:
                    await self._send(id=id, response=_plain(await call))
        finally:
            call.cancel()
            if writing:
                writing.cancel()


def _plain(message: Message) -> dict[str, Any]:
    return MessageToDict(message, always_print_fields_with_no_presence=True)


def _error(error: MotiondError) -> dict[str, str]:
    return {"reason": error.reason, "message": str(error)}
