"""Every call of the API, made with any bytes at all."""

import importlib
from typing import NamedTuple

import grpc
from google.protobuf.message_factory import GetMessageClass
from google.rpc import error_details_pb2, status_pb2

from tests.support.processes import REPOSITORY

PROTO_FILES = sorted(REPOSITORY.glob("proto/motiond/v1/*.proto"))
METHODS = {
    method.name: method
    for path in PROTO_FILES
    for file in [importlib.import_module(f"motiond_client.v1.{path.stem}_pb2").DESCRIPTOR]
    for service in file.services_by_name.values()
    for method in service.methods
}
_PATIENCE, _OWNER = 30, [("motiond-owner", "alice")]


class Outcome(NamedTuple):
    reason: str
    message: str = ""


def request_for(name, fields):
    return GetMessageClass(METHODS[name].input_type)(**fields)


def _path(name):
    return f"/{METHODS[name].containing_service.full_name}/{name}"


class Wire:
    def __init__(self, address):
        self.channel = grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)])

    def open(self, name, messages, timeout=_PATIENCE):
        """Return a call, which yields its answers."""
        if METHODS[name].client_streaming:
            return self.channel.stream_stream(_path(name))(iter(messages), timeout, _OWNER)
        (message,) = messages
        return self.channel.unary_stream(_path(name))(message, timeout, _OWNER)

    def ask(self, method, /, **fields):
        """Return the answer to a good request."""
        answer = self._call(method, request_for(method, fields).SerializeToString())
        return GetMessageClass(METHODS[method].output_type).FromString(answer)

    def _call(self, name, message):
        return self.channel.unary_unary(_path(name))(message, _PATIENCE, _OWNER)

    def outcome(self, name, *messages):
        """Return "OK", or the reason for a refusal. A watch or a goal is good once it has begun."""
        try:
            if METHODS[name].client_streaming:
                list(self.open(name, messages))
            elif METHODS[name].server_streaming:
                call = self.open(name, messages)
                next(call)
                call.cancel()
            else:
                self._call(name, *messages)
        except grpc.RpcError as error:
            details = dict(error.trailing_metadata()).get("grpc-status-details-bin")
            if not details:
                return Outcome(f"gRPC's {error.code().name}", error.details())
            status, info = status_pb2.Status.FromString(details), error_details_pb2.ErrorInfo()
            status.details[0].Unpack(info)
            return Outcome(info.reason, status.message)
        return Outcome("OK")
