"""The one interceptor that every call passes: who it is from, what they may do, and how much."""

import inspect
import logging
import re
from collections.abc import Awaitable, Callable, Hashable
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

import grpc

from motiond.rpc.calls import ROLE, Context, refuse
from motiond.rpc.credentials import Credentials, Role
from motiond.rpc.quotas import Quotas, at_a_sane_rate
from motiond.rpc.turns import Turns
from motiond_client._channel import OWNER_KEY, ROLE_KEY
from motiond_client.errors import Forbidden, MotiondError, Unauthenticated

if TYPE_CHECKING:
    _Handler = grpc.RpcMethodHandler[Any, Any]

_log = logging.getLogger("motiond")
_STOP = "/motiond.v1.RobotService/EmergencyStop"
_UNCOUNTED = _STOP, "/motiond.v1.RobotService/Disable", "/motiond.v1.MotionService/CancelGoal"
_OBSERVING = re.compile(
    r"/motiond\.v1\.\w+/((Get|List|Watch)[A-Z]\w*|Describe|CheckReady|ExportSettings|ReadLog"
    r"|(Forward|Inverse)Kinematics|EmergencyStop)|/grpc\.(health|reflection)\..*"
)
_UNIT = re.compile(rb"(?:^|(?<!\\)[,+])OU=(observer|operator)(?=$|[,+])")


class Gate(grpc.aio.ServerInterceptor):
    """A call needs an operator, unless it is known to only observe, or to stop the robot."""

    def __init__(self, credentials: Credentials) -> None:
        self._credentials, self._quotas = credentials, {role: Quotas() for role in Role}
        self._turns = Turns()
        self._handlers: dict[str, _Handler] = {}

    async def intercept_service(
        self,
        continuation: "Callable[[grpc.HandlerCallDetails], Awaitable[_Handler | None]]",
        details: grpc.HandlerCallDetails,
    ) -> "_Handler | None":
        if details.method not in self._handlers and (handler := await continuation(details)):
            self._handlers[details.method] = self._guarded(details.method, handler)
        return self._handlers.get(details.method)

    def _guarded(self, method: str, handler: "_Handler") -> "_Handler":
        streams = handler.request_streaming, handler.response_streaming
        shape = "_".join("stream" if on else "unary" for on in streams)
        behave, name = getattr(handler, shape), method.rpartition("/")[2]
        needed = Role.OBSERVER if _OBSERVING.fullmatch(method) else Role.OPERATOR
        parse = handler.request_deserializer
        assert parse
        looks = needed is Role.OBSERVER and method != _STOP

        async def run(
            request: Any, context: Context, metadata: dict[str, Any], caller: Hashable
        ) -> Any:
            if (role := self._role_of(metadata, context)) < needed:
                raise Forbidden(
                    f"{name} is for operators, and this caller is an observer; "
                    "connect with an operator's credentials"
                )
            ROLE.set(role)
            with nullcontext() if method in _UNCOUNTED else self._quotas[role].call(caller):
                result = behave(at_a_sane_rate(request) if streams[0] else parse(request), context)
                if not inspect.isasyncgen(result):
                    return await result
                async for response in result:
                    await context.write(response)
                return None

        async def call(request: Any, context: Context) -> Any:
            metadata = dict(context.invocation_metadata() or ())
            caller, failure = (context.peer(), metadata.get(OWNER_KEY)), None
            # So that neither is stale, a question waits before it is answered, and a command after
            # it has been obeyed.
            if looks:
                await self._turns.take(caller)
            try:
                response = await run(request, context, metadata, caller)
            except MotiondError as error:
                failure = error
            except grpc.aio.InternalError:
                return None  # A write failed, so the caller has gone.
            except grpc.aio.AbortError:
                raise
            except Exception as error:
                _log.exception("%s crashed", name)
                failure = MotiondError(f"motiond failed with {error!r}; report this as a bug")
            if needed is Role.OPERATOR:
                await self._turns.take(caller)
            return await refuse(context, failure) if failure else response

        # A single request comes as bytes, so that a stranger's is never parsed.
        guarded: _Handler = getattr(grpc, f"{shape}_rpc_method_handler")(
            call, parse if streams[0] else None, handler.response_serializer
        )
        return guarded

    def _role_of(self, metadata: dict[str, Any], context: Context) -> Role:
        role = self._proven(metadata, context) if self._credentials.are_required else Role.OPERATOR
        return Role.OBSERVER if metadata.get(ROLE_KEY) == str(Role.OBSERVER) else role

    def _proven(self, metadata: dict[str, Any], context: Context) -> Role:
        """Return the least of the roles that the token and the certificate name."""
        credentials, roles = self._credentials, []
        scheme, _, token = metadata.get("authorization", "").partition(" ")
        token = token.strip() if scheme.lower() == "bearer" else ""
        if credentials.own and (role := credentials.own.role_of(token)):
            return role
        if credentials.tokens:
            if not (role := credentials.tokens.role_of(token)):
                problem = "does not know this token" if token else "needs a token"
                raise Unauthenticated(
                    f"the daemon {problem}; name your folder from `motiond credentials` by "
                    "--credentials or $MOTIOND_CREDENTIALS, or set $MOTIOND_TOKEN"
                )
            roles.append(role)
        if credentials.clients:
            known = context.auth_context()
            if not known.get("x509_pem_cert"):
                raise Unauthenticated("the daemon needs a client certificate; connect with one")
            subject = b",".join(known.get("x509_subject", ()))
            roles += [Role[unit.decode().upper()] for unit in _UNIT.findall(subject)]
        return min(roles, default=Role.OBSERVER)
