"""`motiond check` and `motiond init`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from motiond.cli.common import (
    ROBOT_HELP,
    AsJson,
    BusOptions,
    DriverName,
    Rate,
    creating,
    number,
    pairs,
    print_json,
    table,
    terminal,
)


def check(
    robot: Annotated[str, typer.Argument(metavar="ROBOT", help=ROBOT_HELP)],
    as_json: AsJson = False,
    rate: Rate = None,
    driver: DriverName = None,
    option: BusOptions = None,
) -> None:
    """Show what motiond understands of a robot, defaults included. Opens no bus."""
    from motiond.config.robot import load
    from motiond.config.summary import summarise

    loaded = load(robot, rate=rate, driver=driver, options=pairs(option))
    (print_json if as_json else _print)(summarise(loaded))


def init(
    robot: Annotated[str, typer.Argument(metavar="ROBOT", help=ROBOT_HELP)],
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Where, or - to print it. Default: ROBOT.yaml."
        ),
    ] = None,
    driver: DriverName = None,
    option: BusOptions = None,
) -> None:
    """Write a commented config to start from. Never overwrites a file."""
    from motiond.config.robot import load_robot
    from motiond.config.template import write_config

    loaded = load_robot(robot, driver=driver, options=pairs(option))
    path = Path(output or f"{loaded.path.stem.removesuffix('.cfg')}.yaml")
    text = write_config(loaded, path.parent)
    if output == "-":
        print(text, end="")
        return
    with creating(path) as file:
        file.write(text.encode())
    print(f"wrote {path}; edit it, then run `motiond check {path}`")


def _print(summary: dict[str, Any]) -> None:
    console, logs = terminal(), summary["logs"]
    if "joints" in summary:
        _print_robot(summary)
    else:
        console.print(f"{summary['name']}: a joystick, with no robot", style="bold")
    if joystick := summary["joystick"]:
        drive = joystick["drive"] or {"tip": None, "joints": {}}
        driven = ", ".join(filter(None, [drive["tip"], *drive["joints"]])) or "nothing"
        top = f", up to {joystick['amax'] / joystick['drag']:.3g} m/s" if joystick["drag"] else ""
        console.print(f"joystick: {joystick['device'] or 'any'}{top}; drives {driven}")
    console.print(f"logs: {logs['folder']}, up to {logs['budget'] / 1e9:g} GB")
    for note in summary.get("notes", ()):
        console.print(f"assumed: {note}", style="yellow")


def _print_robot(summary: dict[str, Any]) -> None:
    console = terminal()
    count, rate = len(summary["joints"]), summary["rate"]
    console.print(f"{summary['name']}: {count} joints at {rate:g} Hz", style="bold")

    limits = ("lower", "upper", "velocity", "acceleration", "jerk", "effort")
    joints = table(2, "joint", "kind", "lower", "upper", "speed", "accel", "jerk", "effort")
    for joint in summary["joints"]:
        cells = ("-" if joint[key] is None else number(joint[key]) for key in limits)
        joints.add_row(joint["name"], joint["kind"], *cells)
    console.print(joints)
    console.print("Units are rad and Nm, or m and N for a prismatic joint.\n", style="dim")

    for bus in summary["buses"]:
        kind = "simulated" if bus["simulated"] else "real"
        console.print(
            f"bus {bus['name']}: {len(bus['actuators'])} {kind} actuators on {bus['driver']}"
        )
    for gear in summary["transmissions"]:
        if (
            gear["actuator"] != gear["joint"]
            or gear["reduction"] != 1
            or gear["offset"]
            or gear["reversed"]
        ):
            verb = "measures" if gear["sensor_only"] else "drives"
            console.print(
                f"  {gear['actuator']} {verb} {gear['joint']}: reduction {gear['reduction']:g}, "
                f"offset {gear['offset']:g}{', reversed' if gear['reversed'] else ''}"
            )
    for each in summary["couplings"]:
        actuators, joints_moved = (" and ".join(each[key]) for key in ("actuators", "joints"))
        console.print(f"  {actuators} drive {joints_moved}: matrix {each['matrix']}")
    mimics = [f"{name} follows {leader}" for name, leader in summary["mimics"].items()]
    keep_out = summary["keep_out"]
    zones = [
        key.replace("_", "-")
        for key in ("self_collision", "floor", "workspace")
        if keep_out[key] is not None and keep_out[key] is not False
    ]
    for label, names in (
        ("tips", summary["tips"]),
        ("mimics", mimics),
        ("shapers for", summary["remap"]),
        ("settings for", [name for name, each in summary["actuators"].items() if each["settings"]]),
        ("groups", summary["groups"]),
        ("poses", summary["poses"]),
        ("grippers", summary["grippers"]),
        ("plugins on", [name for name, each in summary["plugins"].items() if each["enabled"]]),
        ("keep-out", zones),
    ):
        if names:
            console.print(f"{label}: {', '.join(names)}")
    for key in ("following_error", "interpolation_delta", "on_target_delta"):
        values = dict.fromkeys(f"{joint[key]:.3g} {joint['unit']}" for joint in summary["joints"])
        console.print(f"{key}: {', '.join(values)}")
    for section in ("syncer", "safety", "shutdown", "realtime"):
        chosen = [
            f"{key} {number(value) if isinstance(value, float) else value}"
            for key, value in summary[section].items()
            if value
        ]
        if chosen:
            console.print(f"{section}: {', '.join(chosen)}")
