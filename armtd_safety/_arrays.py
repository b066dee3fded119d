"""Checked, read-only arrays, mappings and rigid poses."""

from __future__ import annotations

import math
from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from armtd_safety._errors import InputError

Array = NDArray[np.float64]
_Key = TypeVar("_Key")
_Value = TypeVar("_Value")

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
    """A read-only 4 x 4 pose. Anything but a rotation would stretch the shapes that the proof takes as rigid, so one
    as rough as single precision or a printed calibration becomes the nearest rotation."""
    matrix = frozen(pose, (4, 4), what)
    turn = matrix[:3, :3]
    stretch = np.abs(turn @ turn.T - IDENTITY[:3, :3]).max()
    if stretch > 2e-5 or matrix[3].tolist() != [0, 0, 0, 1]:
        raise InputError(f"{what} is not a rigid transform; give a rotation, to 1e-5, and a last row of 0, 0, 0, 1")
    (a, b, c), (d, e, f), (g, h, i) = turn.tolist()
    if a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g) < 0:
        raise InputError(f"{what} is not a rigid transform: it is a mirroring, not a rotation; mirror the geometry")
    if stretch <= 1e-12:
        return matrix
    nearest = matrix.copy()
    nearest[:3, :3] = nearer_rotation(nearer_rotation(turn))
    return frozen(nearest, (4, 4), what)


def nearer_rotation(turn: Array) -> Array:
    """One Newton step toward the nearest rotation, which squares the error."""
    return turn @ (1.5 * IDENTITY[:3, :3] - 0.5 * turn.T @ turn)


IDENTITY = frozen(np.eye(4), (4, 4), "the identity")


def rotation_about(axis: Array, angle: ArrayLike) -> Array:
    """Rotation matrices (..., 3, 3) by `angle` (...) about a unit axis."""
    x, y, z = axis
    skew = np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])
    theta = np.asarray(angle, dtype=np.float64)[..., None, None]
    return np.asarray(IDENTITY[:3, :3] + np.sin(theta) * skew + (1 - np.cos(theta)) * (skew @ skew))


def rotation_of(x: float, y: float, z: float, w: float) -> Array:
    """The 3 x 3 matrix of a quaternion of any length but 0."""
    size = math.hypot(x, y, z, w)
    x, y, z, w = x / size, y / size, z / size, w / size
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
        ]
    )


def quaternion_of(turn: Array) -> Array:
    """The unit quaternion x, y, z, w of a rotation matrix, with w >= 0."""
    (a, b, c), (d, e, f), (g, h, i) = turn.tolist()
    # This is 4 q qᵀ, so each row is a multiple of q. The largest loses least to rounding.
    rows = np.array(
        [
            [1 + a - e - i, b + d, c + g, h - f],
            [b + d, 1 - a + e - i, f + h, c - g],
            [c + g, f + h, 1 - a - e + i, d - b],
            [h - f, c - g, d - b, 1 + a + e + i],
        ]
    )
    row = rows[rows.diagonal().argmax()]
    return np.asarray(row / math.copysign(np.linalg.norm(row), row[3]) + 0.0)


def inverse(pose: Array) -> Array:
    """The inverse of a rigid 4 x 4 pose."""
    out = np.eye(4)
    out[:3, :3] = pose[:3, :3].T
    out[:3, 3] = -pose[:3, :3].T @ pose[:3, 3]
    return out


def whole_turns(change: ArrayLike, wraps: ArrayLike = True) -> Array:
    """The multiple of 2π nearest to each angle of `change` where `wraps`, and 0 elsewhere.

    `change - whole_turns(change)` is the short way round, within ±π.
    """
    return np.where(wraps, np.rint(np.divide(change, math.tau)) * math.tau, 0.0)


class FrozenDict(dict[_Key, _Value]):
    """A dict that cannot be changed, since proofs are kept for the records that they were made for. It pickles."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("this mapping is read-only; make a changed record with dataclasses.replace")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


class ReadOnlyArrays:
    """A record whose arrays are read-only in a copy or a pickle too, where NumPy would make them writable."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        settle(self, **state)


def settle(record: object, **fields: Any) -> None:
    """Store checked values in a frozen dataclass, from its `__post_init__`."""
    for name, value in fields.items():
        object.__setattr__(record, name, value)
