"""Functions that change a position, a velocity or an effort on its way to or from an actuator."""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from motiond.errors import Invalid
from motiond.transmission._messages import JointState

Function = Callable[[float], float]
FIELDS = ("position", "velocity", "effort")


@dataclass(frozen=True)
class Affine:
    """scale * (x - offset). As in a transmission, `offset` is the input that gives zero."""

    scale: float = 1.0
    offset: float = 0.0

    def __post_init__(self) -> None:
        if not (0 < abs(self.scale) < math.inf and math.isfinite(self.offset)):
            raise Invalid("scale and offset must be finite, and scale not zero")

    def __call__(self, x: float) -> float:
        return self.scale * (x - self.offset)

    def inverse(self) -> "Affine":
        """Return the function that undoes it."""
        return Affine(1 / self.scale, -self.scale * self.offset)


@dataclass(frozen=True)
class Polynomial:
    """c0 + c1 x + c2 x^2 and so on."""

    coefficients: Sequence[float]

    def __post_init__(self) -> None:
        if not len(self.coefficients) or not all(map(math.isfinite, self.coefficients)):
            raise Invalid("a polynomial needs finite coefficients, the constant first")

    def __call__(self, x: float) -> float:
        total = 0.0
        for coefficient in reversed(self.coefficients):
            total = total * x + coefficient
        return total


class Table:
    """Straight lines between points (x, y). Beyond the ends, the first and last lines go on."""

    def __init__(self, points: Sequence[Sequence[float]]) -> None:
        self.points = tuple((float(x), float(y)) for x, y in points)
        rising = all(before[0] < after[0] for before, after in pairwise(self.points))
        if len(self.points) < 2 or not rising or not np.isfinite(self.points).all():
            raise Invalid("a table needs two or more finite points [x, y], in the order of x")
        self._xs = np.array([x for x, _ in self.points[1:-1]])

    def __call__(self, x: float) -> float:
        index = int(self._xs.searchsorted(x))
        (x0, y0), (x1, y1) = self.points[index : index + 2]
        return y0 + (y1 - y0) * (x - x0) / (x1 - x0)

    def inverse(self) -> "Table":
        """Return the table that undoes it, or raise if it does not only rise or only fall."""
        steps = np.diff([y for _, y in self.points])
        if not ((steps > 0).all() or (steps < 0).all()):
            raise Invalid("this table has no inverse, as it does not only rise or only fall")
        return Table(sorted((y, x) for x, y in self.points))


@dataclass(frozen=True)
class Shaper:
    """A function for each field of a state, or None to leave that as it is.

    `f(g)` is a shaper that applies g and then f. `+`, `-` and `*` combine the results of two.
    There, a field that only one shapes is taken from that one; negated, if it is being subtracted.
    """

    position: Function | None = None
    velocity: Function | None = None
    effort: Function | None = None

    def __call__(self, inner: "Shaper") -> "Shaper":
        return Shaper(*(_composed(getattr(self, name), getattr(inner, name)) for name in FIELDS))

    def __add__(self, other: "Shaper") -> "Shaper":
        return self._combined(other, operator.add, 0.0)

    def __sub__(self, other: "Shaper") -> "Shaper":
        return self._combined(other, operator.sub, 0.0)

    def __mul__(self, other: "Shaper") -> "Shaper":
        return self._combined(other, operator.mul, 1.0)

    def shape(self, state: JointState) -> JointState:
        """Return a shaped copy. What is not known stays so."""
        pairs = ((name, getattr(self, name), getattr(state, name)) for name in FIELDS)
        return replace(state, **{name: f(x) for name, f, x in pairs if f and x is not None})

    def _combined(
        self, other: "Shaper", how: Callable[[float, float], float], neutral: float
    ) -> "Shaper":
        def field(f: Function | None, g: Function | None) -> Function | None:
            return f if g is None else lambda x: how(f(x) if f else neutral, g(x))

        return Shaper(*(field(getattr(self, name), getattr(other, name)) for name in FIELDS))


def _composed(outer: Function | None, inner: Function | None) -> Function | None:
    if outer is None or inner is None:
        return outer or inner
    if isinstance(outer, Affine) and isinstance(inner, Affine):
        return Affine(outer.scale * inner.scale, inner.offset + outer.offset / inner.scale)
    return lambda x: outer(inner(x))
