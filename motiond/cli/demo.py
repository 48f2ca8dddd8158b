"""`motiond demo`."""

import asyncio
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from motiond.cli.common import terminal
from motiond.cli.move import show_progress
from motiond.cli.serve import READY
from motiond.cli.state import describe_loop
from motiond_client import Estopped, MotiondError, Robot, connect
from motiond_client._credentials import FOLDER_VARIABLE, TOKEN_VARIABLE

_REACH = {"base": 1.2, "shoulder": -0.5, "elbow": -0.6, "wrist_pitch": -0.4, "gripper": 0.03}


def demo() -> None:
    """Start a simulated arm, and show a move, a jam and a recovery."""

    for name in (FOLDER_VARIABLE, TOKEN_VARIABLE):
        os.environ.pop(name, None)  # They are for some other daemon.

    async def run(address: str) -> None:
        async with connect(address) as robot:
            await _show(robot)

    with _own_daemon() as (address, console):
        print(console, flush=True)
        _pause("Open that link to watch, and press Enter to begin. ")
        asyncio.run(run(address))
        _pause("The console is yours to try. Press Enter to end. ")


def _pause(prompt: str) -> None:
    if sys.stdin.isatty() and sys.stdout.isatty():
        with suppress(EOFError):
            input(prompt)


@contextmanager
def _own_daemon() -> Iterator[tuple[str, str]]:
    """Yield its address, and the line with its console's."""
    command = [sys.executable, "-m", "motiond", "serve", "--listen", "127.0.0.1:0"]
    command += ["--console", "127.0.0.1:0"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        assert child.stdout is not None
        assert child.stderr is not None
        try:
            if not (line := child.stdout.readline()).startswith(READY):
                raise MotiondError(f"the daemon did not start: {child.stderr.read().strip()}")
            yield line.removeprefix(READY).strip(), child.stdout.readline().strip()
        finally:
            child.terminate()


async def _show(robot: Robot) -> None:
    console = terminal()

    def heading(text: str) -> None:
        console.print(f"\n{text}", style="bold")

    console.print(f"{robot.name}: {len(robot.joints)} joints in simulation at {robot.rate:g} Hz")
    await robot.enable()

    heading("1. A move. All joints start and arrive together.")
    await show_progress(robot.lerp("ready", speed_scale=0.5), "to the ready pose")
    start = (await robot.feedback(list(_REACH))).position

    async def report(when: str) -> None:
        position = (await robot.feedback(list(_REACH))).position
        shares = (position - start) / (list(_REACH.values()) - start)
        way = "  ".join(f"{name} {share:z4.0%}" for name, share in zip(_REACH, shares, strict=True))
        console.print(f"{when:<11}{way}")

    heading("2. A jam. The elbow sticks in mid-move, and the others wait for it.")
    goal = robot.lerp(_REACH, speed_scale=0.4)
    await asyncio.sleep(0.6)
    await robot.sim.jam("elbow")
    for when in ("jammed", "1 s later", "2 s later"):
        await report(when)
        await asyncio.sleep(1)

    heading("3. A recovery. Once it is free, the same goal finishes.")
    await robot.sim.release("elbow")
    await show_progress(goal, "the rest of the way")
    await report("arrived")

    heading("4. An emergency stop in mid-move. The goal says why it ended.")
    goal = robot.lerp("upright", speed_scale=0.4)
    await asyncio.sleep(0.5)
    await robot.estop("the demo")
    try:
        await goal
    except Estopped as error:
        console.print(f"{error.reason}: {error}")
    console.print(f"after a reset the robot is {await robot.reset()}")
    await show_progress(robot.lerp("upright"), "back to upright")

    console.print(f"\n{describe_loop(robot.rate, (await robot.status()).loop)}")
    console.print("Next: `motiond serve`, then `motiond enable` and `motiond move elbow=45deg`.")
