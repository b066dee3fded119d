"""The public problem sets, and their upstream plans."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from armtd_safety import Request, Robot, SafetyFilter, Scene, Trajectory
from armtd_safety._arrays import Array, whole_turns
from armtd_safety._model.scene.world import Obstacle, World
from armtd_safety._model.shapes import Box

BUILT_IN = "built_in"
ROBOTS = {
    "paper_random": "fetch",
    "mbm_fetch": "fetch",
    "mbm_panda": "panda",
    "mbm_ur5": "ur5",
    BUILT_IN: "built_in_fetch",
}
#: Metres. A plan this clear should pass any check, which then runs to its end.
CLEAR = 0.002


@dataclass(frozen=True)
class Problem:
    data: Path
    collection: str
    #: "<scenario>/NNNN".
    name: str

    def file(self, part: str) -> Path:
        scenario, number = self.name.split("/")
        folder, suffix = ("upstream", "json") if part == "trajectory" else ("problems", "yaml")
        return self.data / folder / self.collection / scenario / f"{part}{number}.{suffix}"

    @property
    def robot_folder(self) -> Path:
        return self.data / "robots" / ROBOTS[self.collection]

    @property
    def robot(self) -> Robot:
        return _robot(self.robot_folder)

    @cached_property
    def scene(self) -> Scene:
        return Scene.load(self.file("scene"))

    @cached_property
    def request(self) -> Request:
        return Request.load(self.file("request"))

    @cached_property
    def plan(self) -> Trajectory:
        return Trajectory.load(self.file("trajectory"))

    @cached_property
    def world(self) -> World:
        return self.scene.resolve(self.robot, self.request.start_state)

    def boxes_and_floor(self) -> tuple[list[Obstacle], list[Obstacle]]:
        """Of a `paper_random` scene, in which only the floor is over 2 m long."""
        floor = [obstacle for obstacle in self.world.obstacles if _longest_side(obstacle) > 2]
        return [obstacle for obstacle in self.world.obstacles if obstacle not in floor], floor

    @property
    def clearance(self) -> float:
        """Of the upstream plan, as the data set labels it. 0 or less is a collision."""
        return float(_labels(self.data, self.collection)[self.name]["clearance"])

    @cached_property
    def joint_names(self) -> list[str]:
        goal = {constraint.joint for constraint in self.request.goals[0].joints}
        return [name for name, joint in self.robot.joints.items() if name in goal and joint.kind != "fixed"]

    def ends(self) -> Array:
        """The start and the goal, with continuous joints the short way round."""
        wanted = {constraint.joint: constraint.position for constraint in self.request.goals[0].joints}
        start, goal = np.array([[self.world.positions[name], wanted[name]] for name in self.joint_names]).T
        wraps = [self.robot.joints[name].kind == "continuous" for name in self.joint_names]
        return np.array([start, goal - whole_turns(goal - start, np.array(wraps))])

    def safety(self, scene: Scene | None = None, profile: str = "default") -> SafetyFilter:
        """A filter for this scene, or another, with the robot at the request's start."""
        return SafetyFilter(self.robot, (scene or self.scene).with_positions(self.world.positions), profile=profile)


@dataclass(frozen=True)
class Options:
    data: Path
    #: The most problems to take from each set, evenly spread over it.
    limit: int | None
    collections: tuple[str, ...]
    plot: Path | None

    @property
    def with_plans(self) -> list[str]:
        return [name for name in self.collections if (self.data / "upstream" / name).is_dir()]

    @property
    def random_boxes(self) -> str:
        """The set of the Fetch among random boxes."""
        return BUILT_IN if BUILT_IN in self.collections else "paper_random"

    def unlimited(self) -> Options:
        return replace(self, limit=None)

    def problems(self, collection: str, scenario: str = "*", most: int | None = None) -> Iterator[Problem]:
        """`most` is the default limit of a slow section."""
        files = sorted((self.data / "problems" / collection).glob(f"{scenario}/scene*.yaml"))
        return self._spread(collection, [f"{file.parent.name}/{file.stem[len('scene') :]}" for file in files], most)

    def plans(
        self, collection: str, clear: tuple[float, float] = (-np.inf, np.inf), most: int | None = None
    ) -> Iterator[Problem]:
        """The problems with an upstream plan whose clearance is in a range."""
        labels = _labels(self.data, collection)
        return self._spread(collection, [n for n in labels if clear[0] <= labels[n]["clearance"] < clear[1]], most)

    def _spread(self, collection: str, names: list[str], most: int | None) -> Iterator[Problem]:
        count = min(self.limit or most or len(names), len(names))
        return (Problem(self.data, collection, names[int((i + 0.5) * len(names) / count)]) for i in range(count))


def _longest_side(obstacle: Obstacle) -> float:
    return max(float(shape.geometry.size.max()) for shape in obstacle.shapes if isinstance(shape.geometry, Box))


@cache
def _robot(folder: Path) -> Robot:
    return Robot.load(folder)


@cache
def _labels(data: Path, collection: str) -> dict[str, dict[str, float]]:
    return dict(json.loads((data / "upstream" / collection / "labels.json").read_text()))
