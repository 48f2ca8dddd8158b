"""The API as a program in any language sees it, with no client library."""

import grpc
import pytest
from google.protobuf import descriptor_pb2, json_format
from google.rpc import error_details_pb2, status_pb2
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc
from pytest import approx

from motiond_client import connect
from motiond_client.v1 import motion_pb2 as pb
from motiond_client.v1 import motion_pb2_grpc
from tests.support.processes import daemon
from tests.support.waiting import at_rest, until


@pytest.fixture
async def channel(server):
    async with grpc.aio.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as made:
        yield made


async def test_health_and_reflection(channel):
    check = health_pb2_grpc.HealthStub(channel).Check
    for service in ("", "motiond.v1.MotionService"):
        response = await check(health_pb2.HealthCheckRequest(service=service))
        assert response.status == response.SERVING
    requests = [
        reflection_pb2.ServerReflectionRequest(list_services=""),
        reflection_pb2.ServerReflectionRequest(file_containing_symbol="motiond.v1.MotionService"),
    ]
    reflect = reflection_pb2_grpc.ServerReflectionStub(channel).ServerReflectionInfo
    services, files = [response async for response in reflect(iter(requests))]
    assert "motiond.v1.SimService" in [
        each.name for each in services.list_services_response.service
    ]
    files = files.file_descriptor_response.file_descriptor_proto
    names = {descriptor_pb2.FileDescriptorProto.FromString(file).name for file in files}
    assert names == {f"motiond/v1/{name}.proto" for name in ("motion", "common", "geometry")}


async def test_one_unary_call_makes_a_move(robot, channel):
    motion = motion_pb2_grpc.MotionServiceStub(channel)
    text = '{"goal": {"lerp": {"positions": {"elbow": 0.3}}}}'
    status = (await motion.ExecuteGoal(json_format.Parse(text, pb.ExecuteGoalRequest()))).status
    assert (status.phase, status.progress) == (pb.GOAL_PHASE_SUCCEEDED, 1)
    assert "127.0.0.1" in status.owner
    assert (await motion.GetGoal(pb.GetGoalRequest(id=status.id))).status == status
    assert (await robot.feedback()).position_command[2] == 0.3


async def test_unnamed_callers_on_a_unix_socket_are_not_one_owner(tmp_path):
    request = pb.StartGoalRequest(goal={"speed": {"velocities": {"base": 0.1}, "duration": 9}})
    with daemon(listen=f"unix:{tmp_path}/robot.sock") as server:
        async with (
            connect(server.address) as robot,
            grpc.aio.insecure_channel(server.address) as raw,
        ):
            await robot.enable()
            await motion_pb2_grpc.MotionServiceStub(raw).StartGoal(request)
            with pytest.raises(grpc.aio.AioRpcError, match="is being driven by"):
                await motion_pb2_grpc.MotionServiceStub(raw).StartGoal(request)


async def test_a_deadline_ends_the_goal_with_its_call(robot, channel):
    request = pb.ExecuteGoalRequest(goal={"speed": {"velocities": {"base": 0.1}}})
    with pytest.raises(grpc.aio.AioRpcError):
        await motion_pb2_grpc.MotionServiceStub(channel).ExecuteGoal(request, timeout=0.3)
    assert (await at_rest(robot)).position[0] < 1


async def test_unary_commands_replace_each_other_and_expire(robot, channel):
    send = motion_pb2_grpc.MotionServiceStub(channel).SendCommand
    await send(pb.SendCommandRequest(command={"velocity": {"base": 0.2}, "lifetime": 10}))
    await until(robot, lambda feedback: feedback.velocity_command[0] == approx(0.2))
    answer = await send(pb.SendCommandRequest(command={"velocity": {"base": -0.2}, "id": 5}))
    assert answer.acknowledgement.id == 5
    assert (await at_rest(robot)).command_id[0] == 5


@pytest.mark.parametrize(
    ("goal", "code", "reason", "facts"),
    [
        ({}, "INVALID_ARGUMENT", "INVALID", {}),
        (
            {"asap": {"positions": {"elbow": 3}}},
            "OUT_OF_RANGE",
            "OUT_OF_LIMITS",
            {"joint": "elbow", "value": "3.0", "limit": "2.4"},
        ),
    ],
)
async def test_an_error_is_a_status_with_error_info(robot, channel, goal, code, reason, facts):
    with pytest.raises(grpc.aio.AioRpcError) as caught:
        await motion_pb2_grpc.MotionServiceStub(channel).StartGoal(pb.StartGoalRequest(goal=goal))
    status = status_pb2.Status.FromString(
        caught.value.trailing_metadata()["grpc-status-details-bin"]
    )
    assert status.details[0].Unpack(info := error_details_pb2.ErrorInfo())
    assert (caught.value.code().name, caught.value.details()) == (code, status.message)
    assert (info.domain, info.reason, dict(info.metadata)) == ("motiond", reason, facts)
