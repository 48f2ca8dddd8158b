"""The baseline: a timerfd on uvloop that computes nothing, and gRPC that encodes nothing.

It answers the calls that the benchmarks make of motiond, with constant bytes of the same size.
"""

import asyncio
import gc
import os
import sys
import time

import grpc
import uvloop

from motiond.runtime.clock import _open_timerfd
from motiond.runtime.stats import LoopStats
from motiond_client.v1 import feedback_pb2, robot_pb2

RATE = int(next((word for word in sys.argv if word.isdigit()), 1000))
PERIOD = 10**9 // RATE
ARRAYS = ("position", "velocity", "effort", "age", "command_id")
ARRAYS += ("position_command", "velocity_command", "effort_command")
SAMPLE = feedback_pb2.Feedback(tick=1, time=1, state=1, **{name: [1] * 7 for name in ARRAYS})
MESSAGE = feedback_pb2.WatchFeedbackResponse(samples=[SAMPLE]).SerializeToString()


async def main():
    stats, subscribers, ticks = LoopStats(), [], 0
    deadline = time.monotonic_ns() + PERIOD
    timer = _open_timerfd(deadline, PERIOD)

    def tick():
        nonlocal deadline, ticks
        periods = int.from_bytes(os.read(timer, 8), sys.byteorder)
        stats.add(periods, (time.monotonic_ns() - deadline) / 1e9, 0)
        deadline, ticks = deadline + periods * PERIOD, ticks + 1
        for turn, (every, due) in enumerate(subscribers):
            if (ticks + turn) % every == 0:
                due.set()

    async def watch(request, context):
        rate = feedback_pb2.WatchFeedbackRequest.FromString(request).rate or RATE
        subscribers.append((round(RATE / rate), due := asyncio.Event()))
        while await due.wait():
            due.clear()
            await context.write(MESSAGE)

    async def status(request, context):
        return robot_pb2.GetStatusResponse(
            status={"loop": vars(stats.summary())}
        ).SerializeToString()

    async def echo(requests, context):
        async for request in requests:
            await context.write(request)

    server = grpc.aio.server()
    services = {
        "motiond.v1.FeedbackService": {
            "WatchFeedback": grpc.unary_stream_rpc_method_handler(watch)
        },
        "motiond.v1.RobotService": {"GetStatus": grpc.unary_unary_rpc_method_handler(status)},
        "bare": {"Echo": grpc.stream_stream_rpc_method_handler(echo)},
    }
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler(*service) for service in services.items()]
    )
    port = server.add_insecure_port("127.0.0.1:0")
    await server.start()
    gc.freeze()
    if "--no-timer" not in sys.argv:
        asyncio.get_running_loop().add_reader(timer, tick)
    print(f"bare listening on 127.0.0.1:{port}", flush=True)
    await server.wait_for_termination()


if __name__ == "__main__":
    uvloop.run(main())
