"""Checked, read-only arrays and rigid poses."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from armtd_safety._errors import InputError

Array = NDArray[np.float64]

#: The proof's rounding bound holds for lengths (m) and angles (rad) up to this size.
COORDINATE_RANGE = 1e4


def frozen(values: ArrayLike, shape: tuple[int, ...], what: str, limit: float = COORDINATE_RANGE) -> Array:
    """A read-only copy of `values`, which must be finite, within ±`limit` and of `shape` (-1 is any length)."""
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be numbers, in rows of equal length") from None
    if array.ndim != len(shape) or any(want not in (-1, got) for want, got in zip(shape, array.shape, strict=True)):
        wanted = " x ".join("n" if n < 0 else str(n) for n in shape) or "one number"
        raise InputError(f"{what} has shape {array.shape}; give {wanted}")
    if array.size and not np.abs(array).max() <= limit:
        bad = array[~(np.abs(array) <= limit)].flat[0]
        raise InputError(f"{what} holds {bad:g}; give finite numbers within ±{limit:g}")
    array.flags.writeable = False
    return array


def rigid(pose: ArrayLike, what: str) -> Array:
    """A read-only 4 x 4 pose. Anything but a rotation would stretch the shapes that the proof takes as rigid."""
    matrix = frozen(pose, (4, 4), what)
    turn = matrix[:3, :3]
    if not np.abs(turn @ turn.T - IDENTITY[:3, :3]).max() <= 1e-12 or matrix[3].tolist() != [0, 0, 0, 1]:
        raise InputError(f"{what} is not a rigid transform; its upper left 3 x 3 must be a rotation, to 1e-12")
    (a, b, c), (d, e, f), (g, h, i) = turn.tolist()
    if a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g) < 0:
        raise InputError(f"{what} is a mirroring, not a rotation; mirror the geometry itself")
    return matrix


IDENTITY = frozen(np.eye(4), (4, 4), "the identity")


def rotation_about(axis: Array, angle: ArrayLike) -> Array:
    """Rotation matrices (..., 3, 3) by `angle` (...) about a unit axis."""
    x, y, z = axis
    skew = np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])
    theta = np.asarray(angle, dtype=np.float64)[..., None, None]
    return np.asarray(IDENTITY[:3, :3] + np.sin(theta) * skew + (1 - np.cos(theta)) * (skew @ skew))


def inverse(pose: Array) -> Array:
    """The inverse of a rigid 4 x 4 pose."""
    out = np.eye(4)
    out[:3, :3] = pose[:3, :3].T
    out[:3, 3] = -pose[:3, :3].T @ pose[:3, 3]
    return out


def settle(record: object, **fields: Any) -> None:
    """Store checked values in a frozen dataclass, from its `__post_init__`."""
    for name, value in fields.items():
        object.__setattr__(record, name, value)
