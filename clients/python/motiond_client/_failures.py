"""gRPC's errors, turned into ours."""

import re

import grpc
from google.rpc import error_details_pb2, status_pb2

from motiond_client._credentials import AUTHORITY
from motiond_client.errors import (
    ERROR_DOMAIN,
    MotiondError,
    TooMuch,
    Unauthenticated,
    Unavailable,
    Unsupported,
    error_for,
)

DETAILS_KEY = "grpc-status-details-bin"

_REFUSALS = (
    (
        "not in peer certificate|hostname verif",
        "is not among the hosts in its certificate; use one that is, or make new credentials with "
        "`motiond credentials --host`",
    ),
    (
        "CERTIFICATE_VERIFY_FAILED",
        f"has a certificate that is out of date, or that your {AUTHORITY} did not sign; use the "
        "credentials that were made with its own, and check this machine's clock",
    ),
    (
        "ALERT_(UNKNOWN_CA|CERTIFICATE|BAD_CERTIFICATE|DECRYPT)",
        "needs a client certificate that it knows; use the credentials that were made with its own",
    ),
    ("WRONG_VERSION_NUMBER", "does not use TLS; give it --credentials too, or connect with none"),
)


def translate(error: grpc.aio.AioRpcError, address: str, tls: bool, met: bool) -> MotiondError:
    """Return what to tell of a failed call. `met` is whether a daemon has ever answered there."""
    packed = (error.trailing_metadata() or grpc.aio.Metadata()).get(DETAILS_KEY)
    if isinstance(packed, bytes):
        status, info = status_pb2.Status.FromString(packed), error_details_pb2.ErrorInfo()
        if any(each.Unpack(info) and info.domain == ERROR_DOMAIN for each in status.details):
            return error_for(info.reason, status.message, info.metadata)
    code, detail = error.code(), error.details()
    if code in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED):
        return _unreachable(detail or "", address, tls, met)
    if code is grpc.StatusCode.RESOURCE_EXHAUSTED and (
        sizes := re.search(r"larger than max \((\d+) vs\. (\d+)\)", detail or "")
    ):
        problem = f"a message of {sizes[1]} bytes is over the limit of {sizes[2]}"
        return TooMuch(f"{problem}; send it in parts", value=sizes[1], limit=sizes[2])
    if code is grpc.StatusCode.UNIMPLEMENTED:
        return Unsupported(f"what answers at {address} is not motiond, or is too old")
    if code is grpc.StatusCode.UNAUTHENTICATED:
        return Unauthenticated(f"{address} refused the token: {detail}")
    if code is grpc.StatusCode.CANCELLED:
        return Unavailable(f"the daemon at {address} ended the call", detail=detail)
    return MotiondError(f"the call to {address} failed with {code.name}: {detail}")


def _unreachable(detail: str, address: str, tls: bool, met: bool) -> MotiondError:
    for sign, problem in _REFUSALS:
        if tls and re.search(sign, detail, re.IGNORECASE):
            return Unauthenticated(f"{address} {problem}", detail=detail)
    if met:
        return Unavailable(
            f"the link to motiond at {address} is lost: it stopped, froze or was cut off; "
            "once it is back, check its state and ask again",
            detail=detail,
        )
    if "failed to connect" in detail and re.search("Socket closed|reset by peer|Broken", detail):
        needs = "a client certificate that it knows" if tls else "TLS"
        problem = f"{address} hung up at once; if that is a motiond, it needs {needs}"
        advice = "name your folder by --credentials or $MOTIOND_CREDENTIALS"
        return Unavailable(f"{problem}: {advice}", detail=detail)
    advice = "start one with `motiond serve`, or check the address"
    return Unavailable(f"no motiond answers at {address}; {advice}", detail=detail)
