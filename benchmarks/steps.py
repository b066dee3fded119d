"""ARMTD's own time: whole motions along straight lines, and step by step."""

from __future__ import annotations

from functools import partial

import numpy as np

from armtd_safety import SafetyFilter
from armtd_safety._arrays import Array
from benchmarks.measure import duration, heading, row, spread, timed
from benchmarks.problems import Options


def step_seconds(safety: SafetyFilter, joint_names: list[str], waypoints: Array, most: int = 200) -> list[float]:
    """Each step's time, until the arm arrives or a step fails."""
    follower, seconds = safety.follower(joint_names, waypoints), []
    position, velocity = waypoints[0], np.zeros(len(joint_names))
    for _ in range(most):
        spent, step = timed(partial(follower.step, position, velocity))
        seconds.append(spent)
        if step is None or follower.arrives or follower.stuck:
            break
        position, velocity = step.next_position, step.next_velocity
    return seconds


def run(options: Options) -> None:
    problems = list(options.problems(options.random_boxes))
    problems[0].safety().plan(problems[0].request)  # loads the solver and the robot's cover trees
    heading(
        f"Planning: {options.random_boxes}, {len(problems)} problems",
        *("Planner", "Reached", "Plan", "Share of the motion's duration"),
        *("Step (wall clock)", "99th percentile (wall clock)", "That, as a share of t_plan"),
    )
    for planner in ("straight_line", "auto"):
        runs = [timed(partial(problem.safety().plan, problem.request, planner=planner)) for problem in problems]
        reached = [(spent, result.trajectory.duration) for spent, result in runs if result and result.trajectory]
        seconds, motions = np.reshape(reached, (-1, 2)).T
        steps = [step for _, result in runs for step in result.step_seconds]
        slow, plan_time = np.percentile(steps, 99), problems[0].safety().profile.plan_time
        share = spread(100 * seconds / motions, "%")
        row(planner, len(reached), duration(seconds), share, duration(steps), duration(slow), f"{slow / plan_time:.1%}")
