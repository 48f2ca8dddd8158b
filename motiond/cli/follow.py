"""`motiond follow`."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from motiond._arrays import Floats
from motiond.cli.common import Address, pairs, with_robot
from motiond.errors import Invalid
from motiond_client import Group, Robot, connect

_RATE, _OLDEST, _LIFETIME = 100, 0.1, 0.25
_CAUGHT_UP_IN = 0.1
"""The approach ends once the leader is no further away than this time at full speed [s]."""


def follow(
    leader: Annotated[str, typer.Argument(metavar="LEADER", help="The address of its daemon.")],
    joint: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FOLLOWER[=LEADER]", help="A joint or group. Default: all of the same name."
        ),
    ] = None,
    speed: Annotated[
        float, typer.Option(metavar="FRACTION", help="Of the speed limits, for the approach.")
    ] = 0.2,
    leader_credentials: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="If they are not the follower's.")
    ] = None,
    address: Address = None,
) -> None:
    """Have the robot copy another, after a gentle approach. Ctrl-C brakes."""

    async def run(robot: Robot) -> None:
        async with connect(leader, credentials=leader_credentials) as source:
            same = [name for name in robot.joints if name in source.joints]
            names = pairs([word if "=" in word else f"{word}={word}" for word in joint or same])
            if not names:
                example = f"{robot.joints[0]}={source.joints[0]}"
                raise Invalid(
                    f"no two joints have the same name; pair them, as in --joint {example}"
                )
            own, theirs = robot.view(list(names)), source.view(list(names.values()))
            if len(own.joints) != len(theirs.joints):
                raise Invalid(f"that is {len(own.joints)} joints to follow {len(theirs.joints)}")
            while True:
                if await _approach(own, theirs, speed):
                    print(f"following {leader} with {', '.join(own.joints)}", flush=True)
                    await _copy(own, theirs)
                print("the leader has gone quiet; holding", flush=True)

    with_robot(address, run)


async def _positions(own: Group, leader: Group, fresh: bool) -> AsyncGenerator[Floats, None]:
    """Yield the newest until the leader goes quiet. Unless it is `fresh`, wait for it to begin."""
    async with aclosing(leader.watch(_RATE, buffer=1)) as samples:
        while True:
            try:
                async with asyncio.timeout(_LIFETIME if fresh else None):
                    while (sample := await anext(samples)).age.max() > _OLDEST:
                        pass
            except TimeoutError:
                return
            fresh = True
            yield np.clip(sample.position, own.limits.lower, own.limits.upper)


async def _approach(own: Group, leader: Group, speed: float) -> bool:
    """Return whether it has caught up. If not, the leader has gone quiet, and it is braking."""
    goal, aim = None, np.full(len(own.joints), np.inf)
    near = own.limits.velocity * _CAUGHT_UP_IN * speed
    async with aclosing(_positions(own, leader, fresh=False)) as targets:
        async for target in targets:
            if goal and goal.done():
                await goal
            if (np.abs(target - aim) > near).any():
                goal, aim = own.move(target, speed_scale=speed), target
                await goal.started()
            if goal and (np.abs((await own.feedback()).position_command - target) <= near).all():
                return True
    if goal:
        await goal.cancel()
    return False


async def _copy(own: Group, leader: Group) -> None:
    async with (
        own.stream(lifetime=_LIFETIME) as stream,
        aclosing(_positions(own, leader, fresh=True)) as targets,
    ):
        async for target in targets:
            await stream.send(position=target, wait=False)
