"""The most that one input may hold. docs/formats.md publishes these."""

from armtd_safety._errors import InputError

#: Bytes in a YAML, JSON, CSV or .scene file, and in a point cloud or octomap file.
TEXT_BYTES = 64 * 2**20
BINARY_BYTES = 256 * 2**20
#: Values in a text file, counted as its commas and lines before it is parsed.
TEXT_VALUES = 8_000_000
NESTING = 64
#: Values that a YAML file's aliases may stand for, in all.
ALIASED_VALUES = 1_000_000
TRAJECTORY_POINTS = 200_000
CLOUD_POINTS = 10_000_000
#: Of one mesh in a scene.
TRIANGLES = 3_000_000
PRISM_CORNERS = 1_000
OCTOMAP_NODES = 10_000_000
#: On the topic that is read.
BAG_MESSAGES = 100_000


def check_count(count: int, limit: int, things: str, where: str, fix: str) -> None:
    if count > limit:
        raise InputError(f"{where}: {count:,} {things} are more than the limit of {limit:,}; {fix}")
