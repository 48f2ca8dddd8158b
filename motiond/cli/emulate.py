"""`motiond emulate`."""

import os
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from motiond.errors import Invalid

if TYPE_CHECKING:
    from motiond.emulators.wire import Bus, Wire


def emulate(
    kind: Annotated[Literal["feetech", "dynamixel", "damiao"], typer.Argument(metavar="KIND")],
    ids: Annotated[
        str | None, typer.Option(metavar="LIST", help="Default: the calibration's, or 1,2,3,4,5,6.")
    ] = None,
    calibration: Annotated[
        Path | None, typer.Option(metavar="FILE", help="LeRobot's, to have stored in the servos.")
    ] = None,
    baud: Annotated[int, typer.Option(metavar="RATE", help="What servos listen at.")] = 1_000_000,
    link: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A name for the device that lasts.")
    ] = None,
    damage: Annotated[
        float, typer.Option(metavar="SHARE", min=0, max=1, help="Of replies to spoil.")
    ] = 0.0,
    latency: Annotated[
        float, typer.Option(metavar="SECONDS", min=0, max=1, help="Of a slow USB adapter.")
    ] = 0.0,
) -> None:
    """Play feetech, dynamixel or damiao actuators on a pseudo-terminal. Type `help` for faults."""
    from motiond.emulators.wire import Wire

    wire = Wire(_bus(kind, ids, calibration, baud), link)
    wire.damage, wire.latency = damage, latency
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    # In the background, reading the terminal then fails, and does not suspend this.
    signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    try:
        print(f"emulating on {wire.path}", flush=True)
        with suppress(OSError):
            _obey_input(wire)
        wire.serve(None)
    finally:
        wire.unplug()


def _obey_input(wire: "Wire") -> None:
    typed = b""
    while True:
        wire.serve(0)
        if not (more := os.read(0, 4096)):
            return
        *lines, typed = (typed + more).split(b"\n")
        for line in lines:
            print(wire.obey(line.decode(errors="replace")), flush=True)


def _bus(kind: str, listed: str | None, calibration: Path | None, baud: int) -> "Bus":
    from motiond.drivers._servos.calibration import read_calibration
    from motiond.drivers._servos.tables import SERIES
    from motiond.emulators.damiao import Motor, Motors
    from motiond.emulators.servos import Dynamixel, Feetech, Servos

    if kind == "damiao":
        if calibration:
            raise Invalid("Damiao motors have no calibration file; leave that out")
        return Motors([Motor(id) for id in _ids(listed, 1, 255) or range(1, 7)])
    make = Feetech if kind == "feetech" else Dynamixel
    if baud not in make.rates:
        raise Invalid(f"there is no rate of {baud}; choose from {sorted(make.rates)}")
    stored = read_calibration(calibration, SERIES[kind]).values() if calibration else ()
    ids = _ids(listed, 0, SERIES[kind].last_id) or [each.id for each in stored] or range(1, 7)
    servos = {id: make(id, baud) for id in ids}
    for each in (each for each in stored if each.id in servos):
        servos[each.id].calibrated(*each[1:])
    return Servos(list(servos.values()))


def _ids(listed: str | None, lowest: int, highest: int) -> list[int]:
    words = (listed or "").replace(",", " ").split()
    ids = [int(word) if word.isdecimal() else -1 for word in words]
    if len(set(ids)) < len(ids) or not all(lowest <= id <= highest for id in ids):
        raise Invalid(f"--ids should be different numbers from {lowest} to {highest}, like 1,2,3")
    return ids
