"""Array types, and the cheapest ways to ask the questions that the tick asks of small arrays."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

POSITION, VELOCITY, EFFORT = range(3)
"""The rows of every state and command array, which has a column for each joint or actuator."""


def frozen(values: ArrayLike) -> Floats:
    """Return a read-only copy."""
    array = np.array(values, dtype=np.float64)
    array.flags.writeable = False
    return array


def any_set(flags: Flags) -> bool:
    """Return `flags.any()` in a tenth of the time."""
    return b"\1" in flags.tobytes()


def all_set(flags: Flags) -> bool:
    """Return `flags.all()` in a tenth of the time."""
    return b"\0" not in flags.tobytes()


def clip(values: Floats, low: Floats | float, high: Floats | float) -> Floats:
    """Return `np.clip(values, low, high)` in half of the time. `high` wins where they cross."""
    return np.minimum(np.maximum(values, low), high)
