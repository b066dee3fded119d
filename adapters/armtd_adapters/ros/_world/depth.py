"""Depth images as points in the camera's optical frame: x to the right, y down, z ahead."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from armtd_safety import InputError
from armtd_safety.extend import Array

#: Each encoding's number type, and its unit in metres.
ENCODINGS = {"16UC1": ("u2", 1e-3), "mono16": ("u2", 1e-3), "32FC1": ("f4", 1.0)}
LENS_MODELS = ("plumb_bob", "rational_polynomial")
#: Radians, to which a pixel's ray must be found: 0.1 mm at a metre.
RAY_TOLERANCE = 1e-4


def depth_points(image: Any, info: Any, rectified: bool) -> Array:
    """A row for each pixel of a sensor_msgs/Image, given its CameraInfo. A pixel with no return is not finite."""
    if image.encoding not in ENCODINGS:
        raise InputError(f"its encoding is {image.encoding!r}; give a depth image in {', '.join(ENCODINGS)}")
    code, unit = ENCODINGS[image.encoding]
    kind, shape = np.dtype((">" if image.is_bigendian else "<") + code), (image.height, image.width)
    if len(image.data) != image.height * image.step or image.step < image.width * kind.itemsize or not all(shape):
        raise InputError(f"its {len(image.data)} bytes do not fit {image.width} x {image.height} pixels")
    roi = info.roi
    if (info.height, info.width) != shape or max(info.binning_x, info.binning_y) > 1 or roi.x_offset or roi.y_offset:
        raise InputError(
            f"it has {image.width} x {image.height} pixels, and its camera_info is for {info.width} x {info.height} "
            "or for a binned or cropped image; publish one that describes this very image"
        )
    depth = np.ndarray(shape, kind, image.data, 0, (image.step, kind.itemsize)).astype(np.float64).ravel()
    depth[(depth <= 0) & (depth > -np.inf)] = np.nan
    depth *= unit
    across, down = _rays(shape, *_lens(info, rectified))
    with np.errstate(invalid="ignore"):
        return np.array([across * depth, down * depth, depth]).T


def _lens(info: Any, rectified: bool) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """fx, cx, fy and cy, and the distortion's coefficients."""
    if rectified and info.p[0]:
        pinhole, distortion = (info.p[0], info.p[2], info.p[5], info.p[6]), ()
    else:
        pinhole, distortion = (info.k[0], info.k[2], info.k[4], info.k[5]), () if rectified else tuple(info.d)
    if not (np.isfinite([*pinhole, *distortion]).all() and pinhole[0] > 0 and pinhole[2] > 0):
        raise InputError("its camera_info has no focal length; calibrate the camera")
    if any(distortion) and (info.distortion_model not in LENS_MODELS or len(distortion) > 8):
        raise InputError(f"its lens model {info.distortion_model!r} is not known; give the rectified image")
    return pinhole, distortion


@lru_cache(maxsize=8)
def _rays(shape: tuple[int, int], pinhole: tuple[float, ...], distortion: tuple[float, ...]) -> tuple[Array, Array]:
    """Each pixel's x and y at a depth of 1."""
    fx, cx, fy, cy = pinhole
    rows, columns = np.indices(shape).reshape(2, -1)
    x, y = seen_x, seen_y = (columns - cx) / fx, (rows - cy) / fy
    if not any(distortion):
        return x, y
    k1, k2, p1, p2, k3, k4, k5, k6 = (*distortion, *[0.0] * 8)[:8]
    for _ in range(50):  # OpenCV's model has no closed inverse
        r = x * x + y * y
        radial = (1 + r * (k1 + r * (k2 + r * k3))) / (1 + r * (k4 + r * (k5 + r * k6)))
        next_x = (seen_x - 2 * p1 * x * y - p2 * (r + 2 * x * x)) / radial
        next_y = (seen_y - 2 * p2 * x * y - p1 * (r + 2 * y * y)) / radial
        step, x, y = np.hypot(next_x - x, next_y - y).max(), next_x, next_y
        if step < RAY_TOLERANCE / 10:
            return x, y
    raise InputError("its lens's distortion cannot be undone out to the corners; give the rectified image")
