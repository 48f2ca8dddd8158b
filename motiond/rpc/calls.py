"""What every call shares: how it finds its method, who is calling, and how it fails."""

import itertools
import math
import re
from contextvars import ContextVar
from typing import Any, TypeAlias
from urllib.parse import unquote

import grpc
from google.protobuf.descriptor import ServiceDescriptor
from google.protobuf.message_factory import GetMessageClass
from google.rpc import error_details_pb2, status_pb2

from motiond.rpc.credentials import Role
from motiond.rpc.parsing import parser_of
from motiond.runtime.claims import JOYSTICK
from motiond_client._channel import OWNER_KEY
from motiond_client._failures import DETAILS_KEY
from motiond_client.errors import ERROR_DOMAIN, Invalid, MotiondError
from motiond_client.v1 import common_pb2

Context: TypeAlias = "grpc.aio.ServicerContext[Any, Any]"
ROLE = ContextVar[Role]("role")
"""That of the call which is being served."""

_unnamed = itertools.count(1)
# A reset that waited behind a flood could undo a later stop.
_URGENT = ("EmergencyStop", "Reset", "Describe")
_LONGEST_NAME = 100
# An error travels in headers, twice, where a byte may take three. Clients refuse more than 8 kB.
_LONGEST_MESSAGE, _LONGEST_DETAIL = 600, 300


def add_service(server: grpc.aio.Server, descriptor: ServiceDescriptor, servicer: object) -> None:
    """Serve each RPC by the coroutine of the same name in snake case.

    Streams use `context.write` and never `yield`, so that when a caller vanishes, `finally`
    blocks run at once and not when a generator is collected.
    """
    handlers = {}
    for rpc in descriptor.methods:
        method = getattr(servicer, re.sub(r"(?<=.)([A-Z])", r"_\1", rpc.name).lower())
        shape = "_".join(
            "stream" if on else "unary" for on in (rpc.client_streaming, rpc.server_streaming)
        )
        handlers[rpc.name] = getattr(grpc, f"{shape}_rpc_method_handler")(
            method,
            parser_of(rpc.input_type),
            GetMessageClass(rpc.output_type).SerializeToString,
        )
    # gRPC keeps a queue for each method that is registered, and one for all the others.
    if urgent := {name: handlers.pop(name) for name in _URGENT if name in handlers}:
        server.add_registered_method_handlers(descriptor.full_name, urgent)
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler(descriptor.full_name, handlers)]
    )


def owner_of(context: Context) -> str:
    """Return the name that the caller gave, or else its address."""
    given = next((v for k, v in context.invocation_metadata() or () if k == OWNER_KEY), "")
    peer = context.peer()
    # Every caller on a Unix socket has the same address, so it cannot tell them apart.
    name = printable(
        unquote(given or (f"unix:#{next(_unnamed)}" if peer.startswith("unix") else peer))
    )
    return f"a client called {name}" if name == JOYSTICK else name


def interval_of(rate: float | None) -> float:
    """Return the time between the samples of a watch, or zero for all of them."""
    if rate is not None and not 1e-6 <= rate < math.inf:
        raise Invalid(f"the rate is {rate:g}; give a number of Hz above zero, or none")
    return 1 / rate if rate else 0.0


def printable(text: str) -> str:
    """Return a caller's text as it can safely be shown in a terminal."""
    return "".join(char if char.isprintable() else " " for char in text[:_LONGEST_NAME]).strip()


def failure_of(error: MotiondError | None) -> common_pb2.Failure | None:
    """Return an error as data."""
    if error is None:
        return None
    return common_pb2.Failure(reason=error.reason, message=str(error), details=error.details)


async def refuse(context: Context, failure: MotiondError) -> None:
    """End a call with an error."""
    code, message = grpc.StatusCode[failure._grpc_code], _shortened(str(failure), _LONGEST_MESSAGE)
    status = status_pb2.Status(code=code.value[0], message=message)
    facts = {key: _shortened(fact, _LONGEST_DETAIL) for key, fact in failure.details.items()}
    status.details.add().Pack(
        error_details_pb2.ErrorInfo(reason=failure.reason, domain=ERROR_DOMAIN, metadata=facts)
    )
    await context.abort(code, message, ((DETAILS_KEY, status.SerializeToString()),))


def _shortened(text: str, most: int) -> str:
    """Cut to so many bytes, from the middle, as the advice is at the end."""
    if len(data := text.encode(errors="replace")) > most:
        data = data[: most // 2 - 3] + b"..." + data[-(most // 2) :]
    return data.decode(errors="ignore")
