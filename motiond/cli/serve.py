"""`motiond serve`."""

import asyncio
import logging
import signal
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from motiond._network import Endpoint, listening_socket
from motiond._text import from_home
from motiond.cli.common import ROBOT_HELP, BusOptions, DriverName, Rate, pairs
from motiond.cli.console import announce, keep_running, opened
from motiond.errors import Invalid
from motiond_client import DEFAULT_ADDRESS

if TYPE_CHECKING:
    from motiond.rpc.address import Listener
    from motiond.rpc.server import Reporter

READY = "motiond listening on "
_log = logging.getLogger("motiond")


def serve(
    robot: Annotated[
        str | None, typer.Argument(metavar="ROBOT", help=f"{ROBOT_HELP} Default: desk_arm.")
    ] = None,
    listen: Annotated[
        str, typer.Option(metavar="ADDRESS", help="HOST:PORT (0 picks one) or unix:PATH.")
    ] = DEFAULT_ADDRESS,
    credentials: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="The daemon's, from `motiond credentials`."),
    ] = None,
    insecure: Annotated[
        bool, typer.Option("--insecure", help="Listen on a network with no credentials.")
    ] = False,
    console: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Serve the web console and the phone pendant too."),
    ] = None,
    metrics: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Serve metrics for Prometheus too.")
    ] = None,
    heartbeat: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            envvar="MOTIOND_HEARTBEAT",
            help="Touch this twice a second while the loop ticks, for a health check.",
        ),
    ] = None,
    rate: Rate = None,
    driver: DriverName = None,
    option: BusOptions = None,
    log_dir: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="For logs; else the config's, or ~/.local/state/motiond/logs."
        ),
    ] = None,
    joystick: Annotated[
        bool, typer.Option("--joystick", help="Drive the first tip with a gamepad.")
    ] = False,
    pendant: Annotated[
        bool, typer.Option("--pendant", help="Drive the first tip with the phone pendant.")
    ] = False,
) -> None:
    """Run the control loop and serve it over gRPC. The robot starts disabled."""
    import uvloop

    from motiond.cli.output import background_log
    from motiond.config.robot import Robot, load
    from motiond.rpc import server
    from motiond.rpc.address import Listener
    from motiond.rpc.credentials import load_credentials
    from motiond.runtime.liveness import check_heartbeat, keep_touching
    from motiond.runtime.systemd import Notifier

    reporters: list[Reporter] = []
    if notifier := Notifier.take():
        reporters.append(notifier.report)
    if heartbeat:
        check_heartbeat(heartbeat := from_home(heartbeat))
        reporters.append(partial(keep_touching, heartbeat))
    if joystick and pendant:
        raise Invalid("one device drives the robot; give --joystick or --pendant")
    preset = "gamepad" if joystick else "pendant" if pendant else None
    loaded = load(
        robot, rate=rate, driver=driver, options=pairs(option), preset=preset, log_folder=log_dir
    )

    def on_ready(address: str) -> None:
        print(READY + address, flush=True)
        if metrics:
            print(f"motiond metrics at {metrics_url}", flush=True)
        if web:
            announce(web[0])

    async def run() -> None:
        stop, hurry = asyncio.Event(), asyncio.Event()

        def on_signal() -> None:
            _log.info("stopping at once" if stop.is_set() else "shutting down")
            (hurry if stop.is_set() else stop).set()

        # A closed terminal is a request to stop too, except under nohup.
        hangup = [signal.SIGHUP] if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN else []
        for number in (signal.SIGINT, signal.SIGTERM, *hangup):
            asyncio.get_running_loop().add_signal_handler(number, on_signal)
        companion = partial(keep_running, *web) if web else None
        await server.serve(loaded, listener, on_ready, stop, hurry, companion, reporters)

    with background_log(), ExitStack() as stack:
        web = stack.enter_context(opened(console, credentials)) if console else None
        listener = Listener(listen, load_credentials(credentials), insecure)
        if metrics:
            metrics_url, report = _open_metrics(stack, Endpoint.parse(metrics), listener)
            reporters.append(report)
        if isinstance(loaded, Robot):
            for note in loaded.notes:
                _log.info("assumed: %s", note)
            drivers = ", ".join(dict.fromkeys(bus.driver_name for bus in loaded.buses))
            count, hertz = len(loaded.joints), loaded.config.rate
            _log.info("%s: %d joints on %s at %g Hz, disabled", loaded.name, count, drivers, hertz)
        uvloop.run(run())


def _open_metrics(stack: ExitStack, at: Endpoint, api: "Listener") -> tuple[str, "Reporter"]:
    """Take a port under the same rules as the API's. Return its URL, and what serves it."""
    from motiond.rpc.metrics import Metrics

    credentials = replace(api, address=str(at), power="read the metrics").credentials
    listening = stack.enter_context(listening_socket(at, "the metrics' exporter"))
    at = at._replace(port=listening.getsockname()[1]).reachable()[0]
    scheme = "https" if credentials.identity else "http"
    return f"{scheme}://{at}/metrics", Metrics(listening, credentials).report
