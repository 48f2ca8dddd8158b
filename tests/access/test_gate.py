"""No call gets past the interceptor, whatever the daemon comes to offer."""

import grpc
import pytest
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from grpc_reflection.v1alpha import reflection_pb2 as reflection
from grpc_reflection.v1alpha.reflection_pb2_grpc import ServerReflectionStub

import motiond_client as client
from motiond_client import connect
from motiond_client._channel import Channel
from motiond_client._credentials import Credentials

FOR_OBSERVERS = """
    Check List Watch ServerReflectionInfo EmergencyStop Describe GetStatus WatchStatus GetFeedback
    WatchFeedback GetGoal WatchGoal WatchMotions CheckReady ForwardKinematics InverseKinematics
    GetJacobian GetIkLimits ListPlugins ListGrippers GetActuatorInfo GetSettings ExportSettings
    GetReadings WatchReadings ListJoysticks WatchJoysticks GetJoystickSettings GetDesired
    WatchDesired GetPendant WatchPendant GetLogInfo ListLogs ReadLog
"""


async def every_method(channel):
    async def ask(**fields):
        requests = iter([reflection.ServerReflectionRequest(**fields)])
        stub = ServerReflectionStub(channel._channel)
        return [r async for r in stub.ServerReflectionInfo(requests, metadata=channel.metadata)][0]  # noqa: RUF015

    methods = set()
    for service in (await ask(list_services="")).list_services_response.service:
        files = (await ask(file_containing_symbol=service.name)).file_descriptor_response
        for file in map(FileDescriptorProto.FromString, files.file_descriptor_proto):
            methods |= {
                f"/{file.package}.{s.name}/{m.name}" for s in file.service for m in s.method
            }
    return sorted(methods)


async def outcome(channel, method, metadata, patience=20):
    call = channel._channel.unary_stream(method)(b"", metadata=metadata, timeout=patience)
    try:
        await call.read()
    except grpc.aio.AioRpcError as error:
        return error.code().name
    finally:
        call.cancel()
    return "OK"


async def test_every_rpc_needs_a_token_and_observers_can_only_read_and_stop(guarded, sets):
    observer = Channel(guarded.address, Credentials.find(None, sets / "tls" / "observer"), None)
    token = Credentials.find(None, sets / "tls" / "operator").token
    methods = await every_method(observer)
    assert len(methods) > 70
    strangers = [
        (),
        *([("authorization", text)] for text in (f"Bearer {token[:-1]}", token, "Bearer")),
    ]
    for metadata in strangers:
        assert {await outcome(observer, each, metadata) for each in methods} == {"UNAUTHENTICATED"}
    modest = [("authorization", f"Bearer {token}"), ("motiond-role", "observer")]
    for metadata in (observer.metadata, (*observer.metadata, ("motiond-role", "operator")), modest):
        # With no goal, WatchMotions has nothing to say.
        found = {
            each: await outcome(observer, each, metadata, 0.5 if "WatchMotions" in each else 20)
            for each in methods
        }
        allowed = {each.split("/")[2] for each in methods if found[each] != "PERMISSION_DENIED"}
        assert allowed == set(FOR_OBSERVERS.split())
    await observer.close()


async def test_an_observer_stops_the_robot_and_cannot_start_it(guarded, sets):
    async with (
        connect(guarded.address, credentials=sets / "tls" / "operator") as robot,
        connect(guarded.address, credentials=sets / "tls" / "observer") as observer,
    ):
        await robot.reset()
        await robot.enable()
        await (goal := robot.speed({"base": 0.1})).started()
        assert (observer.role, await observer.estop()) == ("observer", "estopped")
        with pytest.raises(client.Estopped):
            await goal
        with pytest.raises(client.Forbidden, match="Reset is for operators"):
            await observer.reset()
