"""Line charts as plain SVG, so that a report needs no script and no other file."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._report.markup import COLOURS, text

_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 360, 36, 14, 8, 20
_SPAN = _WIDTH - _LEFT - _RIGHT


class Line(NamedTuple):
    colour: str
    x: Array
    y: Array


def chart(
    title: str,
    lines: Sequence[Line],
    *,
    x_end: float,
    x_unit: str,
    y_end: float,
    limit: float | None = None,
    witness: float | None = None,
    spans: Sequence[tuple[float, float]] = (),
    cursor: bool = False,
    height: int = 170,
) -> str:
    """Both axes start at 0. `limit` is a level, `witness` an instant and `spans` are shaded."""
    x_end, y_end = x_end if x_end > 0 else 1.0, y_end if y_end > 0 else 1.0
    floor, right = height - _BOTTOM, _LEFT + _SPAN

    def across(x: Array | float) -> Array:
        return np.asarray(_LEFT + np.clip(x, 0.0, x_end) / x_end * _SPAN)

    def up(y: Array | float) -> Array:
        return np.asarray(floor - np.clip(y, 0.0, y_end) / y_end * (floor - _TOP))

    parts = []
    for start, end in spans:
        outline = f"M{across(start):.1f} {_TOP}H{across(end) + 1:.1f}V{floor}H{across(start):.1f}Z"
        parts.append(f'<path class="changed" d="{outline}" fill="{COLOURS["changed"]}" opacity="0.2"/>')
    for tick in _ticks(y_end, 4):
        parts.append(f'<path d="M{_LEFT} {up(tick):.1f}H{right}" stroke="{"#e6e9ed" if tick else "#9aa3ae"}"/>')
        parts.append(f'<text x="{_LEFT - 5}" y="{up(tick) + 4:.1f}" text-anchor="end">{tick:g}</text>')
    for tick in _ticks(x_end, 6):
        parts.append(f'<text x="{across(tick):.1f}" y="{height - 5}" text-anchor="middle">{tick:g}{x_unit}</text>')
    red = f'stroke="{COLOURS["marked"]}"'
    if limit is not None:
        parts.append(f'<path d="M{_LEFT} {up(limit):.1f}H{right}" stroke="#1d2530" stroke-dasharray="4 3"/>')
    if witness is not None:
        parts.append(f'<path class="witness" d="M{across(witness):.1f} {_TOP}V{floor}" {red} stroke-width="1.5"/>')
    for line in lines:
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(across(line.x), up(line.y), strict=True))
        stroke = f'stroke="{line.colour}" stroke-width="1.7" stroke-linejoin="round"'
        parts.append(f'<polyline points="{points}" fill="none" {stroke}/>')
    if cursor:
        parts.append(f'<path class="cursor" style="--width:{_SPAN}px" d="M{_LEFT} {_TOP}V{floor}"/>')
    return (
        f"<figure><figcaption>{text(title)}</figcaption>"
        f'<svg viewBox="0 0 {_WIDTH} {height}" role="img" aria-label="{text(title)}">{"".join(parts)}</svg></figure>'
    )


def cursor_style(share: float) -> str:
    """Moves every chart's cursor to this share of its width, without sending the charts again."""
    return f"<style>:root {{ --armtd-cursor: {share:.4f}; }}</style>"


def _ticks(end: float, most: int) -> list[float]:
    """Round numbers from 0 to `end`."""
    power = 10.0 ** math.floor(math.log10(end / most))
    step = next(factor * power for factor in (1, 2, 2.5, 5, 10) if end / (factor * power) <= most + 0.5)
    return [index * step for index in range(int(end / step + 1e-9) + 1)]
