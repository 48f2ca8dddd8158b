"""`motiond doctor`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from motiond.cli.common import ROBOT_HELP, AsJson, Rate, print_json, table, terminal
from motiond.errors import Invalid

if TYPE_CHECKING:
    from motiond.runtime.machine import Finding
    from motiond.runtime.realtime import Outcome
    from motiond.runtime.trial import Trial

_SHORTEST, _LONGEST = 0.1, 600


def doctor(
    robot: Annotated[
        str | None, typer.Argument(metavar="ROBOT", help=f"{ROBOT_HELP} Default: desk_arm.")
    ] = None,
    rate: Rate = None,
    seconds: Annotated[float, typer.Option(metavar="S", help="How long to try each rate.")] = 3.0,
    as_json: AsJson = False,
) -> None:
    """Measure which rate this machine holds, and say what to change. No bus is opened."""
    import uvloop

    from motiond.config.robot import load_robot
    from motiond.runtime.machine import Machine
    from motiond.runtime.realtime import apply_realtime
    from motiond.runtime.trial import run_trial, search

    if not _SHORTEST <= seconds <= _LONGEST:
        raise Invalid(f"--seconds is {seconds:g}; give {_SHORTEST} to {_LONGEST}")
    loaded = load_robot(robot, rate=rate, driver="imitation")
    machine, realtime = Machine(), apply_realtime(loaded.config.realtime)

    async def attempt(hertz: float) -> "Trial":
        if progress.is_terminal:
            progress.print(f"trying {hertz:g} Hz for {seconds:g} s", style="dim")
        return await run_trial(load_robot(robot, rate=hertz, driver="imitation"), seconds)

    progress = terminal(stderr=True)
    trials = uvloop.run(search(loaded.config.rate, attempt))
    (_print_json if as_json else _print)(trials, realtime, machine.findings())
    raise typer.Exit(0 if trials[0].holds else 1)


def _fastest(trials: list["Trial"]) -> float | None:
    return max((each.rate for each in trials if each.holds), default=None)


def _verdict(trials: list["Trial"]) -> str:
    wanted, fastest = trials[0].rate, _fastest(trials)
    if fastest is None:
        slowest = f"{trials[-1].rate:g} Hz"
        return f"This machine does not hold even {slowest} just now. Make the changes above."
    if fastest < wanted:
        return (
            f"This machine holds {fastest:g} Hz, and not {wanted:g}. "
            f"Make the changes above, or serve with `--rate {fastest:g}`."
        )
    more = f", and up to {fastest:g}" if fastest > wanted else ""
    return f"This machine holds {wanted:g} Hz{more}."


def _print(
    trials: list["Trial"], realtime: tuple["Outcome", ...], findings: list["Finding"]
) -> None:
    console = terminal()
    rows = table(0, "rate [Hz]", "missed", "late p50/p99/max [us]", "compute p50/p99 [us]", "holds")
    for each in sorted(trials, key=lambda each: each.rate):
        loop = each.loop
        late = loop.late_p50, loop.late_p99, loop.late_max
        times = (
            "/".join(f"{time * 1e6:.0f}" for time in group)
            for group in (late, (loop.compute_p50, loop.compute_p99))
        )
        rows.add_row(f"{each.rate:g}", f"{each.missed:.2%}", *times, "yes" if each.holds else "no")
    console.print(rows)
    for outcome in realtime:
        effect = "in effect" if outcome.applied else f"not in effect: {outcome.detail}"
        console.print(f"realtime {outcome.option} was {effect}")
    console.print()
    for topic, found, advice in findings:
        console.print(
            "change " if advice else "ok     ", style="yellow" if advice else "green", end=""
        )
        console.print(f"{topic}: {found}")
        if advice:
            console.print(f"         {advice}")
    console.print(f"\n{_verdict(trials)}", style="bold")


def _print_json(
    trials: list["Trial"], realtime: tuple["Outcome", ...], findings: list["Finding"]
) -> None:
    print_json(
        {
            "wanted_rate": trials[0].rate,
            "held_rate": _fastest(trials),
            "trials": [asdict(each) | {"holds": each.holds} for each in trials],
            "realtime": [asdict(each) for each in realtime],
            "findings": [each._asdict() for each in findings],
        }
    )
