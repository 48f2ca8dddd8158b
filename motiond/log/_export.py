"""Writes a log as CSV or npz."""

import csv
import io
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any, BinaryIO

import numpy as np

from motiond.log._format import ROWS
from motiond.log._log import Event, Log, Ticks

_SINGLE = ("tick", "time", "state", "late", "compute", "skipped")


def write_npz(log: Log, file: BinaryIO) -> None:
    """Write every channel, with no object that would need pickle."""
    arrays: dict[str, Any] = {name: getattr(log, name) for name in Ticks.__annotations__}
    arrays |= {f"desired_{name}": values for name, values in asdict(log.desired).items()}
    arrays["event_time"] = np.array([event.time for event in log.events])
    for name in Event._fields[1:]:
        arrays[f"event_{name}"] = np.array([getattr(each, name) or "" for each in log.events], str)
    np.savez(file, joints=np.array(log.joints, str), **arrays)


def write_csv(log: Log, channel: str, file: BinaryIO) -> None:
    """Write one channel. A value that is not known is an empty cell."""
    rows = {"ticks": _ticks, "desired": _desired, "events": _events}[channel](log)
    # The mark tells spreadsheets the encoding, which they would otherwise guess wrong.
    plain = channel == "desired" or (channel == "ticks" and "".join(log.joints).isascii())
    with io.TextIOWrapper(file, "utf-8" if plain else "utf-8-sig", newline="") as text:
        csv.writer(text).writerows(rows)


def _ticks(log: Log) -> Iterator[Iterable[object]]:
    yield [*_SINGLE, *(f"{row}.{joint}" for row in ROWS for joint in log.joints)]
    for block in log.blocks():
        yield from _rows(getattr(block, name) for name in (*_SINGLE, *ROWS))


def _desired(log: Log) -> Iterator[Iterable[object]]:
    columns = asdict(log.desired)
    yield [
        name + suffix
        for name, values in columns.items()
        for suffix in ([""] if values.ndim == 1 else [".w", ".x", ".y", ".z"][-values.shape[1] :])
    ]
    yield from _rows(columns.values())


def _events(log: Log) -> Iterator[Iterable[object]]:
    yield Event._fields
    for event in log.events:
        # A spreadsheet would run text that starts like a formula.
        risky = event.text.lstrip()[:1] in tuple("=+-@")
        yield event._replace(text=f"'{event.text}") if risky else event


def _rows(arrays: Iterable[Any]) -> Iterator[Iterable[object]]:
    columns = []
    for array in arrays:
        cells = array.astype(object)
        if array.dtype.kind == "f":
            cells[np.isnan(array)] = None
        columns.append(cells)
    yield from np.column_stack(columns).tolist()
