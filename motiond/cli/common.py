"""Options and output that several commands share."""

import asyncio
import json
import math
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, BinaryIO, TypeVar

import typer

from motiond.errors import FileError, Invalid
from motiond_client import Robot, connect

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table

_Result = TypeVar("_Result")

ROBOT_HELP = "A config; a URDF, xacro, MJCF or HRDF file; or the name of a bundled robot."
Address = Annotated[
    str | None,
    typer.Option(
        "--address",
        metavar="ADDRESS",
        help="The daemon's HOST:PORT or unix:PATH; else $MOTIOND_ADDRESS, or 127.0.0.1:50051.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]
Rate = Annotated[
    float | None, typer.Option(metavar="HZ", help="The loop's rate; else the config's, or 1000.")
]
DriverName = Annotated[
    str | None,
    typer.Option("--driver", metavar="NAME", help="Use this driver for every bus, such as sim."),
]
BusOptions = Annotated[
    list[str] | None,
    typer.Option(
        "--option",
        metavar="KEY=VALUE",
        help="An option of the driver, such as port=/dev/ttyACM0; BUS.KEY for only one bus.",
    ),
]


def pairs(words: list[str] | None) -> dict[str, str]:
    """Return words like KEY=VALUE as a dict."""
    for word in (word for word in words or () if "=" not in word):
        raise Invalid(f"{word!r} should be like NAME=VALUE")
    return {key.strip(): value.strip() for key, value in (w.split("=", 1) for w in words or ())}


def with_robot(address: str | None, action: Callable[[Robot], Awaitable[_Result]]) -> _Result:
    """Connect, do one thing, and disconnect."""

    async def session() -> _Result:
        async with connect(address) as robot:
            return await action(robot)

    return asyncio.run(session())


def terminal(*, stderr: bool = False) -> "Console":
    """Return a console on which users' names and messages stay plain text."""
    from rich.console import Console

    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)
    if not console.is_terminal:
        console.width = 200
    return console


@contextmanager
def progress_bar(label: str, transient: bool = False) -> Iterator[Callable[[float], None]]:
    """Show a bar on a terminal, and yield what sets it from 0 to 1."""
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    console = terminal(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    hidden = not console.is_terminal
    with Progress(*columns, console=console, disable=hidden, transient=transient) as bar:
        task = bar.add_task(label if len(label) <= 40 else f"{label[:37]}...", total=1)
        yield lambda fraction: bar.update(task, completed=fraction)


def table(names: int, *headers: str) -> "Table":
    """Return a table whose first `names` columns are text, and the rest numbers."""
    from rich.table import Table

    made = Table(box=None, pad_edge=False, header_style="bold")
    for index, header in enumerate(headers):
        made.add_column(header, justify="left" if index < names else "right", overflow="fold")
    return made


def number(value: float, format: str = ".4g") -> str:
    """Return a number for a table, or a dash where there is none."""
    return f"{value:z{format}}" if math.isfinite(value) else "-"


def print_json(data: object) -> None:
    """Print strict JSON."""
    print(json.dumps(data, indent=2, allow_nan=False))


@contextmanager
def creating(path: Path) -> Iterator[BinaryIO]:
    """Open a new file, and leave none behind if it cannot be finished."""
    try:
        file = path.open("xb")
    except FileExistsError:
        raise FileError(path, None, "already exists; name another, or remove it") from None
    except OSError as error:
        raise FileError(path, None, f"cannot be written: {error.strerror}") from None
    try:
        with file:
            yield file
    except BaseException as error:
        path.unlink()
        if isinstance(error, OSError):
            raise FileError(path, None, f"cannot be written: {error.strerror}") from None
        raise
