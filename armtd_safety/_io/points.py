"""What the formats of a trajectory have in common."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from armtd_safety._arrays import Array

#: By the extension of a table's file.
DELIMITERS = {".csv": ",", ".tsv": "\t"}
TOO_LONG = "split the trajectory, or sample it less often"


class Points(NamedTuple):
    """A trajectory's numbers, not yet checked."""

    joint_names: Sequence[str]
    positions: Array
    times: Array | None
    velocities: Array | None
    accelerations: Array | None
