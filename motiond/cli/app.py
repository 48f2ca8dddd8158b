"""Gathers the commands, and turns each failure into a sentence and an exit status."""

import sys
from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated

import typer

from motiond.cli import (
    actuators,
    bus,
    calibrate,
    configs,
    demo,
    emulate,
    follow,
    joystick,
    log,
    move,
    serve,
    state,
    watch,
)
from motiond_client.errors import Invalid, MotiondError

app = typer.Typer(
    help="Moves a robot at a fixed rate, for any program that speaks gRPC.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_PANELS: dict[str, list[Callable[..., None]]] = {
    "Run a robot": [serve.serve, demo.demo, configs.check, configs.init],
    "Move and watch": [move.move, follow.follow, watch.watch, state.status],
    "Start and stop": [state.enable, state.disable, state.estop, state.reset],
    "Set up actuators": [actuators.discover, calibrate.calibrate, actuators.zero, emulate.emulate],
}
for panel, commands in _PANELS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)
app.add_typer(joystick.app, name="joystick", rich_help_panel="Move and watch")
app.add_typer(log.app, name="log", rich_help_panel="Move and watch")
app.add_typer(actuators.gains, name="gains", rich_help_panel="Set up actuators")
app.add_typer(bus.app, name="bus", rich_help_panel="Set up actuators")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"motiond {version('motiond')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Options that come before any command."""


def run() -> None:
    """Exit with 0, with 2 for bad input, with 1 for any other failure, or with 130 on Ctrl-C."""
    try:
        app(prog_name="motiond")
    except MotiondError as error:
        print(f"motiond: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, Invalid) else 1)
