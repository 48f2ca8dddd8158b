"""`motiond status`, `enable`, `disable`, `estop` and `reset`."""

import asyncio
from dataclasses import asdict
from typing import Annotated

import typer

from motiond.cli.common import Address, AsJson, print_json, table, terminal, with_robot
from motiond_client import LoopStats, Robot, State, Status
from motiond_client._channel import Channel
from motiond_client._credentials import Credentials
from motiond_client._types import state_of
from motiond_client.v1 import robot_pb2 as pb

STATE_STYLES = {
    State.DISABLED: "bold",
    State.ENABLED: "bold green",
    State.ESTOPPED: "bold red",
    State.FAULT: "bold red",
}


def enable(address: Address = None) -> None:
    """Switch the actuators on, holding the robot where it is."""
    print(with_robot(address, Robot.enable))


def disable(address: Address = None) -> None:
    """Switch the actuators off at once. An arm with no brakes falls."""
    print(with_robot(address, Robot.disable))


def estop(
    note: Annotated[str, typer.Option(metavar="TEXT", help="Why, to show in the status.")] = "",
    address: Address = None,
) -> None:
    """Brake, and refuse to move until reset."""

    # It makes no other call first, as only this one is spared every quota.
    async def stop() -> State:
        channel, request = (
            Channel(address, Credentials.find(None, None), None),
            pb.EmergencyStopRequest(note=note),
        )
        try:
            return state_of((await channel.call(channel.robot.EmergencyStop, request, 10)).state)
        finally:
            await channel.close()

    print(asyncio.run(stop()))


def reset(address: Address = None) -> None:
    """Clear an emergency stop or a fault. Nothing moves."""
    print(with_robot(address, Robot.reset))


def status(as_json: AsJson = False, address: Address = None) -> None:
    """Show the state and its cause, who is driving each joint, and the loop's timing."""

    async def fetch(robot: Robot) -> tuple[Robot, Status]:
        return robot, await robot.status()

    (_print_json if as_json else _print)(*with_robot(address, fetch))


def describe_loop(rate: float, loop: LoopStats) -> str:
    """Return the loop's timing in one line."""
    return (
        f"{rate:g} Hz, {loop.ticks} ticks, {loop.missed} missed; p50/p99 "
        f"late {loop.late_p50 * 1e6:.0f}/{loop.late_p99 * 1e6:.0f} us, "
        f"compute {loop.compute_p50 * 1e6:.0f}/{loop.compute_p99 * 1e6:.0f} us"
    )


def _print(robot: Robot, status: Status) -> None:
    console = terminal()
    console.print(f"{robot.name}{' (simulated)' if robot.simulated else ''}: ", end="")
    console.print(status.state, style=STATE_STYLES[status.state])
    if status.cause:
        console.print(str(status.cause))
    console.print(describe_loop(robot.rate, status.loop))
    for each in status.realtime:
        outcome = "in effect" if each.applied else f"not in effect: {each.detail}"
        console.print(f"realtime {each.option} is {outcome}")
    for name, bus in status.buses.items():
        console.print(
            f"bus {name}: {f'{bus.rate:.0f} Hz' if bus.connected else 'down'}, cycle p50/p99 "
            f"{bus.cycle_p50 * 1e3:.1f}/{bus.cycle_p99 * 1e3:.1f} ms; in {bus.cycles} cycles, "
            f"{bus.missing} missing, {bus.damaged} damaged, {bus.reconnections} reconnections"
        )
        for note in bus.notes:
            console.print(f"  {note}", style="yellow")
    joints = table(4, "joint", "mode", "motion", "owner")
    for name, joint in status.joints.items():
        joints.add_row(name, joint.mode, joint.motion or "-", joint.owner or "-")
    console.print("", joints, sep="\n")


def _print_json(robot: Robot, status: Status) -> None:
    cause = status.cause
    print_json(
        {
            "name": robot.name,
            "simulated": robot.simulated,
            "rate": robot.rate,
            "state": status.state,
            "cause": cause
            and {"reason": cause.reason, "message": str(cause), "details": cause.details},
            "joints": [{"name": name, **asdict(joint)} for name, joint in status.joints.items()],
            "loop": asdict(status.loop),
            "realtime": [asdict(option) for option in status.realtime],
            "buses": [{"name": name, **asdict(bus)} for name, bus in status.buses.items()],
        }
    )
