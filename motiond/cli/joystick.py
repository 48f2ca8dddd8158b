"""`motiond joystick`."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack
from typing import TYPE_CHECKING, Annotated

import typer

from motiond.cli.common import Address, terminal, with_robot
from motiond.joystick.reading import Reading, plain_name
from motiond_client import Robot, Unsupported
from motiond_client._joysticks import Supply

if TYPE_CHECKING:
    from rich.console import Group

app = typer.Typer()
_FORWARD_EVERY, _SHOW_EVERY, _HALF_BAR = 0.01, 0.05, 10


@app.callback(invoke_without_command=True)
def show(
    context: typer.Context,
    address: Annotated[
        str | None,
        typer.Option("--address", metavar="ADDRESS", help="Show a daemon's, not this machine's."),
    ] = None,
    count: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Stop after so many changes.")
    ] = None,
) -> None:
    """Show live axes and buttons with their numbers, to help write a mapping."""
    if context.invoked_subcommand:
        context.obj = address
        return
    from rich.live import Live

    console = terminal()

    async def display(changes: AsyncIterator[Mapping[str, Reading]]) -> None:
        shown, last = 0, None
        with Live(console=console, auto_refresh=False) as live:
            async for devices in changes:
                if devices == last:
                    continue
                view, last = _view(devices), devices
                live.update(view, refresh=True) if console.is_terminal else console.print(view)
                if (shown := shown + 1) == count:
                    return

    async def here() -> AsyncIterator[Mapping[str, Reading]]:
        async for readings in _readings(_SHOW_EVERY):
            named: dict[str, Reading] = {}
            for reading in readings.values():
                twins = sum(other.name == reading.name for other in named.values())
                named[plain_name(reading.name, f"_{twins}" if twins else "")] = reading
            yield named

    async def there(robot: Robot) -> AsyncIterator[Mapping[str, Reading]]:
        await robot.joysticks.list()
        async for devices in robot.joysticks.watch():
            yield {
                f"{name} (lost)" if it.lost else name: Reading(
                    name, it.axes, it.buttons, it.standard
                )
                for name, it in devices.items()
            }
            await asyncio.sleep(_SHOW_EVERY)

    with_robot(address, lambda robot: display(there(robot))) if address else asyncio.run(
        display(here())
    )


@app.command()
def forward(context: typer.Context, address: Address = None) -> None:
    """Supply this machine's joysticks to a daemon, until Ctrl-C."""

    async def run(robot: Robot) -> None:
        supplied: dict[int, tuple[AsyncExitStack, Supply]] = {}
        names: dict[int, str] = {}
        print("waiting for joysticks; Ctrl-C ends", flush=True)
        async for readings in _readings(_FORWARD_EVERY):
            for number in supplied.keys() - readings.keys():
                await supplied.pop(number)[0].aclose()
                print(f"{names.pop(number)} is gone", flush=True)
            for number, reading in readings.items():
                if number not in supplied:
                    stack = AsyncExitStack()
                    device = robot.joysticks.supply(reading.name, standard=reading.standard)
                    supplied[number] = stack, await stack.enter_async_context(device)
                name = await supplied[number][1](reading.axes, reading.buttons)
                if number not in names:
                    names[number] = name
                    print(f"forwarding {name}", flush=True)

    with_robot(address or context.obj, run)


async def _readings(interval: float) -> AsyncIterator[dict[int, Reading]]:
    from motiond.joystick.sdl import NoSdl, Sdl

    try:
        sdl = Sdl()
    except NoSdl as error:
        raise Unsupported(str(error)) from None
    while True:
        yield sdl.poll()
        await asyncio.sleep(interval)


def _view(devices: Mapping[str, Reading]) -> "Group":
    from rich.console import Group
    from rich.text import Text

    lines = (
        []
        if devices
        else [Text("no joystick; plug one in, and check that you may read /dev/input")]
    )
    for name, reading in devices.items():
        lines.append(Text(f"{name}{': a standard gamepad' * reading.standard}", style="bold"))
        for index, value in enumerate(reading.axes):
            cells = round(value * _HALF_BAR)
            bar = f"{'#' * -cells:.>{_HALF_BAR}}|{'#' * cells:.<{_HALF_BAR}}"
            lines.append(Text(f"  axis {index:<2} {value:z5.2f}  {bar}"))
        buttons = (
            (f"[{index}]", "bold reverse") if down else (f" {index} ", "dim")
            for index, down in enumerate(reading.buttons)
        )
        lines.append(Text.assemble("  buttons ", *buttons, no_wrap=False, overflow="fold"))
    return Group(*lines)
