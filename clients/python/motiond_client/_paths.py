"""Waypoints and chunks, in the forms that programs have them, as fields of messages."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from motiond_client._geometry import Axes, TipTarget, target_messages
from motiond_client._types import Floats, JointNames, by_name
from motiond_client.errors import Invalid
from motiond_client.v1 import motion_pb2 as pb

JointRows: TypeAlias = (
    ArrayLike
    | Mapping[str, ArrayLike]
    | Sequence[Mapping[str, float] | str | Sequence[float | None]]
)
"""A row for each point, which may be a dict or a pose's name; or by name, a column a joint."""


def table_of(
    rows: JointRows,
    what: str,
    joints: JointNames,
    poses: Mapping[str, Mapping[str, float]],
) -> tuple[list[str], Floats]:
    """Return the joints that are meant, and their values with NaN where a row has none."""
    if isinstance(rows, Mapping):
        names, columns = list[str](), list[ArrayLike]()
        for name, values in rows.items():
            group = joints.groups.get(name)
            names += group or [str(name)]
            columns.extend(
                table_of(values, what, JointNames(group), {})[1].T if group else [values]
            )
        joints.require(names)
        return names, numbers(columns, what, 2).T
    if isinstance(rows, list | tuple) and any(isinstance(row, str | Mapping) for row in rows):
        if unknown := [row for row in rows if isinstance(row, str) and row not in poses]:
            raise Invalid(f"there is no pose {unknown[0]!r}; choose from {', '.join(poses)}")
        whole = (poses[row] if isinstance(row, str) else row for row in rows)
        named = [by_name(_freed(row), joints) for row in whole]
        names = list(dict.fromkeys(name for row in named for name in row))
        return names, np.array([[row.get(name, np.nan) for name in names] for row in named])
    table = numbers(rows, what, None)
    table = table[:, None] if table.ndim == 1 and len(joints) == 1 else table
    if table.ndim != 2 or table.shape[1] != len(joints):
        raise Invalid(
            f"{what} has shape {table.shape}; give a row for each point and a column for each of "
            f"{len(joints)} joints, or name the columns with joints="
        )
    return list(joints), table


def rates_of(rows: JointRows | None, what: str, joints: JointNames) -> list[float]:
    """Return velocities or accelerations for the joints that have positions, flat."""
    if rows is None:
        return []
    names, table = table_of(rows, what, joints, {})
    whole = np.full((len(table), len(joints)), np.nan)
    for name, column in zip(names, table.T, strict=True):
        if name not in joints:
            raise Invalid(f"{name!r} has {what} but no positions", joint=name)
        whole[:, joints.index(name)] = column
    flat: list[float] = whole.ravel().tolist()
    return flat


def tip_paths(
    tips: Mapping[str, Sequence[TipTarget]] | None, relative: Axes | None = None
) -> dict[str, pb.TipPath]:
    """Return each tip's targets as a message."""
    if not isinstance(tips, Mapping | None):
        raise Invalid('give the targets of each tip by name, as in {"tool": [pose, pose]}')
    paths = {}
    for tip, targets in (tips or {}).items():
        if not isinstance(targets, Sequence | np.ndarray):
            raise Invalid(f"give {tip!r} a list of targets, one for each point")
        messages = [target_messages({tip: target}, relative)[str(tip)] for target in targets]
        paths[str(tip)] = pb.TipPath(targets=messages)
    return paths


def numbers(values: Any, what: str, dimensions: int | None) -> Floats:
    """Return an array, in which None has become NaN."""
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise Invalid(f"{what} should be numbers, with as many in each row") from None
    if dimensions not in (None, array.ndim):
        raise Invalid(f"{what} should be {'a list' if dimensions == 1 else 'lists'} of numbers")
    return array


def _freed(row: Any) -> Any:
    if isinstance(row, Mapping):
        return {name: np.nan if value is None else value for name, value in row.items()}
    return numbers(row, "a row", 1)
