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
    arrays |= {f"readings_{name}": values for name, values in log.readings.values.items()}
    arrays |= {
        "readings_time": log.readings.time,
        "actuators": np.array(log.readings.actuators, str),
    }
    arrays["event_time"] = np.array([event.time for event in log.events])
    for name in Event._fields[1:]:
        arrays[f"event_{name}"] = np.array([getattr(each, name) or "" for each in log.events], str)
    np.savez(file, joints=np.array(log.joints, str), **arrays)


def write_csv(log: Log, channel: str, file: BinaryIO) -> None:
    """Write one channel. A value that is not known is an empty cell."""
    rows = {"ticks": _ticks, "desired": _desired, "events": _events, "readings": _readings}[
        channel
    ](log)
    # The mark tells spreadsheets the encoding, which they would otherwise guess wrong.
    names = {"ticks": log.joints, "desired": ()}.get(channel)
    plain = names is not None and "".join(names).isascii()
    with io.TextIOWrapper(file, "utf-8" if plain else "utf-8-sig", newline="") as text:
        csv.writer(text).writerows(rows)


def _ticks(log: Log) -> Iterator[Iterable[object]]:
    yield [*_SINGLE, *(f"{row}.{joint}" for row in ROWS for joint in log.joints)]
    for block in log.blocks():
        yield from _rows(getattr(block, name) for name in (*_SINGLE, *ROWS))


def _desired(log: Log) -> Iterator[Iterable[object]]:
    return _table(asdict(log.desired))


def _readings(log: Log) -> Iterator[Iterable[object]]:
    readings = log.readings
    columns = {
        f"{name}.{actuator}": values[:, column]
        for name, values in readings.values.items()
        for column, actuator in enumerate(readings.actuators)
    }
    return _table({"time": readings.time} | columns)


def _table(columns: dict[str, Any]) -> Iterator[Iterable[object]]:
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
