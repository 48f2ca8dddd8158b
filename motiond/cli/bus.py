"""`motiond bus`."""

import asyncio
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from motiond.cli.common import Address, progress_bar, table, terminal, with_robot
from motiond.errors import Invalid
from motiond_client.errors import NotFound

if TYPE_CHECKING:
    from motiond.drivers._servos.chain import Chain

app = typer.Typer(help="Find servos, give them IDs, and restart them.", no_args_is_help=True)
_Kind = Annotated[
    Literal["feetech", "dynamixel"], typer.Argument(metavar="KIND", help="feetech or dynamixel.")
]
_Port = Annotated[str, typer.Argument(metavar="PORT", help="Such as /dev/ttyACM0.")]


@app.command()
def scan(
    kind: _Kind,
    port: _Port,
    baud: Annotated[
        list[int] | None, typer.Option(metavar="RATE", min=1200, help="Default: every one.")
    ] = None,
) -> None:
    """List the servos at every baud rate. Moves nothing."""

    async def run() -> None:
        with (chain := _chain(kind, port)).line:
            found = await _everyone(chain, baud)
        shown = table(3, "baud", "ID", "model")
        for rate, id, model in found:
            shown.add_row(str(rate), str(id), chain.series.model_name(model))
        terminal().print(shown)

    asyncio.run(run())


@app.command()
def set_id(
    kind: _Kind,
    port: _Port,
    new: Annotated[int, typer.Argument(metavar="ID", min=0)],
    old: Annotated[
        int | None, typer.Option("--from", metavar="ID", help="Needed if several are plugged in.")
    ] = None,
    baud: Annotated[int, typer.Option(metavar="RATE", help="The rate to set it to.")] = 1_000_000,
) -> None:
    """Give a servo a new ID and baud rate, for good. It is switched off."""

    async def run() -> None:
        chain = _chain(kind, port)
        if new > chain.series.last_id or baud not in chain.series.bauds:
            rates = ", ".join(map(str, sorted(chain.series.bauds)))
            raise Invalid(f"give an ID up to {chain.series.last_id}, and a rate from {rates}")
        with chain.line:
            found = await _everyone(chain, None, None if old is None else {old, new})
            meant = [(rate, id) for rate, id, _ in found if old in (None, id)]
            if len(meant) != 1:
                listed = ", ".join(f"ID {id} at {rate}" for rate, id, _ in found)
                raise Invalid(f"found {listed}; plug in only one, or say which with --from")
            if any(id == new and (rate, id) != meant[0] for rate, id, _ in found):
                raise Invalid(f"another servo has the ID {new}; change that one first")
            chain.line.set_baud(meant[0][0])
            await chain.rename(meant[0][1], new, baud)
        print(f"ID {meant[0][1]} at {meant[0][0]} baud is now ID {new} at {baud}")

    asyncio.run(run())


@app.command()
def reboot(
    which: Annotated[
        list[str] | None,
        typer.Argument(metavar="ACTUATOR", help="Or joints or groups. Default: all."),
    ] = None,
    address: Address = None,
) -> None:
    """Have a daemon restart actuators, which clears their faults. The robot must be disabled."""
    with_robot(address, lambda robot: robot.actuators.reboot(which))
    print("restarted")


def _chain(kind: str, port: str) -> "Chain":
    from motiond.drivers._servos.chain import Chain
    from motiond.drivers._servos.tables import SERIES

    return Chain(SERIES[kind], port, 1_000_000)


async def _everyone(
    chain: "Chain", rates: list[int] | None, ids: set[int] | None = None
) -> list[tuple[int, int, int]]:
    """Return the rate, ID and model of each servo."""
    rates, found = rates or list(chain.series.bauds), list[tuple[int, int, int]]()
    with progress_bar("scanning", transient=True) as show:
        for number, rate in enumerate(rates):
            show(number / len(rates))
            try:
                chain.line.set_baud(rate)
            except (OSError, ValueError):
                terminal(stderr=True).print(f"motiond: this adapter has no rate of {rate}")
                continue
            models = await chain.survey(ids or range(chain.series.last_id + 1))
            found += [(rate, id, models[id]) for id in sorted(models)]
    if not found:
        which = f" with the ID {' or '.join(map(str, sorted(ids)))}" if ids else ""
        problem = f"no {chain.series.name} servo{which} answers on {chain.line.path}"
        raise NotFound(f"{problem}; check the supply, the cable, and that no two have one ID")
    return found
