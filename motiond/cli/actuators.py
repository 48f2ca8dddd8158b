"""`motiond discover`, `motiond gains` and `motiond zero`."""

import asyncio
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from motiond._units import unit_of
from motiond.cli.common import (
    Address,
    AsJson,
    BusOptions,
    DriverName,
    creating,
    pairs,
    print_json,
    table,
    terminal,
    with_robot,
)
from motiond.cli.move import parse_positions
from motiond_client import Robot

gains = typer.Typer(help="Show, load and export actuators' gains and limits.", no_args_is_help=True)
_Which = Annotated[
    list[str] | None,
    typer.Argument(metavar="ACTUATOR", help="Actuators, joints or groups, in order. Default: all."),
]
_COLUMNS = ("bus", "family", "name", "address", "model")


def discover(
    robot: Annotated[
        str | None,
        typer.Argument(metavar="ROBOT", help="Open this config's buses. Default: ask the daemon."),
    ] = None,
    timeout: Annotated[float, typer.Option(metavar="SECONDS", min=0, max=60)] = 0.5,
    as_json: AsJson = False,
    driver: DriverName = None,
    option: BusOptions = None,
    address: Address = None,
) -> None:
    """List what is on the buses, and name what is missing. Moves nothing."""

    async def by_daemon(client: Robot) -> tuple[list[dict[str, Any]], list[str]]:
        entries = await client.actuators.lookup(timeout=timeout, rescan=True)
        able = [k for k, each in client.actuators.capabilities.items() if "scan" in each.actions]
        found = {entry.actuator for entry in entries}
        return [asdict(entry) for entry in entries], [name for name in able if name not in found]

    async def directly(source: str) -> tuple[list[dict[str, Any]], list[str]]:
        from motiond.config.robot import load_robot
        from motiond.runtime.lookup import Lookup, open_drivers

        loaded = load_robot(source, driver=driver, options=pairs(option))
        async with open_drivers(loaded) as drivers:
            await (lookup := Lookup(loaded, drivers)).scan(timeout)
        absent = lookup.recognise()
        return [
            {"bus": bus, **{key: getattr(entry, key) for key in _COLUMNS[1:]}}
            | {"actuator": actuator, "joints": loaded.joints_of([actuator])}
            for bus, entry, actuator in lookup.found
        ], absent

    rows, absent = asyncio.run(directly(robot)) if robot else with_robot(address, by_daemon)
    if as_json:
        print_json({"found": rows, "missing": absent})
    else:
        shown = table(6, *_COLUMNS, "joints")
        for row in rows:
            shown.add_row(*(row[key] or "-" for key in _COLUMNS), ", ".join(row["joints"]) or "-")
        terminal().print(shown)
        if absent:
            terminal().print(
                f"missing: {', '.join(absent)}; check their power and cables", style="red"
            )
    if absent:
        raise typer.Exit(1)


def zero(
    targets: Annotated[
        list[str],
        typer.Argument(metavar="TARGET", help="JOINT=POSITION, a pose's name, or `all` for zeros."),
    ],
    address: Address = None,
) -> None:
    """Say where joints now stand, and save the offsets. The robot must be disabled."""

    async def run(robot: Robot) -> None:
        positions = None if targets == ["all"] else parse_positions(targets, robot, False)
        for name, offset in (await robot.actuators.calibrate(positions)).items():
            print(f"{name} has an offset of {offset:z.5f} {unit_of(name in robot.sliding)}")

    with_robot(address, run)


@gains.command()
def show(which: _Which = None, address: Address = None) -> None:
    """Print every setting, with a column for each actuator."""
    columns: dict[str, dict[str, object]] = {}
    for name, settings in with_robot(address, lambda r: r.actuators.settings(which)).items():
        for key, value in settings.items():
            for part, each in value.items() if isinstance(value, dict) else [("", value)]:
                columns.setdefault(name, {})[f"{key}.{part}".rstrip(".")] = each
    shown = table(1, "", *columns)
    for key in dict.fromkeys(key for column in columns.values() for key in column):
        values = (column.get(key, "-") for column in columns.values())
        shown.add_row(key, *(f"{v:.4g}" if isinstance(v, float) else str(v) for v in values))
    terminal().print(shown)


@gains.command()
def load(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A gains or safety XML file.")],
    which: _Which = None,
    save: Annotated[
        bool, typer.Option("--save", help="Keep them through a loss of power.")
    ] = False,
    address: Address = None,
) -> None:
    """Send a file's settings to the actuators."""

    async def run(robot: Robot) -> None:
        await robot.actuators.load_file(file, which)
        if save:
            await robot.actuators.save(which)
        print(f"loaded {file}{' and saved it in the actuators' * save}")

    with_robot(address, run)


@gains.command()
def export(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new XML file.")],
    which: _Which = None,
    safety: Annotated[bool, typer.Option("--safety", help="The limits, not the gains.")] = False,
    address: Address = None,
) -> None:
    """Write the actuators' settings to a file. Never overwrites one."""
    text = with_robot(address, lambda r: r.actuators.export("safety" if safety else "gains", which))
    with creating(file) as out:
        out.write(text.encode())
    print(f"wrote {file}")
