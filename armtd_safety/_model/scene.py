"""A planning scene: what stands around the robot, what it carries, and where its joints are."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from armtd_safety._errors import InputError
from armtd_safety._model.edits import OCTOMAP, Edit, Removal, StateEdit
from armtd_safety._model.robot import Robot
from armtd_safety._model.scene_state import SceneState
from armtd_safety._model.shapes import Geometry, Shape
from armtd_safety._model.world import World


class Scene:
    """A moveit_msgs/PlanningScene and the changes made to it since. `Scene()` is empty.

    A scene never changes: each method returns a new one. Changes apply in order, and a frame is looked up where the
    robot and the objects are at that point. What the `with_` methods add is unknown to MoveIt, so it outlasts a whole
    new scene from `apply`, unless that has an obstacle of the same name.
    """

    def __init__(self) -> None:
        self._origin: SceneState | None = None
        self._edits: tuple[Edit, ...] = ()
        #: The state after the first so many edits, for the robot last asked about.
        self._progress: tuple[SceneState, int] | None = None
        self._worlds: tuple[tuple[Robot, StateEdit | None, World], ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_progress": None, "_worlds": ()}

    def _then(self, *edits: Edit) -> Scene:
        scene = Scene()
        scene._origin, scene._edits, scene._progress = self._origin, self._edits + edits, self._progress
        return scene

    @staticmethod
    def load(path: str | os.PathLike[str], *, topic: str | None = None) -> Scene:
        """Read YAML, JSON, RViz's .scene, an octomap (.bt, .ot), or `topic` of a ROS bag."""
        from armtd_safety._formats.scene import load_scene

        return Scene()._then(*load_scene(path, topic))

    @staticmethod
    def from_message(message: object) -> Scene:
        """Read a whole PlanningScene: a live ROS message, or the same as dicts and lists."""
        from armtd_safety._formats.scene import read_history

        return Scene()._then(*read_history([message], "the scene"))

    def apply(self, message: object) -> Scene:
        """Apply a PlanningScene, whole or a diff, as MoveIt would."""
        from armtd_safety._formats.scene import read_scene

        return self._then(read_scene(message, "the scene"))

    def apply_object(self, message: object) -> Scene:
        """Apply a CollisionObject."""
        from armtd_safety._formats.collision_objects import OBJECT, read_world_object
        from armtd_safety._formats.fields import Fields

        return self._then(read_world_object(Fields(message, OBJECT, "the collision object", top=True)))

    def apply_attached(self, message: object) -> Scene:
        """Apply an AttachedCollisionObject."""
        from armtd_safety._formats.collision_objects import ATTACHED, read_attached
        from armtd_safety._formats.fields import Fields

        return self._then(read_attached(Fields(message, ATTACHED, "the attached object", top=True)))

    def with_positions(self, positions: Mapping[str, float]) -> Scene:
        """Move the joints named. Obstacles stay where they are."""
        from armtd_safety._formats.fields import as_number

        if not isinstance(positions, Mapping) or not all(isinstance(name, str) for name in positions):
            raise InputError("give the joint positions as a mapping from names to numbers")
        checked = {name: as_number(value, f"the position of {name}") for name, value in positions.items()}
        return self._then(StateEdit("the joint positions", checked))

    def with_shapes(self, name: str, shapes: Iterable[Shape | Geometry], frame: str = "") -> Scene:
        """Add or replace the obstacle `name`, made of shapes from `armtd_safety.extend`."""
        from armtd_safety._formats.sensed import shapes_edit

        return self._then(shapes_edit(name, shapes, frame))

    def with_points(
        self,
        name: str,
        points: object,
        radius: ArrayLike | None = None,
        frame: str = "",
        pose: object = None,
        remove_robot: float | None = None,
    ) -> Scene:
        """Add or replace the obstacle `name`: a ball at each point of an array, a PCD or PLY file or a PointCloud2.

        `radius` is one for all or one for each; None takes the cloud's own `radius` field. Points with no return (NaN
        or infinite) are left out. The cloud lies at `pose` in `frame`, which a message's header gives by default.
        `remove_robot` drops the balls that come within that many metres of the robot or of what it carries.
        """
        from armtd_safety._formats.sensed import points_edit

        return self._then(points_edit(name, points, radius, frame, pose, remove_robot))

    def with_octomap(self, octomap: object, frame: str = "", pose: object = None, *, name: str = OCTOMAP) -> Scene:
        """Add or replace the occupied cells of a .bt or .ot file or an octomap_msgs/Octomap, at `pose` in `frame`."""
        from armtd_safety._formats.sensed import octomap_edit

        return self._then(octomap_edit(octomap, frame, pose, name))

    def with_moving(self, obstacles: object) -> Scene:
        """Replace all moving obstacles by those of a file, a mapping or an armtd_msgs/MovingObstacles."""
        from armtd_safety._formats.moving import moving_edit

        return self._then(moving_edit(obstacles))

    def without(self, name: str) -> Scene:
        """Forget the obstacle or attached object `name`, if there is one."""
        return self._then(Removal("the scene", name))

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was read as it stands but looks like a slip, such as lengths in millimetres."""
        from armtd_safety._model.scene_warnings import warnings_about

        return tuple(dict.fromkeys(warnings_about(self._edits)))

    def resolve(self, robot: Robot, start_state: object = None) -> World:
        """The scene as `robot` meets it, with a request's RobotState applied last."""
        start = None
        if start_state is not None and start_state != {}:
            from armtd_safety._formats.collision_objects import read_start_state

            start = read_start_state(start_state)
        for known_robot, known_start, world in self._worlds:
            if known_robot is robot and known_start is start:
                return world
        state = self._state(robot)
        if start is not None:
            state = state.fork(robot)
            state.apply(start)
        world = state.world()
        self._worlds = ((robot, start, world), *self._worlds[:3])
        return world

    def settled(self, robot: Robot) -> Scene:
        """The same scene for `robot` without its history, so that applying diffs for ever takes no more memory."""
        scene = Scene()
        scene._origin = self._state(robot)
        return scene

    def _state(self, robot: Robot) -> SceneState:
        progress = self._progress
        if progress is None or progress[0].robot is not robot:
            progress = self._origin or SceneState(robot), 0
        state, done = progress
        if done < len(self._edits) or state.robot is not robot:
            state = state.fork(robot)
            for edit in self._edits[done:]:
                state.apply(edit)
        self._progress = state, len(self._edits)
        return state
