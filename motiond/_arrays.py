"""Array types, and the cheapest ways to ask the questions that the tick asks of small arrays."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from motiond_client.errors import Invalid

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


def finite_array(values: ArrayLike, shape: tuple[int, ...], what: str) -> Floats:
    """Return a copy of a caller's numbers, which must be finite and have this shape."""
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise Invalid(f"{what} should be numbers of shape {shape}, not {values!r}") from None
    if array.shape != shape:
        raise Invalid(f"{what} should have shape {shape}, not {array.shape}")
    if not all_set(finite := np.isfinite(array)):
        index = np.unravel_index(finite.argmin(), shape)
        where = f"[{', '.join(map(str, index))}]" if shape else ""
        raise Invalid(f"{what}{where} is {array[index]}; it must be finite")
    return array
