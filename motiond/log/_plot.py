"""Draws a log: command against feedback, their difference, and the loop's timing."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from motiond._arrays import Floats
from motiond.errors import Invalid
from motiond.log._log import Event, Log
from motiond_client.errors import Unsupported
from motiond_client.v1 import robot_pb2

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BINS, _MOST_LABELS = 1500, 24
_MEASURED, _COMMAND, _ERROR, _STOP, _EVENT = "#1f6fb2", "#e8871e", "#444444", "#c62828", "#8a8a8a"


def write_plot(log: Log, file: BinaryIO, joints: Sequence[str], start: float, end: float) -> None:
    """Write a PNG of some joints, or of all, between two times [s from the log's start]."""
    try:
        import matplotlib
        from matplotlib.figure import Figure
    except ImportError:
        raise Unsupported("plots need matplotlib; run: pip install '.[plot]'") from None
    joints = log._chosen(joints)
    elapsed = log.time - log.time[:1]
    if not (rows := (elapsed >= start) & (elapsed <= end)).any():
        raise Invalid(f"the log has no ticks from {start:g} to {end:g} s; see `motiond log info`")
    t, names, zero = elapsed[rows], joints, log.time[0]
    # A gap in the log must not be drawn as a line.
    gaps = np.flatnonzero(np.diff(log.tick[rows]) > log.decimation) + 1

    def draw(axes: "Axes", values: Floats, linewidth: float = 1, **style: Any) -> None:
        points = np.insert(t, gaps, t[gaps]), np.insert(values, gaps, np.nan)
        axes.plot(*_envelope(*points), linewidth=linewidth, **style)

    style = {"text.parse_math": False, "font.size": 9, "axes.grid": True, "grid.alpha": 0.25}
    with matplotlib.rc_context(style):  # type: ignore[arg-type]
        figure = Figure((14, 2.9 + 1.25 * len(names)), layout="constrained")
        heights = [1.1] + [1] * (len(names) + 1)
        grid = figure.subplots(len(heights), 2, sharex=True, height_ratios=heights)
        for (left, right), name in zip(grid[1:], names, strict=False):
            index = log.joints.index(name)
            slides = log._robot.joints[index].kind == robot_pb2.JOINT_KIND_PRISMATIC
            command, measured = log.position_command[rows, index], log.position[rows, index]
            draw(left, command, color=_COMMAND, linewidth=2.5, label="command")
            draw(left, measured, color=_MEASURED, label="measured")
            draw(right, (command - measured) * 1000, color=_ERROR)
            # Or a joint that stands still would seem to swing wildly.
            _widen(left, 0.004 if slides else 0.04)
            _widen(right, 0.2 if slides else 2.0)
            left.set_ylabel(f"{name}\n[{'m' if slides else 'rad'}]")
            right.set_ylabel(f"error\n[{'mm' if slides else 'mrad'}]")
        grid[1, 0].legend(loc="best", ncols=2, fontsize=8)
        for axes, label in zip(grid[-1], ("late", "compute"), strict=True):
            draw(axes, getattr(log, label)[rows] * 1000, color=_ERROR, linewidth=0.6)
            axes.set(ylabel=f"{label}\n[ms]", xlabel="time [s]", ylim=(0, None))
        events = [each for each in log.events if t[0] <= each.time - zero <= t[-1]]
        _mark(grid, events, zero, max(t[-1] - t[0], 1e-3))
        grid[0, 0].set_xlim(t[0], max(t[-1], t[0] + 1e-3))
        skipped = int(log.skipped[rows].sum())
        when = f"{log.date(zero):%Y-%m-%d %H:%M:%S} UTC"
        figure.suptitle(f"{log.name}, {when}: {len(t)} ticks, {skipped} skipped by the loop")
        figure.savefig(file, format="png", dpi=100)


def _mark(grid: Any, events: Sequence[Event], zero: float, span: float) -> None:
    """Give each event a line, and a label where there is room. Stops get theirs first."""
    labelled: list[float] = []
    marks = {_STOP: list[float](), _EVENT: list[float]()}
    for event in sorted(events, key=lambda each: (each.kind != "state", not each.reason)):
        at, colour = event.time - zero, _STOP if event.kind == "state" and event.reason else _EVENT
        marks[colour].append(at)
        if len(labelled) < _MOST_LABELS and all(abs(at - other) > span / 50 for other in labelled):
            labelled.append(at)
            word = event.text.partition(":")[0].partition(" with ")[0]
            if event.kind == "goal":
                word = f"{word.split()[0]} {(event.reason or word.split()[-1]).lower()}"
            for axes in grid[0]:
                axes.text(at, 0, word[:20], rotation=90, ha="center", color=colour, fontsize=8)
    for axes in grid[0]:
        axes.axis("off")
    for axes in grid[1:].flat:
        for colour, times in marks.items():
            axes.vlines(
                times, 0, 1, colour, transform=axes.get_xaxis_transform(), lw=0.7, alpha=0.7
            )


def _widen(axes: "Axes", least: float) -> None:
    low, high = axes.get_ylim()
    if (missing := least - (high - low)) > 0:
        axes.set_ylim(low - missing / 2, high + missing / 2)


def _envelope(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Thin a long signal to the least and the most of each bin, so that no spike is lost."""
    if len(times) <= 4 * _BINS:
        return times, values
    starts = np.arange(0, len(times), math.ceil(len(times) / _BINS))
    extremes = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
    return np.repeat(times[starts], 2), np.column_stack(extremes).ravel()
