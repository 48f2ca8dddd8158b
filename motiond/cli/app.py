"""Gathers the commands, and turns each failure into a sentence and an exit status."""

import os
import sys
from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated, Any

import typer
from typer.main import get_command

from motiond.cli import (
    actuators,
    bus,
    calibrate,
    configs,
    console,
    credentials,
    demo,
    doctor,
    emulate,
    follow,
    joystick,
    log,
    move,
    proto,
    serve,
    state,
    watch,
)
from motiond_client._credentials import FOLDER_VARIABLE, TOKEN_VARIABLE
from motiond_client.errors import Invalid, MotiondError

app = typer.Typer(
    help="Moves a robot at a fixed rate, for any program that speaks gRPC.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_PANELS: dict[str, list[Callable[..., None]]] = {
    "Run a robot": [
        serve.serve,
        demo.demo,
        configs.check,
        configs.init,
        doctor.doctor,
        credentials.credentials,
        proto.proto,
    ],
    "Move and watch": [console.console, move.move, follow.follow, watch.watch, state.status],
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


def _use_credentials(folder: str | None) -> None:
    if folder:
        os.environ[FOLDER_VARIABLE] = folder
        os.environ.pop(TOKEN_VARIABLE, None)


def _as_client(
    credentials: Annotated[
        str | None,
        typer.Option(
            metavar="FOLDER",
            help=f"A client's, from `motiond credentials`; else ${FOLDER_VARIABLE}.",
            callback=_use_credentials,
            expose_value=False,
        ),
    ] = None,
) -> None:
    """Only holds the options that go with --address."""


def _with_client_options(command: Any, options: list[Any]) -> Any:
    if any("--address" in each.opts for each in command.params):
        command.params += options
    for each in getattr(command, "commands", {}).values():
        _with_client_options(each, options)
    return command


def command_line() -> Any:
    """Return every command, as the parser knows them."""
    (holder := typer.Typer(add_completion=False)).command()(_as_client)
    return _with_client_options(get_command(app), get_command(holder).params)


def run() -> None:
    """Exit with 0, with 2 for bad input, with 1 for any other failure, or with 130 on Ctrl-C."""
    try:
        command_line()(prog_name="motiond")
    except MotiondError as error:
        print(f"motiond: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, Invalid) else 1)
