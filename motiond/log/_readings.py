"""The actuators' further readings in a log, as arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from motiond._arrays import Floats
from motiond_client.v1 import actuator_pb2 as pb


@dataclass(frozen=True, eq=False)
class Readings:
    """What the actuators reported beyond their motion, in their own terms.

    Attributes:
        time: Of each sample, on the clock of the ticks [s].
        actuators: Their names, in the order of the columns.
        values: By the name of the reading, or as "io.a1" for a pin: a row for each sample and a
            column for each actuator. A vector adds an axis for x, y, z, and an orientation for
            w, x, y, z. A flag is 0 or 1. What is not known is NaN, or "" among words; a reading
            that no actuator ever gave is absent.
    """

    time: Floats
    actuators: tuple[str, ...]
    values: dict[str, NDArray[Any]]


def readings_of(messages: Sequence[bytes], actuators: tuple[str, ...]) -> Readings:
    """Return the messages of the topic /readings as arrays."""
    time, values = np.empty(len(messages)), dict[str, NDArray[Any]]()
    for row, sample in enumerate(map(pb.WatchReadingsResponse.FromString, messages)):
        time[row] = sample.time
        for column, actuator in enumerate(actuators):
            for name, value in _flat(sample.readings[actuator]):
                if name not in values:
                    shape = (len(messages), len(actuators), *np.shape(value))
                    words = isinstance(value, str)
                    values[name] = np.full(shape, "", object) if words else np.full(shape, np.nan)
                values[name][row, column] = value
    typed = {k: each.astype(str) if each.dtype == object else each for k, each in values.items()}
    return Readings(time, actuators, typed)


def _flat(readings: pb.ActuatorReadings) -> Iterator[tuple[str, Any]]:
    for field, value in readings.ListFields():
        if field.name == "io":
            yield from ((f"io.{pin}", value[pin]) for pin in sorted(value))
        elif field.message_type:
            axes = "wxyz" if field.name == "orientation" else "xyz"
            yield field.name, [getattr(value, axis) for axis in axes]
        else:
            yield field.name, value
