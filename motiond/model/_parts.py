"""The catalogue of HEBI parts that HRDF names.

Masses, centres, transforms and limits are as hebi-py 2.16.1 reports them. It reports no
inertias: those of the X, R8, T5 and T8 actuators are the vendor's published figures, and the
rest are estimates, as spheres and tubes.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from motiond._arrays import Floats
from motiond._names import suggest
from motiond._spatial import pose_of, turn
from motiond.errors import Invalid

Version = tuple[int, int]
ENDS = ("RightAngle", "Inline")
_RPM = math.tau / 60
_QUARTER = math.pi / 2


@dataclass(frozen=True)
class Part:
    """Frames are relative to its input; `inertia` is ixx, iyy, izz, ixy, ixz, iyz at `com`.

    `takes` and `offers` are what it must follow, and what it is to the next; None fits anything.
    """

    mass: float
    com: Floats
    inertia: tuple[float, ...]
    output: Floats
    takes: str | None = None
    offers: str | None = None
    since: Version = (1, 0)
    speed: float = math.inf
    effort: float = math.inf


def _sphere(mass: float, radius: float = 0.06) -> tuple[float, ...]:
    return (0.4 * mass * radius**2,) * 3 + (0.0,) * 3


def _actuators() -> dict[str, Part]:
    inertia_5 = 1.5e-4, 2.55e-4, 3.5e-4, 3.41e-5, 1.18e-5, 2.29e-6
    inertia_8 = 2.46e-4, 3.8e-4, 4.63e-4, 4.44e-5, 2.66e-5, 4.22e-6
    inertia_r8 = 4.88e-4, 1.009e-3, 1.186e-3, 1.297e-5, 5.78e-5, 4.94e-6
    # The three gearings of each size: the number in the name, speed [rpm] and effort [Nm].
    size_5 = (1, 90, 2.5), (4, 32, 7), (9, 14, 13)
    size_8 = (3, 110, 8), (9, 39, 23), (16, 20, 44)
    size_25 = (8, 118, 16), (20, 47, 40), (40, 23, 80)
    # Each family: its interface, version, gearings and masses; then its centre, height and inertia.
    families = (
        ("X5", "X", (1, 0), size_5, (0.315, 0.335, 0.36),
            (-0.0142, -0.0031, 0.0165), 0.03105, inertia_5),
        ("X8", "X", (1, 0), size_8, (0.46, 0.48, 0.5),
            (-0.0145, -0.0031, 0.0242), 0.0451, inertia_8),
        ("R8", "R8", (1, 2), size_8, (0.67, 0.685, 0.715),
            (-0.024, -0.00161, 0.0256), 0.051, inertia_r8),
        ("T5", "R8", (1, 4), size_5, (0.45,) * 3,
            (-0.024, -0.00161, 0.0165), 0.034, inertia_5),
        ("T8", "R8", (1, 4), size_8, (0.65,) * 3,
            (-0.024, -0.00161, 0.0256), 0.0475, inertia_8),
        ("R25", "R25", (1, 6), size_25, (1.9,) * 3,
            (-0.0268, -0.000357, 0.0349), 0.069, _sphere(1.9)),
        ("T25", "R25", (1, 6), size_25, (1.5,) * 3,
            (-0.0241, -0.0001, 0.0338), 0.067, _sphere(1.5)),
    )  # fmt: skip
    parts = {}
    for family, series, since, gearings, masses, centre, height, inertia in families:
        sides = f"{series} housing", f"{series} rotor"
        frames = pose_of(centre), inertia, pose_of((0, 0, height))
        for (number, rpm, effort), mass in zip(gearings, masses, strict=True):
            parts[f"{family}-{number}"] = Part(mass, *frames, *sides, since, rpm * _RPM, effort)
    com = pose_of((0.015, 0, 0.06503), ((0, 0, -1), (1, 0, 0), (0, -1, 0)))
    output = pose_of((0.06317, 0, 0.067), ((0, 0, 1), (0, -1, 0), (1, 0, 0)))
    for number, rpm in ((45, 100), (90, 50), (140, 30)):
        limits = rpm * _RPM, 2.0 * number
        parts[f"H25-{number}"] = Part(2.9, com, _sphere(2.9), output, "H25", "H25", (1, 7), *limits)
    return parts


def _brackets() -> dict[str, Part]:
    # The left-hand ones: mass, the centre's y and z, and the output's y and z.
    left = {
        ("X5", "Light{}"): (0.1, 0.0215, 0.02, 0.043, 0.04),
        ("X5", "Heavy{}Inside"): (0.215, -0.02, 0.0275, -0.0225, 0.055),
        ("X5", "Heavy{}Outside"): (0.215, 0.02, 0.0275, 0.0375, 0.055),
        ("R8", "Light{}"): (0.14, 0.023, 0.02, 0.043, 0.04),
        ("R8", "Heavy{}Inside"): (0.212, -0.02, 0.025, -0.0225, 0.055),
        ("R8", "Heavy{}Outside"): (0.212, 0.02, 0.025, 0.0375, 0.055),
        ("R25", "Light{}"): (0.264, 0.0275, 0.0275, 0.055, 0.055),
        ("R25", "Heavy{}Inside"): (0.472, -0.03, 0.035, -0.035, 0.07),
        ("R25", "Heavy{}Outside"): (0.472, 0.045, 0.035, 0.055, 0.07),
    }
    series_of = {"X5": ("X", (1, 0)), "R8": ("R8", (1, 2)), "R25": ("R25", (1, 6))}
    parts = {}
    for (family, style), (mass, com_y, com_z, y, z) in left.items():
        series, since = series_of[family]
        for hand, side in (("Left", 1), ("Right", -1)):
            com = pose_of((0, side * com_y, com_z))
            output = pose_of((0, side * y, z), turn("x", -side * _QUARTER))
            sides = f"{series} rotor", f"{series} housing"
            parts[family + style.format(hand)] = Part(
                mass, com, _sphere(mass), output, *sides, since
            )
    return parts


def _gripper(series: str) -> Part:
    frames = pose_of((0, 0, 0.045)), _sphere(0.2464, 0.045), pose_of((0, 0, 0.095))
    return Part(0.2464, *frames, f"{series} rotor", None, (1, 2))


ACTUATORS, BRACKETS = _actuators(), _brackets()
END_EFFECTORS = {
    "Custom": Part(0.0, np.eye(4), (0.0,) * 6, np.eye(4)),
    "X5Parallel": _gripper("X"),
    "R8Parallel": _gripper("R8"),
}

# Each link: what it takes and offers, its version, its tube's offset from a right-angle end [m],
# its mass per metre, and the mass of its ends, by (input is inline, output is inline).
_SMALL_ENDS = {(0, 0): 0.199, (0, 1): 0.212, (1, 0): 0.214, (1, 1): 0.227}
_LARGE_ENDS = {(0, 0): 0.525, (0, 1): 0.637, (1, 0): 0.526, (1, 1): 0.638}
LINKS = {
    "X5": ("X rotor", "X housing", (1, 0), 0.02, 0.4, _SMALL_ENDS),
    "R8": ("R8 rotor", "R8 housing", (1, 2), 0.02, 0.4, _SMALL_ENDS),
    "R25": ("R25 rotor", "R25 housing", (1, 6), 0.0275, 0.56, _LARGE_ENDS),
    "R25-R8": ("R25 rotor", "R8 housing", (1, 6), 0.0275, 0.56, {(0, 0): 0.525, (1, 0): 0.526}),
    "H25": ("H25", "H25", (1, 7), 0.0, 3.33, {(1, 1): 0.0}),
}


def link_part(type: str, extension: float, twist: float, ends: tuple[str, str]) -> Part:
    """Return a tube between two actuators."""
    takes, offers, since, offset, density, end_masses = LINKS[type]
    inline_in, inline_out = key = ENDS.index(ends[0]), ENDS.index(ends[1])
    if key not in end_masses:
        made = " or ".join(f"{ENDS[start]} to {ENDS[end]}" for start, end in end_masses)
        raise Invalid(f"{type} links are not made {ends[0]} to {ends[1]}, only {made}")
    if extension < 0:
        raise Invalid(f"an extension of {extension:g} m is below zero")
    mass = end_masses[key] + density * extension
    along, across = mass * offset**2 / 2, mass * (extension**2 + 6 * offset**2) / 12
    if inline_in:
        com, moments = (0.0, 0.0, extension / 2), (across, across, along)
        tube = pose_of((0, 0, extension), turn("z", twist) @ turn("y", -_QUARTER))
    else:
        com, moments = (extension / 2, 0, offset), (along, across, across)
        tube = pose_of((extension, 0, offset), turn("x", twist))
    end = pose_of(rotation=turn("y", _QUARTER)) if inline_out else pose_of((0, 0, offset))
    return Part(mass, pose_of(com), (*moments, 0, 0, 0), tube @ end, takes, offers, since)


def spelled(name: str, choices: Collection[str], what: str) -> str:
    """Return the choice that a name means, whatever its case."""
    for choice in choices:
        if choice.lower() == str(name).lower():
            return choice
    raise Invalid(f"there is no {what} {name!r}; {suggest(str(name), choices)}")
