"""`motiond log`."""

import asyncio
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from motiond.cli.common import (
    Address,
    AsJson,
    creating,
    print_json,
    progress_bar,
    table,
    terminal,
    with_robot,
)
from motiond.cli.move import show_progress
from motiond.errors import Invalid
from motiond_client import LogInfo, Robot

if TYPE_CHECKING:
    from motiond.log import Log

app = typer.Typer(help="Write, read, plot and replay logs.", no_args_is_help=True)
_File = Annotated[Path, typer.Argument(metavar="FILE", help="A log.")]
_Name = Annotated[str, typer.Argument(metavar="NAME", help="Default: the date and time.")]
_Joints = Annotated[
    list[str] | None, typer.Option("--joint", metavar="NAME", help="Only this; may be repeated.")
]
_Start = Annotated[float, typer.Option(metavar="SECONDS", help="From here in the log.")]
_End = Annotated[float, typer.Option(metavar="SECONDS", help="Up to here.", show_default=False)]
_APPROACH_SPEED, _MOST_EVENTS = 0.3, 20


@app.command()
def start(
    name: _Name = "",
    decimation: Annotated[int, typer.Option(metavar="N", min=1, help="Keep one tick in N.")] = 1,
    channel: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only ticks, desired, events or (all) readings."),
    ] = None,
    reading: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Also this of each actuator, such as voltage."),
    ] = None,
    readings_rate: Annotated[float | None, typer.Option(metavar="HZ", help="Default: 10.")] = None,
    address: Address = None,
) -> None:
    """Start a log in the daemon's log folder, and print its path."""

    async def begin(robot: Robot) -> str:
        return await robot.start_log(
            name,
            decimation=decimation,
            channels=channel,
            readings=reading,
            readings_rate=readings_rate,
        )

    print(with_robot(address, begin))


@app.command()
def stop(address: Address = None) -> None:
    """End the log."""
    _print_info(with_robot(address, Robot.stop_log))


@app.command()
def save(name: _Name = "", address: Address = None) -> None:
    """Save the last 30 s, which the daemon always has in memory."""
    _print_info(with_robot(address, lambda robot: robot.save_recent(name)))


@app.command("list")
def list_logs(address: Address = None) -> None:
    """Show the files in the daemon's log folder, newest first."""
    files = table(2, "name", "written", "MB")
    for each in with_robot(address, Robot.list_logs):
        written = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(each.modified))
        files.add_row(each.name, written, f"{each.size / 1e6:.1f}")
    terminal().print(files)


@app.command()
def get(
    name: Annotated[str, typer.Argument(metavar="NAME", help="From `motiond log list`.")],
    output: Annotated[
        Path | None, typer.Argument(metavar="OUTPUT", help="Default: the same name, here.")
    ] = None,
    address: Address = None,
) -> None:
    """Copy a log from the daemon's machine. Never overwrites a file."""
    path = output or Path(Path(name).name)

    async def copy(robot: Robot) -> None:
        with creating(path) as out:
            async for data in robot.read_log(name):
                out.write(data)

    with_robot(address, copy)
    print(f"wrote {path}")


@app.command()
def info(
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="Default: the daemon's present log.")
    ] = None,
    as_json: AsJson = False,
    address: Address = None,
) -> None:
    """Show what a file holds, or how the daemon's log is going."""
    if file is None:
        answer = with_robot(address, Robot.log_info)
        return print_json(asdict(answer)) if as_json else _print_info(answer)
    from motiond.log._overview import overview

    with _reading(file) as log:
        facts = overview(log)
    if as_json:
        return print_json(facts)
    console, events = terminal(), facts.pop("events")
    for key, value in facts.items():
        shown = ", ".join(value) if isinstance(value, list) else value
        console.print(
            f"{key + ':':<11}{shown:.4g}" if type(shown) is float else f"{key + ':':<11}{shown}"
        )
    console.print(f"{'events:':<11}{len(events)}")
    for event in events[-_MOST_EVENTS:]:
        console.print(f"{event['time']:9.3f}  {event['text']}")
    return None


@app.command()
def export(
    file: _File,
    output: Annotated[Path, typer.Argument(metavar="OUTPUT", help="A new .csv or .npz file.")],
    channel: Annotated[
        Literal["ticks", "desired", "events", "readings"],
        typer.Option(help="For CSV. An npz has all."),
    ] = "ticks",
) -> None:
    """Convert a log for other tools. Never overwrites a file."""
    from motiond.log._export import write_csv, write_npz

    if (suffix := output.suffix.lower()) not in (".csv", ".npz"):
        raise Invalid(f"{output} should end in .csv or .npz")
    with _reading(file) as log, creating(output) as out:
        write_npz(log, out) if suffix == ".npz" else write_csv(log, channel, out)
    print(f"wrote {output}")


@app.command()
def plot(
    file: _File,
    output: Annotated[
        Path | None, typer.Argument(metavar="OUTPUT", help="A new PNG. Default: the log's name.")
    ] = None,
    joint: _Joints = None,
    start: _Start = 0.0,
    end: _End = math.inf,
) -> None:
    """Draw command against feedback, the error and the loop's timing, with events marked."""
    from motiond.log._plot import write_plot

    if (output := output or Path(f"{file.stem}.png")).suffix.lower() != ".png":
        raise Invalid(f"{output} should end in .png")
    with _reading(file) as log, creating(output) as out:
        write_plot(log, out, joint or (), start, end)
    print(f"wrote {output}")


@app.command()
def replay(
    file: _File,
    joint: _Joints = None,
    start: _Start = 0.0,
    end: _End = math.inf,
    speed: Annotated[
        float,
        typer.Option(metavar="FACTOR", help="Against the recording's; the limits still hold."),
    ] = 1.0,
    address: Address = None,
) -> None:
    """Go slowly to where a recorded motion began, and repeat it. Ctrl-C brakes."""
    if not 1e-3 <= speed <= 1e3:
        raise Invalid(f"the speed is {speed:g}; give a factor above zero, such as 0.5")
    with _reading(file) as log:
        times, positions, grippers = log.waypoints(start, end, joint)
    if not positions:
        raise Invalid("only a gripper would move; replay another joint with it")

    async def play(robot: Robot) -> None:
        if unknown := [name for name in positions if name not in robot.joints]:
            problem = f"the log is of {log.name}, and {robot.name} has no joint {unknown[0]!r}"
            raise Invalid(f"{problem}; choose others with --joint")
        first = {name: column[0] for name, column in positions.items()}
        goal = robot.lerp(first, speed_scale=_APPROACH_SPEED)
        try:
            await show_progress(goal, "to the start")
            await (goal := robot.follow(times / speed, positions, grippers=grippers)).started()
            await show_progress(goal, file.name)
        except asyncio.CancelledError:
            await goal.cancel()
            raise
        asked, taken = times[-1] / speed, goal.duration or 0.0
        slowed = f", slowed from {asked:.1f} s by the limits" if taken > asked * 1.05 else ""
        print(f"replayed in {taken:.1f} s{slowed}")

    with_robot(address, play)


def _print_info(info: LogInfo) -> None:
    console = terminal()
    if not info.path:
        return console.print("no log has been started")
    files = f" in {info.files} files" if info.files > 1 else ""
    console.print(info.path)
    console.print(
        f"{'running' if info.active else 'ended'}: {info.total} entries, {info.missed} missed, "
        f"{info.size / 1e6:.1f} MB{files}"
    )
    return console.print(info.error, style="red") if info.error else None


@contextmanager
def _reading(file: Path) -> Iterator["Log"]:
    from motiond.log import load_log

    log = load_log(file)
    with progress_bar(file.name, transient=True) as log.on_progress:
        yield log
    if not all(part.whole for part in log._parts):
        terminal(stderr=True).print(f"motiond: {file} is damaged or cut short; this is what it has")
