"""A planning scene: what stands around the robot, what it carries, and where its joints are."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import ArrayLike

from armtd_safety._arrays import frozen
from armtd_safety._errors import InputError
from armtd_safety._io.documents import load_document, save_document
from armtd_safety._io.fields import Fields, as_number
from armtd_safety._io.files import name_of
from armtd_safety._model.robot import Robot
from armtd_safety._model.robot.meshes import load_mesh
from armtd_safety._model.scene.built import ShapeKeywords, attach_edit, lasting_edit, placed_edit, shapes_edit
from armtd_safety._model.scene.collision_objects import (
    ATTACHED,
    OBJECT,
    read_attached,
    read_start_state,
    read_world_object,
)
from armtd_safety._model.scene.edits import OCTOMAP, AttachmentEdit, Body, Edit, Removal, StateEdit, names_added
from armtd_safety._model.scene.moving import moving_edit
from armtd_safety._model.scene.reader import load_scene, read_history, read_scene
from armtd_safety._model.scene.sensed import octomap_edit, points_edit
from armtd_safety._model.scene.state import SceneState
from armtd_safety._model.scene.warnings import about_history
from armtd_safety._model.scene.world import World
from armtd_safety._model.scene.writer import scene_message
from armtd_safety._model.shapes import Box, Cone, Cylinder, Geometry, Mesh, Shape, Sphere
from armtd_safety._text import some_of

if TYPE_CHECKING:
    from typing_extensions import Unpack


class _Resolved(NamedTuple):
    robot: Robot
    start: StateEdit | None
    #: The joints that were left to a trajectory's first point, and what that said of each.
    borrowed: dict[str, float | None]
    world: World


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
        self._worlds: tuple[_Resolved, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_progress": None, "_worlds": ()}

    def __repr__(self) -> str:
        names = names_added(self._edits, self._origin.names() if self._origin else ())
        return f"<Scene: {some_of(names) or 'no objects'}>"

    def _then(self, *edits: Edit) -> Scene:
        scene = Scene()
        scene._origin, scene._edits, scene._progress = self._origin, self._edits + edits, self._progress
        return scene

    @staticmethod
    def load(path: str | os.PathLike[str], *, topic: str | None = None) -> Scene:
        """Read YAML, JSON, RViz's .scene, an octomap (.bt, .ot), or `topic` of a ROS bag."""
        return Scene()._then(*load_scene(path, topic))

    @staticmethod
    def from_message(message: object) -> Scene:
        """Read a whole PlanningScene: a live ROS message, or the same as dicts and lists."""
        return Scene()._then(*read_history([message], "the scene"))

    def apply(self, message: object) -> Scene:
        """Apply a PlanningScene, whole or a diff, as MoveIt would."""
        edit, moving = read_scene(message, "the scene")
        return self._then(edit, *moving)

    def apply_object(self, message: object) -> Scene:
        """Apply a CollisionObject."""
        return self._then(read_world_object(Fields(message, OBJECT, "the collision object", top=True)))

    def apply_attached(self, message: object) -> Scene:
        """Apply an AttachedCollisionObject."""
        return self._then(read_attached(Fields(message, ATTACHED, "the attached object", top=True)))

    def with_positions(self, positions: Mapping[str, float]) -> Scene:
        """Move the joints named. Obstacles stay where they are."""
        if not isinstance(positions, Mapping) or not all(isinstance(name, str) for name in positions):
            raise InputError("give the joint positions as a mapping from names to numbers")
        checked = {str(name): as_number(value, f"the position of {name}") for name, value in positions.items()}
        return self._then(StateEdit("the joint positions", checked))

    def with_box(self, name: str, size: ArrayLike, **placement: Unpack[ShapeKeywords]) -> Scene:
        """Add or replace a box with the full side lengths `size`. All the `with_` methods for one shape take:

        - `position`: of its centre, in metres.
        - `orientation`: a quaternion x, y, z, w or a 3 x 3 matrix; or else `rpy`: roll, pitch and yaw as in a URDF.
        - `frame`: a link or an earlier object that those are relative to. By default `carried_by`, or else the world.
        - `carried_by`: the link that carries it, with its `weight` in kg and the other `touch_links` that it may touch.
        """
        return self._then(placed_edit(name, Box(frozen(size, (3,), f"the size of {name!r}")), placement))

    def with_sphere(self, name: str, radius: float, **placement: Unpack[ShapeKeywords]) -> Scene:
        """Add or replace a sphere, placed as by `with_box`."""
        return self._then(placed_edit(name, Sphere(radius), placement))

    def with_cylinder(self, name: str, *, radius: float, length: float, **placement: Unpack[ShapeKeywords]) -> Scene:
        """Add or replace a cylinder along z, placed as by `with_box`."""
        return self._then(placed_edit(name, Cylinder(radius, length), placement))

    def with_cone(self, name: str, *, radius: float, length: float, **placement: Unpack[ShapeKeywords]) -> Scene:
        """Add or replace a cone with its tip at +z, placed as by `with_box`: `position` is half way up."""
        return self._then(placed_edit(name, Cone(radius, length), placement))

    def with_mesh(
        self, name: str, mesh: str | os.PathLike[str] | Mesh, *, scale: float = 1.0, **placement: Unpack[ShapeKeywords]
    ) -> Scene:
        """Add or replace a Mesh or an STL, OBJ or COLLADA file, its origin placed as by `with_box`.

        `scale` is 0.001 for a file in millimetres.
        """
        mesh = mesh if isinstance(mesh, Mesh) else load_mesh(name_of(mesh))
        if not (factor := frozen(scale, (), f"the scale of {name!r}")) > 0:
            raise InputError(f"the scale of {name!r} is {factor:g}; give a number above 0")
        scaled = mesh if factor == 1 else Mesh(mesh.vertices * factor, mesh.triangles)
        return self._then(placed_edit(name, scaled, placement))

    def with_attached(self, name: str, link: str, *, weight: float = 0.0, touch_links: Iterable[str] = ()) -> Scene:
        """Let `link` carry the object `name` from where both are now. It may touch `link` and `touch_links`."""
        return self._then(attach_edit(lasting_edit(f"the object {name!r}", Body(name)), link, weight, touch_links))

    def with_detached(self, name: str) -> Scene:
        """Leave the carried object `name` standing where it is now."""
        change = lasting_edit(f"the object {name!r}", Body(name))._replace(operation="remove")
        return self._then(AttachmentEdit(change.where, "", change, frozenset()))

    def with_shapes(self, name: str, shapes: Iterable[Shape | Geometry], frame: str = "") -> Scene:
        """Add or replace the obstacle `name`, made of shapes from `armtd_safety.extend`."""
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
        return self._then(points_edit(name, points, radius, frame, pose, remove_robot))

    def with_octomap(self, octomap: object, frame: str = "", pose: object = None, *, name: str = OCTOMAP) -> Scene:
        """Add or replace the occupied cells of a .bt or .ot file or an octomap_msgs/Octomap, at `pose` in `frame`."""
        return self._then(octomap_edit(octomap, frame, pose, name))

    def with_moving(self, obstacles: object) -> Scene:
        """Replace all moving obstacles by those of a file, a mapping or an armtd_msgs/MovingObstacles."""
        if isinstance(obstacles, str | os.PathLike):
            return self._then(moving_edit(load_document(obstacles), os.fspath(obstacles)))
        return self._then(moving_edit(obstacles, "the moving obstacles"))

    def without(self, name: str) -> Scene:
        """Forget the obstacle or attached object `name`, if there is one."""
        return self._then(Removal("the scene", name))

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was read as it stands but looks like a slip, such as lengths in millimetres.

        A certificate's warnings add what only shows once the scene meets a robot and a motion.
        """
        origin = self._origin
        carried = {n: item.attachment.link for n, item in origin.carried.items() if not item.lasting} if origin else {}
        return tuple(dict.fromkeys((*(origin.all_warnings() if origin else ()), *about_history(self._edits, carried))))

    def to_message(self, robot: Robot) -> dict[str, Any]:
        """The scene as `robot` meets it, as one whole PlanningScene of dicts and lists.

        Clouds, octomaps and moving obstacles go under keys of our own, which MoveIt does not know.
        """
        state = self._placed_state(robot, None, {})[0]
        if assumed := state.assumptions():
            raise InputError(f"the scene cannot be saved on a guess: {assumed[0]}")
        return scene_message(state)

    def save(self, path: str | os.PathLike[str], robot: Robot) -> None:
        """Write `to_message(robot)` as YAML or JSON, by the extension, atomically."""
        save_document(self.to_message(robot), path)

    def resolve(
        self, robot: Robot, start_state: object = None, first_point: Mapping[str, float] | None = None
    ) -> World:
        """The scene as `robot` meets it, with a request's RobotState applied last.

        A joint that places something, and that the scene never gives, is taken from `start_state`, or else from
        `first_point`, which is where a motion starts. What is still unknown is taken as 0, with a warning.
        """
        start = None if start_state is None or start_state == {} else read_start_state(start_state)
        first = first_point or {}
        for known in self._worlds:
            same = known.robot is robot and known.start is start
            if same and all(first.get(name) == position for name, position in known.borrowed.items()):
                return known.world
        state, borrowed = self._placed_state(robot, start, first)
        world = state.world()
        self._worlds = (_Resolved(robot, start, borrowed, world), *self._worlds[:3])
        return world

    def settled(self, robot: Robot, first_point: Mapping[str, float] | None = None) -> Scene:
        """The same scene for `robot` without its history, so that applying diffs for ever takes no more memory.

        What it has placed stays put from now on. `first_point` is as for `resolve`.
        """
        scene = Scene()
        scene._origin = state = self._placed_state(robot, None, first_point or {})[0]
        if state.joints.wanted:
            scene._origin = state = state.fork(robot)
            state.joints.wanted, state.joints.fallback = frozenset(), {}
        return scene

    def _placed_state(
        self, robot: Robot, start: StateEdit | None, first: Mapping[str, float]
    ) -> tuple[SceneState, dict[str, float | None]]:
        """The state after all edits and `start`, and what it took, or would have taken, from `first`."""
        own, last = self._state(robot), () if start is None else (start,)
        state = own.after(robot, last) if last else own
        if not state.joints.wanted:
            return state, {}
        # A joint that the scene itself gives later has moved there since, so its start says nothing of before.
        wanted, stated = state.joints.wanted.difference(own.joints.given()), state.joints.given()
        borrowed = {name: first.get(name) for name in wanted if name not in stated}
        fallback = {name: stated[name] for name in wanted if name in stated}
        fallback |= {name: as_number(at, f"the position of {name}") for name, at in borrowed.items() if at is not None}
        if fallback:
            state = (self._origin or SceneState(robot)).after(robot, self._edits + last, fallback)
        return state, borrowed

    def _state(self, robot: Robot) -> SceneState:
        progress = self._progress
        if progress is None or progress[0].robot is not robot:
            progress = self._origin or SceneState(robot), 0
        state, done = progress
        if done < len(self._edits) or state.robot is not robot:
            state = state.after(robot, self._edits[done:])
        self._progress = state, len(self._edits)
        return state
