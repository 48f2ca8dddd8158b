"""`motiond watch`."""

from typing import TYPE_CHECKING, Annotated

import typer

from motiond.cli.common import Address, number, table, terminal, with_robot
from motiond.cli.state import STATE_STYLES, describe_loop
from motiond_client import Feedback, Robot, Status

if TYPE_CHECKING:
    from rich.console import Group

_OLD = 0.1


def watch(
    joints: Annotated[
        list[str] | None, typer.Argument(metavar="JOINT", help="Default: all.")
    ] = None,
    rate: Annotated[float, typer.Option(metavar="HZ", help="Updates in each second.")] = 10.0,
    count: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Stop after so many updates.")
    ] = None,
    address: Address = None,
) -> None:
    """Show a live table of the joints, until Ctrl-C."""
    from rich.live import Live

    console = terminal()

    async def run(robot: Robot) -> None:
        shown = 0
        with Live(console=console, auto_refresh=False) as live:
            async for feedback in robot.watch(rate, joints, buffer=1):
                view = _view(robot, await robot.status(), feedback)
                if console.is_terminal:
                    live.update(view, refresh=True)
                else:
                    console.print(view)
                if (shown := shown + 1) == count:
                    return

    with_robot(address, run)


def _view(robot: Robot, status: Status, feedback: Feedback) -> "Group":
    from rich.console import Group
    from rich.text import Text

    rows = table(2, "joint", "motion", "position", "command", "velocity", "effort")
    columns = feedback.position, feedback.position_command, feedback.velocity, feedback.effort
    for index, name in enumerate(feedback.joints):
        motion = status.joints[name].motion or "-"
        stale = feedback.age[index] > _OLD
        rows.add_row(
            f"{name} [m]" if name in robot.sliding else name,
            "no feedback" if stale else motion,
            *(number(column[index], "7.3f") for column in columns),
            style="red" if stale else None,
        )
    heading = Text.assemble(f"{robot.name}: ", (status.state, STATE_STYLES[status.state]))
    cause = [Text(str(status.cause), no_wrap=False, overflow="fold")] if status.cause else []
    return Group(heading, *cause, rows, Text(describe_loop(robot.rate, status.loop), style="dim"))
