"""The shipped settings for a UR and a Franka on the simulator. test_ros2_control.py has them on the real controller."""

import numpy as np
import pytest

from support.ros_makers import FRANKA, UR, shipped


@pytest.mark.parametrize("arm", [UR, FRANKA], ids=["ur", "franka"])
def test_moveits_file_is_the_fetchs_with_the_joints_that_the_gate_limits(arm):
    fetch, moveit = shipped("moveit", "moveit_controllers.yaml"), shipped("moveit", f"{arm.maker}_controllers.yaml")
    fetch["moveit_simple_controller_manager"]["armtd"]["joints"] = list(arm.limits)
    assert moveit == fetch


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arm", "servo"),
    [(UR, {"release": "ur_humble", "lag": 0.035}), (FRANKA, {"lag": 0.05, "velocity_noise": 0.01})],
    ids=["ur", "franka"],
)
def test_a_hurried_goal_is_run_within_the_limits_on_an_arm_with_lag_and_noise(dds_rig, shared, arm, servo):
    simulator = servo | {"controller": arm.parameters["controllers"][0], "position_noise": 1e-4}
    with dds_rig("ros2_control", simulator=simulator, **arm.rig_options(shared)) as rig:
        rig.reset(arm.start)
        (result,) = rig.run(arm.hurried_goal())
        assert result.succeeded, (result, rig.status)
        record = rig.record()
    assert record.commands[-1] == pytest.approx(arm.end, abs=1e-3)
    limits = arm.limits[rig.names[0]]
    assert 0.5 < np.abs(record.rates(2)).max() / limits["max_acceleration"] <= 1.001
    assert np.abs(record.rates(3)).max() <= 1.001 * limits.get("max_jerk", np.inf)
