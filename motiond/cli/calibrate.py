"""`motiond calibrate`."""

import asyncio
import itertools
import math
import threading
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from motiond.cli.common import ROBOT_HELP, BusOptions, DriverName, pairs, table, terminal
from motiond.errors import FileError, Invalid
from motiond_client.errors import Cancelled, NoAcknowledgement

if TYPE_CHECKING:
    from rich.table import Table

    from motiond.config.buses import BusConfig
    from motiond.drivers._servos.calibration import Calibration, Sweep
    from motiond.drivers._servos.chain import Chain

_LEAST_SWEEP, _EVERY = 100, 0.01


def calibrate(
    robot: Annotated[str, typer.Argument(metavar="ROBOT", help=ROBOT_HELP)],
    restore: Annotated[
        bool, typer.Option("--restore", help="Only write the file that there is into the servos.")
    ] = False,
    bus: Annotated[str | None, typer.Option(metavar="NAME", help="Which, of several.")] = None,
    driver: DriverName = None,
    option: BusOptions = None,
) -> None:
    """Find the ranges of Feetech or Dynamixel servos by hand, and save them as LeRobot does."""
    from motiond.config.robot import load_robot
    from motiond.drivers._servos.driver import ServoDriver

    loaded = load_robot(robot, driver=driver, options=pairs(option))
    able = {each.setup.name: each for each in loaded.buses if issubclass(each.driver, ServoDriver)}
    if not able:
        raise Invalid("this is for feetech and dynamixel buses; for others there is `motiond zero`")
    if len(chosen := [each for name, each in able.items() if bus in (None, name)]) != 1:
        raise Invalid(f"say which bus with --bus: {', '.join(able)}")
    asyncio.run(_calibrate(chosen[0], restore))
    if loaded.offsets.any() and not restore:
        print(f"the offsets in {loaded.offsets_file} are from before; set them again, or remove it")


async def _calibrate(bus: "BusConfig", restore: bool) -> None:
    from motiond._text import replace_file
    from motiond.drivers._servos.calibration import calibration_text, read_calibration, store
    from motiond.drivers._servos.chain import Chain
    from motiond.drivers._servos.driver import ServoDriver, ServoOptions

    options = bus.setup.options
    assert issubclass(bus.driver, ServoDriver)
    assert isinstance(options, ServoOptions)
    if (path := options.calibration) is None:
        raise Invalid(
            "say where to keep it: `calibration` in the bus's options, or --option calibration=FILE"
        )
    servos = bus.driver.servos(bus.setup, must_exist=restore)
    chain = Chain(bus.driver.series, options.port, options.baud, options.timeout)
    with chain.line:
        if any([await chain.read(each.id, chain.series.torque) for each in servos]):
            await _entered("Hold the arm up, as it is about to go limp, and press Enter.")
        for each in servos:
            await chain.write(each.id, chain.series.torque, 0)
        joints = {each.name: each.calibration for each in servos if each.calibration}
        if not restore:
            others = read_calibration(path, chain.series) if joints else {}
            joints = await _measure(chain, {each.name: each.id for each in servos}, joints)
            _keep_old(path)
            replace_file(path, calibration_text(others | joints))
            print(f"wrote {path}")
        await store(chain, joints)
    print(f"stored it in {len(joints)} servos")


def _keep_old(path: Path) -> None:
    if path.exists():
        names = (path.with_name(f"{path.name}.{number}.old") for number in itertools.count(1))
        try:
            (kept := next(name for name in names if not name.exists())).write_bytes(
                path.read_bytes()
            )
        except OSError as error:
            raise FileError(path, None, f"no copy of it can be kept: {error.strerror}") from None
        print(f"kept the old one as {kept}")


async def _measure(
    chain: "Chain", ids: dict[str, int], old: dict[str, "Calibration"]
) -> dict[str, "Calibration"]:
    from rich.live import Live

    from motiond.drivers._servos.calibration import Sweep, applied

    series, stored = chain.series, {id: await applied(chain, id) for id in ids.values()}

    async def count(id: int) -> int:
        return await chain.read(id, series.position) - stored[id][0]

    await _entered("Put every joint in the middle of its range, and press Enter.")
    sweeps = {name: Sweep(await count(id)) for name, id in ids.items()}
    prompt = "Move each joint slowly from one end to the other, and then press Enter."
    while True:
        done = asyncio.ensure_future(_entered(prompt))
        await asyncio.sleep(0)
        with Live(console=terminal(), refresh_per_second=10, get_renderable=lambda: _shown(sweeps)):
            while not done.done():
                await asyncio.sleep(_EVERY)
                for name, id in ids.items():
                    with suppress(NoAcknowledgement):
                        sweeps[name].add(await count(id))
        done.result()
        if not (
            idle := [k for k, each in sweeps.items() if each.highest - each.lowest < _LEAST_SWEEP]
        ):
            break
        prompt = f"\nStill to move: {', '.join(idle)}. Do that, and press Enter."
    modes = {k: stored[id][1] or (k in old and old[k].drive_mode) for k, id in ids.items()}
    print()
    return {name: sweeps[name].result(series, id, int(modes[name])) for name, id in ids.items()}


def _shown(sweeps: dict[str, "Sweep"]) -> "Table":
    from motiond.drivers._servos.tables import TICK

    shown = table(1, "joint", "from the lowest", "range")
    for name, each in sweeps.items():
        counts = each.now - each.lowest, each.highest - each.lowest
        shown.add_row(name, *(f"{math.degrees(count * TICK):.0f} deg" for count in counts))
    return shown


async def _entered(prompt: str) -> None:
    """Wait for a line, in a thread that cannot keep Ctrl-C from ending the program."""
    print(prompt, flush=True)
    loop, lines = asyncio.get_running_loop(), asyncio.Queue[bytes]()

    def read() -> None:
        with open(0, "rb", buffering=0, closefd=False) as typed:
            loop.call_soon_threadsafe(lines.put_nowait, typed.readline())

    threading.Thread(target=read, daemon=True).start()
    if not await lines.get():
        raise Cancelled("the input has ended, so nothing was changed; run this in a terminal")
