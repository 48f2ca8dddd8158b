"""Sends the daemon's counts to the exporter at a fixed rate, so that no scrape ever reaches it."""

import asyncio
import os
import socket
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from importlib.metadata import version
from typing import Any

from motiond.rpc.credentials import Credentials
from motiond.rpc.exposition import Sample
from motiond.runtime.children import Child, keep_child
from motiond.runtime.daemon import Daemon
from motiond.runtime.liveness import Serving
from motiond.safety.interlock import State
from motiond_client.errors import LogFailed, MotiondError

_SEND_EVERY, _ASK_EVERY, _WRITER_PATIENCE = 0.25, 0.5, 5.0


def of_robot(daemon: Daemon) -> Iterator[Sample]:
    """Yield what the loop, the buses and the goals have counted."""
    stats, now = daemon.loop.stats, daemon.loop.latest.status.state
    for state in State:
        yield "motiond_state", {"state": state.value}, state is now
    for outcome in daemon.realtime:
        yield "motiond_realtime_applied", {"option": outcome.option}, outcome.applied
    yield "motiond_loop_period_seconds", {}, daemon.robot.period
    yield "motiond_loop_ticks_total", {}, stats.ticks
    yield "motiond_loop_missed_ticks_total", {}, stats.missed
    yield "motiond_loop_lateness_seconds", {}, stats.lateness.buckets()
    yield "motiond_loop_compute_seconds", {}, stats.compute.buckets()
    for port in daemon.polled:
        bus = {"bus": port.driver.setup.name}
        yield "motiond_bus_up", bus, not port.problem
        yield "motiond_bus_cycle_seconds", bus, port.cycles.buckets()
        yield "motiond_bus_missing_replies_total", bus, port.missing
        yield "motiond_bus_damaged_replies_total", bus, port.driver.damaged
        yield "motiond_bus_reconnections_total", bus, port.reconnections
    yield "motiond_goals_running", {}, daemon.goals.running
    for (kind, result), count in daemon.goals.results.items():
        yield "motiond_goals_total", {"kind": kind, "result": result}, count


class Metrics:
    """Serves on a socket to those who could call the daemon itself."""

    def __init__(self, listening: socket.socket, credentials: Credentials) -> None:
        self._listening, self._credentials = listening, credentials
        self._version = version("motiond")
        self._stops = Counter({"ESTOPPED": 0})
        self._log: dict[str, Any] = {}
        self._writer_up = True
        self._child: Child | None = None

    async def report(self, serving: Serving) -> None:
        """Keep the exporter running and up to date, until cancelled."""
        descriptor, folder = self._listening.fileno(), serving.robot.log_folder
        setup = descriptor, self._credentials, os.getpid(), folder

        async def talk(child: Child) -> None:
            self._child = child
            await child.serve(setup)

        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(
                keep_child("motiond.rpc.exporter", "the exporter", talk, shared=[descriptor])
            )
            tasks.create_task(self._follow_log(serving))
            if serving.daemon:
                tasks.create_task(self._count_stops(serving.daemon))
            fixed: list[Sample] = [
                ("motiond_info", {"robot": serving.robot.name, "version": self._version}, 1),
                ("motiond_log_folder_budget_bytes", {}, serving.robot.config.logs.budget),
                ("process_start_time_seconds", {}, time.time()),
            ]
            async for _ in serving.beats(_SEND_EVERY):
                if self._child and not self._child.backlog:
                    robot = of_robot(serving.daemon) if serving.daemon else ()
                    self._child.send((time.monotonic(), [*fixed, *robot, *self._followed()]))

    def _followed(self) -> Iterator[Sample]:
        for cause, count in self._stops.items():
            yield "motiond_stops_total", {"cause": cause}, count
        yield "motiond_log_writer_up", {}, self._writer_up
        yield "motiond_log_active", {}, self._log.get("active", False)
        yield "motiond_log_entries", {}, self._log.get("total", 0)
        yield "motiond_log_missed_entries", {}, self._log.get("missed", 0)
        yield "motiond_log_size_bytes", {}, self._log.get("size", 0)

    async def _follow_log(self, serving: Serving) -> None:
        async for _ in serving.beats(_ASK_EVERY):
            try:
                async with asyncio.timeout(_WRITER_PATIENCE):
                    self._log, self._writer_up = await serving.recorder.ask("info"), True
            except (LogFailed, TimeoutError):
                self._writer_up = False

    async def _count_stops(self, daemon: Daemon) -> None:
        last = None
        with suppress(MotiondError), daemon.loop.statuses.subscribe(1000) as changes:
            status = daemon.loop.latest.status
            while True:
                if (cause := status.cause) and cause is not last:
                    self._stops[cause.details.get("cause", cause.reason)] += 1
                last = cause
                (status,), _ = await changes.take(1)
