"""Filter moveit_py's plans in-process, with no node.

For example::

    arm = FilteredPlanner(moveit, moveit.get_planning_component("arm"), config)
    arm.set_goal_state(configuration_name="ready")
    if plan := arm.plan():
        moveit.execute(plan.trajectory, controllers=[])
"""

from __future__ import annotations

import copy
import logging
import math
import os
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from armtd_adapters._moveit_config import robot_from_config
from armtd_adapters._moveit_export import filter_as_exported
from armtd_safety import InputError, Outcome, Request, Result, Robot, SafetyFilter, Scene, Trajectory
from armtd_safety.extend import fill_message

__all__ = ["FilteredPlan", "FilteredPlanner"]

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class FilteredPlan:
    """The fields of MoveIt's MotionPlanResponse, and the filter's `result`. It is true if `trajectory` is proven."""

    #: A moveit.core RobotTrajectory for `MoveItPy.execute`, or None. Retiming or smoothing it voids the proof.
    trajectory: Any
    #: A moveit_msgs/MoveItErrorCodes.
    error_code: Any
    #: A moveit_msgs/RobotState.
    start_state: Any
    #: Seconds, MoveIt's and the filter's together.
    planning_time: float
    planner_id: str
    #: The outcome, the reason and the certificate.
    result: Result

    def __bool__(self) -> bool:
        return self.trajectory is not None


class FilteredPlanner:
    """A PlanningComponent whose `plan` returns only proven motions. Its other methods are the component's.

    `config` is what `moveit` was made from: its `config_dict`, a MoveItConfigs, or its parameter files. It can be left
    out under a launch file. `weights` has the kilograms of attached objects by id, since MoveIt drops them.
    `options` go to `SafetyFilter`.

    Set path constraints here, not on the bare component, which cannot be asked for them.
    """

    def __init__(
        self,
        moveit: Any,
        component: Any,
        config: Any = None,
        *,
        package_paths: Sequence[str | os.PathLike[str]] = (),
        weights: Mapping[str, float] | None = None,
        **options: Any,
    ) -> None:
        self._moveit, self._component = moveit, component
        self._path_constraints: Any = {}
        self._weights = {} if weights is None else weights
        robot = robot_from_config(config, package_paths)
        _require_same_robot(robot, moveit.get_robot_model(), component.planning_group_name)
        self._safety = SafetyFilter(robot, **options)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._component, name)

    def set_path_constraints(self, path_constraints: Any) -> bool:
        """Constrain MoveIt's plans, and whatever replaces them."""
        accepted = bool(self._component.set_path_constraints(path_constraints))
        self._path_constraints = copy.deepcopy(path_constraints)
        return accepted

    def plan(
        self,
        single_plan_parameters: Any = None,
        multi_plan_parameters: Any = None,
        planning_scene: Any = None,
        **keywords: Any,
    ) -> FilteredPlan:
        """Plan as `PlanningComponent.plan` does, then prove, retime or replace the plan.

        A scene or a plan that the filter cannot read raises InputError.
        """
        from moveit.core.robot_state import robotStateToRobotStateMsg
        from moveit.planning import PlanRequestParameters
        from moveit_msgs.msg import MoveItErrorCodes

        began = time.perf_counter()
        if single_plan_parameters is None and multi_plan_parameters is None:
            single_plan_parameters = PlanRequestParameters(self._moveit, "")
        # MoveIt puts the start state into the scene that it is given, so this is what the plan was made for.
        scene = self._snapshot() if planning_scene is None else copy.copy(planning_scene)
        carried = robotStateToRobotStateMsg(scene.current_state, True).attached_collision_objects
        response = self._component.plan(single_plan_parameters, multi_plan_parameters, scene, **keywords)
        code, message = response.error_code, scene.planning_scene_message
        # MoveIt forgets what the arm carries if the start state, a named one for example, does not repeat it.
        attached = message.robot_state.attached_collision_objects
        remembered = {body.object.id for body in attached}
        attached += [body for body in carried if body.object.id not in remembered]
        for body in attached:
            body.weight = float(self._weights.get(body.object.id, body.weight))

        # A timed plan that failed as invalid got as far as ValidateSolution: it reaches the goal, and can be repaired.
        plan, held = response.trajectory, None
        if plan is not None and (response or (code.val == code.INVALID_MOTION_PLAN and plan.duration > 0)):
            result, held = filter_as_exported(
                self._safety.with_scene(Scene.from_message(message)),
                plan,
                self._request(single_plan_parameters, multi_plan_parameters, message.robot_state.joint_state),
                export=_export,
                hold=partial(_hold, like=plan, start=message.robot_state),
            )
            code = MoveItErrorCodes(val=code.INVALID_MOTION_PLAN if held is None else code.SUCCESS)
            code.message = result.reason if held is None else ""
            for warning in result.warnings:
                _log.warning("%s", warning)
        else:
            result = Result(Outcome.REJECTED, None, None, f"MoveIt found no plan (error code {code.val})")
            if response:
                code = MoveItErrorCodes(val=code.FAILURE)
        return FilteredPlan(held, code, message.robot_state, time.perf_counter() - began, response.planner_id, result)

    def _snapshot(self) -> Any:
        monitor = self._moveit.get_planning_scene_monitor()
        monitor.update_frame_transforms()
        with monitor.read_only() as scene:
            return copy.copy(scene)

    def _request(self, single: Any, multi: Any, start: Any) -> Request:
        # A response does not say which pipeline made it, so the slowest of their factors holds. If none is in range,
        # the filter says so.
        pipelines = [single] if multi is None else multi.multi_plan_request_parameters
        message = {"group_name": self._component.planning_group_name, "path_constraints": self._path_constraints}
        message["start_state"] = {"is_diff": True, "joint_state": start}  # for its velocities
        for name in ("max_velocity_scaling_factor", "max_acceleration_scaling_factor"):
            factors = [getattr(parameters, name) for parameters in pipelines]
            message[name] = min((factor for factor in factors if 0 < factor <= 1), default=max(factors, key=abs))
        return Request.from_message(message)


def _export(trajectory: Any) -> Trajectory:
    message = trajectory.get_robot_trajectory_msg()
    if joints := message.multi_dof_joint_trajectory.joint_names:
        raise InputError(f"the motion of planar or floating joint '{joints[0]}' cannot be proven; plan without it")
    return Trajectory.from_message(message.joint_trajectory)


def _hold(proven: Trajectory, *, like: Any, start: Any) -> Any:
    """`proven` as a MoveIt trajectory for the group of `like`, with the other joints and attachments of `start`."""
    from moveit.core.planning_scene import PlanningScene
    from moveit.core.robot_trajectory import RobotTrajectory
    from moveit_msgs.msg import RobotTrajectory as RobotTrajectoryMessage

    # Every waypoint copies the reference state, whose accelerations or efforts would be exported too. Only a new
    # scene makes a state that has none and yet carries the attached bodies. The copy unshares its world.
    at_rest = copy.deepcopy(start)
    at_rest.joint_state.velocity, at_rest.joint_state.effort = [], []
    blank = copy.copy(PlanningScene(like.robot_model))
    blank.set_current_state(at_rest)

    message = RobotTrajectoryMessage()
    fill_message(message.joint_trajectory, proven.to_message())
    trajectory = RobotTrajectory(like.robot_model)
    trajectory.joint_model_group_name = like.joint_model_group_name
    trajectory.set_robot_trajectory_msg(blank.current_state, message)
    return trajectory


def _require_same_robot(robot: Robot, model: Any, group_name: str) -> None:
    """Compare all that the bindings show of MoveIt's model: names, limits and kinematics, but not geometry."""
    from moveit.core.robot_state import RobotState

    def require(same: bool, what: str) -> None:
        if not same:
            raise InputError(f"config is not the configuration that MoveIt loaded: they differ in {what}")

    require(robot.name == model.name, f"the robot's name ('{robot.name}' and '{model.name}')")
    group = model.get_joint_model_group(group_name)
    # Away from zero, where a wrong axis would not show.
    positions = {}
    for name, (bounds, *others) in zip(group.active_joint_model_names, group.active_joint_model_bounds, strict=True):
        if others:
            raise InputError(f"group '{group_name}' has planar or floating joint '{name}', which cannot be proven")
        require(name in robot.joints, f"joint '{name}'")
        joint = robot.joints[name]
        spans = [(joint.velocity, bounds.max_velocity)] if bounds.velocity_bounded else []
        spans += [(joint.acceleration, bounds.max_acceleration)] if bounds.acceleration_bounded else []
        spans += [(joint.upper, bounds.max_position), (-joint.lower, -bounds.min_position)] * bounds.position_bounded
        within = all((math.inf if ours is None else ours) <= theirs + 1e-9 for ours, theirs in spans)
        require(within, f"the limits of '{name}'")
        positions[name] = 0.3

    state = RobotState(model)
    state.set_to_default_values()
    state.joint_positions = positions
    state.update()
    ours = robot.link_poses(state.joint_positions)
    for link in group.link_model_names:
        same = link in ours and np.allclose(ours[link], state.get_global_link_transform(link), rtol=0, atol=1e-6)
        require(same, f"the pose of link '{link}'")
