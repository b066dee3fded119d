"""RRT-Connect whose branches slide along obstacles instead of stopping at them.

A plain tree leaves a shelf only if a random direction happens to fit. The prover gives distance gradients, so here a
blocked branch takes the nearest direction that does fit, which also carries it away from a tight start or goal.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import daqp
import numpy as np

from armtd_plugins._space import Space
from armtd_safety.extend import Array

# Lengths are in metres of sweep, as `Space.reach` measures them.
#: The longest straight edge, and the longest slide.
_RANGE = 2.0
_SLIDE = 0.5
#: The longest of either under a path constraint, which a long straight line soon leaves.
_CONSTRAINED_RANGE = 0.3
#: A branch's most slides, and its most straight edges toward a random target.
_SLIDES = 15
_EDGES = 2
#: A slide heeds obstacles within the first distance, and backs off to the second by this share of its length.
_HEED, _KEEP, _BACK_OFF = 0.05, 0.02, 0.1
#: From the robot's own links it backs off only this far.
_OWN_KEEP = 0.004
#: A slide that gets less than this share of the way is a dead end.
_PROGRESS = 0.1
#: The first targets lie where a motion of this many times the least duration can pass. Each one adds the second.
_FIRST_DETOUR, _DETOUR_GROWTH = 1.6, 0.005
#: After this many targets the search varies: every third lies anywhere, and every second backs off less.
_NEAR_TARGETS = 30
#: Edges keep the preferred clearance for this many targets, which is all that an easy problem needs.
_CAREFUL_TARGETS = 3
#: Each branch that starts or sticks at a node makes it seem this much farther, in squared sweep, so dead ends are left.
_WEARINESS = 0.4


class _Walls(NamedTuple):
    """The obstacles and joint limits around a node, in sweep coordinates."""

    distances: Array
    keeps: Array
    gradients: Array
    steepness: Array
    lower: Array
    upper: Array


class _Tree:
    def __init__(self, root: Array, reach: Array) -> None:
        self.nodes, self.parents = [root], [-1]
        self.walls: dict[int, _Walls] = {}
        self._reach = reach
        self._scaled = np.tile(root * reach, (64, 1))
        self.weariness = np.zeros(64)

    def add(self, q: Array, parent: int) -> int:
        index = len(self.nodes)
        if index == len(self._scaled):
            self._scaled = np.concatenate([self._scaled, self._scaled])
            self.weariness = np.concatenate([self.weariness, np.zeros(index)])
        self._scaled[index] = q * self._reach
        self.nodes.append(q)
        self.parents.append(parent)
        return index

    def nearest(self, q: Array) -> int:
        offsets = self._scaled[: len(self.nodes)] - q * self._reach
        return int((np.einsum("ij,ij->i", offsets, offsets) + self.weariness[: len(offsets)]).argmin())

    def path_to_root(self, index: int) -> list[Array]:
        path = []
        while index >= 0:
            path.append(self.nodes[index])
            index = self.parents[index]
        return path


class SlidingTrees:
    """One tree from the start and one from `goal`."""

    def __init__(self, space: Space, goal: Array) -> None:
        self._space, self._prover, self._goal = space, space.prover, goal
        self._from_start, self._from_goal = _Tree(space.start, space.reach), _Tree(goal, space.reach)
        self._lower, self._upper = space.box(goal)
        self._identity = np.eye(len(goal))
        self._targets = 0
        self._margins: Array | None = None
        self._constraints = constraints = space.prover.constraints
        self._range, self._slide_length = (_CONSTRAINED_RANGE,) * 2 if constraints else (_RANGE, _SLIDE)

    def search(self, targets: int) -> Array | None:
        """A proven path, if the trees meet within that many more targets."""
        for _ in range(targets):
            if self._space.is_late:
                break
            # The smaller tree is the one that is hemmed in, so it gets the effort.
            tree, other = self._from_goal, self._from_start
            if len(other.nodes) < len(tree.nodes):
                tree, other = other, tree
            target = self._sample() if self._targets else other.nodes[0]
            self._margins = self._space.margins if self._targets < _CAREFUL_TARGETS else None
            self._targets += 1
            size = len(tree.nodes)
            tip = self._grow(tree, target, 10 * _EDGES if self._constraints else _EDGES)
            if len(tree.nodes) == size:
                continue
            meeting = self._grow(other, tree.nodes[tip], 100)
            if other.nodes[meeting] is tree.nodes[tip]:
                path = np.array(tree.path_to_root(tip)[::-1] + other.path_to_root(meeting)[1:])
                return path if tree is self._from_start else path[::-1].copy()
        return None

    def _sample(self) -> Array:
        """Near the straight line in time at first, so that slow joints stray little, and later anywhere."""
        space = self._space
        seconds = max(space.least_time, 1.0) * (_FIRST_DETOUR + _DETOUR_GROWTH * self._targets)
        if self._targets > _NEAR_TARGETS and self._targets % 3 == 0:
            seconds *= 100
        middle, half = (space.start + self._goal) / 2, np.abs(self._goal - space.start) / 2
        half = np.maximum(half, space.travel(seconds / 2))
        lower, upper = np.maximum(self._lower, middle - half), np.minimum(self._upper, middle + half)
        target: Array = lower + (upper - lower) * space.random.random(len(lower))
        projected = self._constraints.project(target) if self._constraints else None
        return target if projected is None else projected

    def _grow(self, tree: _Tree, target: Array, edges: int) -> int:
        """Grow from the nearest node toward `target`. Returns the tip, which is `target` itself if it got there."""
        reach, tip = self._space.reach, tree.nearest(target)
        slides, open_ahead = _SLIDES, True
        tree.weariness[tip] += _WEARINESS
        while edges and tree.nodes[tip] is not target:
            q = tree.nodes[tip]
            ahead = (target - q) * reach
            distance = math.sqrt(ahead @ ahead)
            if open_ahead or distance < self._slide_length:
                end = target if distance <= self._range else q + (target - q) * (self._range / distance)
                if self._prover.is_free_between(q, end, self._margins):
                    tip, edges = tree.add(end, tip), edges - 1
                    continue
            if not slides or distance < 1e-9:
                break
            length = min(distance, self._slide_length)
            wish = ahead * (length / distance)
            slid = self._slide(tree, tip, wish, length)
            if slid is None:
                break
            open_ahead = bool((slid - q) * reach @ wish > 0.9 * length**2)
            tip, slides = tree.add(slid, tip), slides - 1
        tree.weariness[tip] += _WEARINESS
        return tip

    def _slide(self, tree: _Tree, node: int, wish: Array, length: float) -> Array | None:
        """The end of a proven edge from `node` that goes as nearly along `wish` as the walls allow."""
        q, reach = tree.nodes[node], self._space.reach
        if node not in tree.walls:
            tree.walls[node] = self._walls_around(q)
        move = self._deflect(tree.walls[node], wish, length)
        if move is None or move @ wish < _PROGRESS * length**2:
            return None
        for share in (1.0, 0.4, 0.15):
            end = q + move * (share / reach)
            if self._constraints:
                projected = self._constraints.project(end)
                if projected is None or (projected - q) * reach @ wish < _PROGRESS * share * length**2:
                    continue
                end = projected
            if self._prover.is_free_between(q, end, self._margins):
                return end
        return None

    def _deflect(self, walls: _Walls, wish: Array, length: float) -> Array | None:
        """The move nearest to `wish` that, to first order, backs off the walls, or failing that keeps off them."""
        # Backing off keeps a branch out of a gap narrower than that, so some targets back off less.
        keeps = _OWN_KEEP if self._targets > _NEAR_TARGETS and self._targets % 2 else walls.keeps
        backing = np.maximum(keeps - walls.distances, -0.6 * walls.distances)
        backing = np.minimum(backing, _BACK_OFF * length * walls.steepness)
        for gain in (backing, np.minimum(backing, -0.2 * walls.distances)):
            lower = np.concatenate([walls.lower, gain])
            move, _, status, _ = daqp.solve(self._identity, -wish, walls.gradients, walls.upper, lower)
            if status > 0 and move @ move < 2 * length**2:
                return np.asarray(move)
        return None

    def _walls_around(self, q: Array) -> _Walls:
        reach, limits = self._space.reach, self._space.limits
        contacts = self._prover.distances(q[None], _HEED)
        gradients = contacts.gradient / reach
        upper = np.concatenate([(limits.upper - q) * reach, np.full(len(gradients), np.inf)])
        steepness = np.sqrt(np.einsum("ij,ij->i", gradients, gradients))
        keeps = np.where(self._space.own_pairs[contacts.pair], _OWN_KEEP, _KEEP)
        return _Walls(contacts.distance, keeps, gradients, steepness, (limits.lower - q) * reach, upper)
