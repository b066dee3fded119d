"""moveit_msgs/Constraints: a goal, or what must hold on the way."""

from __future__ import annotations

from dataclasses import dataclass

from armtd_safety._arrays import Array, ReadOnlyArrays, settle
from armtd_safety._model.shapes import Shape
from armtd_safety._text import counted, quoted


@dataclass(frozen=True)
class JointConstraint:
    joint: str
    position: float
    below: float = 0.0
    above: float = 0.0


@dataclass(frozen=True, eq=False)
class PositionConstraint(ReadOnlyArrays):
    """The point `offset` of `link` lies in one of the shapes of `region`, which are given in `frame`."""

    link: str
    frame: str
    offset: Array
    region: tuple[Shape, ...]


@dataclass(frozen=True, eq=False)
class OrientationConstraint(ReadOnlyArrays):
    """`link` is within three `tolerances` of the 3 x 3 `rotation` in `frame`: XYZ Euler angles or a rotation vector."""

    link: str
    frame: str
    rotation: Array
    tolerances: Array
    rotation_vector: bool = False


@dataclass(frozen=True, eq=False)
class Constraints:
    """All of these hold at once. A goal with only a `name` is the SRDF's state of that name."""

    joints: tuple[JointConstraint, ...] = ()
    positions: tuple[PositionConstraint, ...] = ()
    orientations: tuple[OrientationConstraint, ...] = ()
    name: str = ""
    #: Kinds that were given but cannot be proven, such as "visibility_constraints". They lead to a refusal.
    unprovable: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        settle(self, joints=tuple(self.joints), positions=tuple(self.positions), orientations=tuple(self.orientations))

    def __repr__(self) -> str:
        kinds = {"joint": self.joints, "position": self.positions, "orientation": self.orientations}
        said = [*(counted(len(given), kind) for kind, given in kinds.items() if given), *self.unprovable]
        return f"<Constraints: {', '.join(said) or (quoted(self.name) if self.name else 'none')}>"

    def __bool__(self) -> bool:
        return bool(self.joints or self.positions or self.orientations or self.unprovable)
