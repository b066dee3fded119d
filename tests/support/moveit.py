"""A small arm whose geometry is known by hand, and the plumbing to run it through the real MoveIt."""

import copy
import ctypes
import itertools
import math
import re
import tempfile
from pathlib import Path

import numpy as np
import yaml

from armtd_safety import Trajectory
from armtd_safety.extend import CONFIGS, fill_message

ADAPTER = "armtd_moveit/SafetyFilter"
RETIME = "default_planning_response_adapters/AddTimeOptimalParameterization"
VALIDATE = "default_planning_response_adapters/ValidateSolution"
JOINTS = ("pan", "lift", "wrist")

# A 1 m boom, 2 cm thick and 0.5 m up, that pans and lifts. The wrist's pitch is just short of a right angle, where
# careless conversions to Euler angles go wrong, and the tool's name needs escaping in XML.
URDF = """<robot name="boom">
  <link name="base"/>
  <link name="turret"><collision><geometry><cylinder radius="0.05" length="0.1"/></geometry></collision></link>
  <link name="boom"><collision><origin xyz="0.5 0 0"/><geometry><box size="1 0.02 0.02"/></geometry></collision></link>
  <link name="tool&amp;tip"><collision><geometry><sphere radius="0.01"/></geometry></collision></link>
  <joint name="pan" type="revolute"><parent link="base"/><child link="turret"/><origin xyz="0 0 0.5"/>
    <axis xyz="0 0 1"/><limit lower="-2" upper="2" velocity="1" effort="1"/></joint>
  <joint name="lift" type="revolute"><parent link="turret"/><child link="boom"/>
    <axis xyz="0 -1 0"/><limit lower="-1" upper="1" velocity="1" effort="1"/></joint>
  <joint name="wrist" type="continuous"><parent link="boom"/><child link="tool&amp;tip"/>
    <origin xyz="1 0 0" rpy="0.3 1.569 0.1"/><axis xyz="0 0 1"/><limit velocity="1" effort="1"/></joint>
</robot>"""
SRDF = """<robot name="boom">
  <group name="arm"><joint name="pan"/><joint name="lift"/><joint name="wrist"/></group>
  <disable_collisions link1="turret" link2="boom" reason="Adjacent"/>
  <disable_collisions link1="boom" link2="tool&amp;tip" reason="Adjacent"/>
</robot>"""
LIMITS = {"joint_limits": {name: {"has_acceleration_limits": True, "max_acceleration": 2.0} for name in JOINTS}}
BOOM = {"robot_description": URDF, "robot_description_semantic": SRDF, "robot_description_planning": LIMITS}


def write_robot(folder, config):
    (folder / "robot.urdf").write_text(config["robot_description"])
    (folder / "robot.srdf").write_text(config["robot_description_semantic"])
    (folder / "joint_limits.yaml").write_text(yaml.safe_dump(config["robot_description_planning"]))
    return folder


def read_robot(folder):
    """MoveIt's parameters for a robot folder, whose packages are not installed."""
    urdf = next(folder.glob("*.urdf")).read_text()
    return {
        "robot_description": re.sub("package://", f"file://{folder}/", urdf),
        "robot_description_semantic": next(folder.glob("*.srdf")).read_text(),
        "robot_description_planning": yaml.safe_load((folder / "joint_limits.yaml").read_text()),
    }


def sweep(start=-0.5, end=0.5, seconds=4.0, points=2):
    """The boom pans from rest to rest."""
    share = np.linspace(0, 1, points)[:, None]
    pan = np.array([end - start, 0, 0])
    positions = np.array([start, 0, 0]) + pan * (3 * share**2 - 2 * share**3)
    return Trajectory(JOINTS, positions, share[:, 0] * seconds, pan * 6 * share * (1 - share) / seconds)


def there_and_back():
    """The boom pans out, pauses for a second, and comes back."""
    positions = np.outer([-0.5, 0.5, 0.5, -0.5], [1, 0, 0])
    return Trajectory(JOINTS, positions, [0, 4, 5, 9], np.zeros((4, 3)))


def assert_same_job(repaired, plan):
    times = np.arange(0, repaired.duration, 0.01)
    paused = np.abs(repaired.sample(times) - plan.positions[1]).max(axis=1) < 1e-3
    assert paused.sum() >= 99
    assert repaired.duration >= plan.duration
    assert np.allclose(repaired.positions[-1], plan.positions[-1])


def box(name, size, position, frame="base"):
    pose = {"position": dict(zip("xyz", map(float, position), strict=True)), "orientation": {"w": 1.0}}
    shape = {"type": 1, "dimensions": [float(side) for side in size]}
    return {"id": name, "header": {"frame_id": frame}, "primitives": [shape], "primitive_poses": [pose]}


def post(pan=0.0, height=0.5):
    """A cube that the level boom hits at this pan."""
    return box("post", (0.04, 0.04, 0.04), (0.8 * math.cos(pan), 0.8 * math.sin(pan), height))


def message(kind, fields):
    import moveit_msgs.msg

    live = getattr(moveit_msgs.msg, kind)()
    fill_message(live, fields)
    return live


def pipeline(*response_adapters, **settings):
    """A pipeline whose planner returns the plan that the test gives it."""
    parameters = {"planning_plugins": ["armtd_tests/Replay"], "response_adapters": list(response_adapters)}
    return parameters | ({"armtd": settings} if settings else {})


def shipped_pipeline():
    return yaml.safe_load((CONFIGS / "moveit" / "ompl_planning.yaml").read_text())


class MoveIt:
    """A real MoveItPy with the given pipelines."""

    _numbers = itertools.count()

    def __init__(self, robot, **pipelines):
        from moveit.planning import MoveItPy

        self.config = robot | pipelines | {"planning_pipelines": {"pipeline_names": list(pipelines)}}
        name = f"moveit_{next(self._numbers)}"
        self.py = MoveItPy(node_name=name, config_dict=self.config, provide_planning_service=False)
        # Destroying one MoveItPy shuts ROS down under all the others.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(self.py))
        self.model = self.py.get_robot_model()
        self._plans = tempfile.TemporaryDirectory()

    def scene(self, *objects):
        from moveit.core.planning_scene import PlanningScene

        scene = copy.copy(PlanningScene(self.model))  # the default world is shared by all scenes
        for fields in objects:
            scene.apply_collision_object(message("CollisionObject", fields))
        return scene

    def load_scene(self, path):
        """A problem's scene of primitives, whose poses are lists."""
        document = yaml.safe_load(path.read_text())
        objects = document["world"]["collision_objects"]
        for pose in (pose for thing in objects for pose in thing["primitive_poses"]):
            pose.update({key: dict(zip("xyzw", map(float, values), strict=False)) for key, values in pose.items()})
        scene, joints = self.scene(*objects), document["robot_state"]["joint_state"]
        scene.current_state = self.state(zip(joints["name"], joints["position"], strict=True))
        return scene

    def state(self, positions, like=None):
        from moveit.core.robot_state import RobotState

        state = RobotState(self.model) if like is None else copy.copy(like)
        if like is None:
            state.set_to_default_values()
        state.joint_positions = {name: float(value) for name, value in dict(positions).items()}
        state.update()
        return state

    def parameters(self, pipeline_name, plan=None, **fields):
        from moveit.planning import PlanRequestParameters
        from rclpy.serialization import serialize_message

        parameters = PlanRequestParameters(self.py, "")
        parameters.planning_pipeline = pipeline_name
        if plan is not None:
            file = Path(self._plans.name) / f"{next(self._numbers)}.cdr"
            file.write_bytes(serialize_message(message("RobotTrajectory", {"joint_trajectory": plan.to_message()})))
            parameters.planner_id = str(file)
        for name, value in fields.items():
            setattr(parameters, name, value)
        return parameters

    def component(self, plan, like=None, start_velocities=None):
        """The arm, set to go from the first point of `plan` to its last."""
        arm = self.py.get_planning_component("arm")
        start, goal = (self.state(zip(plan.joint_names, q, strict=True), like) for q in plan.positions[[0, -1]])
        if start_velocities:
            start.joint_velocities = dict.fromkeys(plan.joint_names, 0.0) | start_velocities
        arm.set_start_state(robot_state=start)
        arm.set_goal_state(robot_state=goal)
        return arm

    def replay(self, pipeline_name, plan, scene=None, start_velocities=None, **fields):
        """Send `plan` down a pipeline, as if its planner had found it."""
        scene = scene or self.scene()
        arm = self.component(plan, scene.current_state, start_velocities)
        return arm.plan(self.parameters(pipeline_name, plan, **fields), planning_scene=scene)


def exported(response):
    """What a controller would get."""
    return Trajectory.from_message(response.trajectory.get_robot_trajectory_msg().joint_trajectory)


def assert_identical(ours, theirs):
    order = [theirs.joint_names.index(name) for name in ours.joint_names]
    assert np.array_equal(ours.times, theirs.times)
    for field in ("positions", "velocities", "accelerations"):
        a, b = getattr(ours, field), getattr(theirs, field)
        assert (a is None and b is None) or np.array_equal(a, b[:, order]), field
