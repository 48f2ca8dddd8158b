"""`motiond move`."""

import asyncio
import warnings
from typing import Annotated, Literal

import typer

from motiond._names import suggest
from motiond._units import parse_quantity, unit_of
from motiond.cli.common import Address, progress_bar, terminal, with_robot
from motiond.cli.tip import describe_pose, tip_target
from motiond.errors import Invalid
from motiond_client import Goal, Robot, UnknownJoint


def move(
    targets: Annotated[
        list[str],
        typer.Argument(
            metavar="TARGET",
            help="JOINT=POSITION, such as elbow=45deg or gripper=20mm; or the name of a pose. "
            "With --tip: x, y, z, roll, pitch or yaw, such as z=20cm.",
        ),
    ],
    tip: Annotated[
        str | None, typer.Option(metavar="FRAME", help="Move this frame, in a straight line.")
    ] = None,
    tool_axes: Annotated[
        bool, typer.Option("--tool-axes", help="With --tip: move by, in its own axes.")
    ] = False,
    relative: Annotated[bool, typer.Option("--relative", help="Move by, and not to.")] = False,
    speed: Annotated[
        float, typer.Option(metavar="FRACTION", help="How much of the speed limits to use.")
    ] = 1.0,
    mode: Annotated[
        Literal["lerp", "move", "asap", "unsafe"],
        typer.Option(help="lerp keeps the joints in step; move is the quickest smooth way."),
    ] = "lerp",
    preempt: Annotated[
        bool, typer.Option("--preempt", help="Take joints that are in use.")
    ] = False,
    address: Address = None,
) -> None:
    """Move joints or a tip, and wait until they arrive. Ctrl-C brakes."""
    warnings.showwarning = lambda text, *_, **__: terminal(stderr=True).print(f"motiond: {text}")

    async def finish(goal: Goal) -> None:
        try:
            await show_progress(goal, " ".join(targets))
        except asyncio.CancelledError:
            await goal.cancel()
            terminal(stderr=True).print("motiond: cancelled; the joints brake and hold")
            raise

    async def move_joints(robot: Robot) -> None:
        if tool_axes:
            raise Invalid("--tool-axes needs --tip")
        positions = parse_positions(targets, robot, relative)
        start = getattr(robot, mode)
        await finish(start(positions, relative=relative, speed_scale=speed, preempt=preempt))
        feedback = await robot.feedback(list(positions))
        for name, position in zip(feedback.joints, feedback.position, strict=True):
            print(f"{name} is at {position:z.3f} {unit_of(name in robot.sliding)}")

    async def move_tip(robot: Robot) -> None:
        assert tip is not None
        if mode == "move":
            raise Invalid("--mode move is for joints; a tip goes by lerp, asap or unsafe")
        target = await tip_target(robot, tip, targets, relative or tool_axes)
        axes: Literal["tool", "world"] | None = (
            "tool" if tool_axes else "world" if relative else None
        )
        start = getattr(robot, f"{mode}_tips")
        await finish(start({tip: target}, relative=axes, speed_scale=speed, preempt=preempt))
        print(f"{tip} is at {describe_pose((await robot.fk(frames=[tip]))[tip])}")

    with_robot(address, move_joints if tip is None else move_tip)


async def show_progress(goal: Goal, label: str) -> None:
    """Await a goal, with a bar on a terminal."""
    await goal.started()
    with progress_bar(label) as show:
        async for fraction in goal.updates():
            show(fraction)


def parse_positions(targets: list[str], robot: Robot, relative: bool) -> dict[str, float]:
    """Return the positions that some words mean. A joint's own wins over a group's or a pose's."""
    posed: dict[str, float] = {}
    named: dict[str, float] = {}
    for target in targets:
        name, equals, text = (part.strip() for part in target.rpartition("="))
        if not equals:
            if target not in robot.poses or relative:
                poses = f", or a pose: {suggest(target, robot.poses)}" if robot.poses else ""
                example = f"{target if target in robot.joints else robot.joints[0]}=0.1"
                raise Invalid(f"{target!r} should be like {example}{'' if relative else poses}")
            posed |= robot.poses[target]
        elif group := robot.groups.get(name):
            posed |= {each: parse_quantity(text).of(each, each in robot.sliding) for each in group}
        elif name not in robot.joints:
            advice = suggest(name, [*robot.joints, *robot.groups])
            raise UnknownJoint(f"there is no joint {name!r}; {advice}")
        elif name in named:
            raise Invalid(f"{name!r} is named twice; name each joint once")
        else:
            named[name] = parse_quantity(text).of(name, name in robot.sliding)
    return posed | named
