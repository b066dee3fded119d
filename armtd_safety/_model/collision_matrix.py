"""Which bodies may touch, by MoveIt's rules."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from armtd_safety._arrays import FrozenDict, settle


@dataclass(frozen=True)
class CollisionMatrix:
    """True means that contact is allowed. `pairs` is keyed by `frozenset((a, b))`, `defaults` by one name."""

    pairs: Mapping[frozenset[str], bool] = field(default_factory=dict)
    defaults: Mapping[str, bool] = field(default_factory=dict)

    def __post_init__(self) -> None:
        settle(self, pairs=FrozenDict(self.pairs), defaults=FrozenDict(self.defaults))

    def allows(self, first: str, second: str) -> bool:
        """A pair's own entry wins. Otherwise one default applies alone, and two must agree."""
        own = self.pairs.get(frozenset((first, second)))
        if own is not None:
            return own
        given = [self.defaults[name] for name in (first, second) if name in self.defaults]
        return bool(given) and all(given)
