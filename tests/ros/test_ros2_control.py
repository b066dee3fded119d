"""The gate against ros2_control itself. These skip where it is not installed."""

from importlib.util import find_spec

import numpy as np
import pytest
import yaml

from support.ros_judge import Crate, Judge
from support.ros_makers import FRANKA, UR
from support.ros_real_arm import SHORT, SHORT_SECONDS
from support.ros_scenarios import ARM, PAN_SPEED, RIGHT, SCENARIOS, plan, reached, stopped_short

pytestmark = pytest.mark.ros2_control

#: These need a controller that fails on demand, or hardware that strays.
SIMULATED_ONLY = ("tracking_error", "controller_rejects_a_renewal")


@pytest.fixture(scope="module")
def manager_rig():
    if not find_spec("controller_manager_msgs"):
        pytest.skip("needs ros2_control and ros2_controllers")
    from support.ros2_control import ManagerRig

    return ManagerRig


@pytest.fixture(scope="module")
def rig(manager_rig):
    with manager_rig() as rig:
        yield rig


@pytest.mark.parametrize("scenario", [each for each in SCENARIOS if each.__name__ not in SIMULATED_ONLY])
def test_nothing_unsafe_no_jump_and_at_rest(rig, scenario):
    crates = scenario(rig) or []
    assert rig.faults(crates) == [], rig.log("gate")


@pytest.mark.parametrize("factor", [0.2, 0.5])
def test_a_steady_speed_factor_is_kept_to(rig, factor):
    rig.reset(RIGHT)
    rig.set(speed_factor=factor)
    reached(rig, *rig.run(plan(RIGHT, SHORT)), SHORT)
    record = rig.record()
    moving = record.times[np.flatnonzero(np.abs(np.diff(record.commands[:, 0])) > 1e-9)]
    print(f"largest jump {rig.largest_jump():.4f}; {np.ptp(moving) / 1e9:.2f} s for {SHORT_SECONDS / factor:.2f}")
    assert np.ptp(moving) / 1e9 > 0.9 * SHORT_SECONDS / factor
    assert rig.largest_jump() <= PAN_SPEED * (1 - factor) * (rig.slowest_delivery() + 0.02)


def test_a_crate_that_comes_during_a_pause_is_not_hit(rig):
    def pause(rig):
        rig.set(speed_factor=0.0)
        rig.wait_for_status("paused")
        angle = rig.record().commands[-1, 0] + 0.4
        rig.drop(Crate("crate", (0.03 + 0.9 * np.cos(angle), 0.9 * np.sin(angle), 0.72), (0.1, 0.1, 0.2)))
        rig.listen(1.0)
        rig.set(speed_factor=1.0)

    rig.reset(RIGHT)
    reached(rig, *rig.run(plan(), pause, 0.9))
    print(f"largest jump {rig.largest_jump():.4f}")
    assert Judge().collisions(rig.record(), rig.dropped) == []


def test_a_goal_that_is_cancelled_in_a_pause_does_not_go_on_at_resume(rig):
    def pause(rig):
        rig.set(speed_factor=0.0)
        rig.cancel()

    rig.reset(RIGHT)
    assert "cancelled" in rig.run(plan(), pause, 0.9)[0].text
    paused_at = rig.record().commands[-1]
    rig.set(speed_factor=1.0)
    rig.listen(1.0)
    assert rig.record().commands[-1] == pytest.approx(paused_at, abs=1e-9)


def test_a_controller_that_does_not_interpolate_is_refused(manager_rig):
    with manager_rig({"interpolation_method": "none"}) as rig:
        rig.reset(RIGHT)
        stopped_short(rig, *rig.run(plan()), "interpolation_method")
        assert rig.record().goals == []


def test_mock_hardware_measures_as_an_arm_with_no_noise_and_next_to_no_lag(rig):
    from support.ros_measure import measured

    rig.reset(RIGHT)
    settings = measured(rig, "--move", "0.1", "--seconds", "1")
    assert (settings.position_noise, settings.rest_speed) == (0, 0.01)
    assert settings.lag <= 0.03


def makers_rig(manager_rig, shared, arm, controller, **changes):
    controller = controller | {"controller": arm.parameters["controllers"][0]}
    return manager_rig(controller, **arm.rig_options(shared) | changes)


def assert_hurried_goal_is_run_within_the_limits(rig, arm, factor=1.0):
    from support.ros2_control import JUMP

    rig.reset(arm.start)
    rig.set(speed_factor=factor)
    rig.listen(0.3)
    reached(rig, *rig.run(arm.hurried_goal()), arm.end)
    cycles, limits = rig.columns(), arm.limits[rig.names[0]]
    assert 0.5 < np.abs(cycles.accelerations).max() / limits["max_acceleration"] <= 1
    assert rig.largest_jerk() <= limits.get("max_jerk", np.inf)
    speed = np.abs(cycles.velocities).max()
    assert rig.largest_jump() <= max(JUMP, speed * (1 - factor) * (rig.slowest_delivery() + 0.02))
    # The way was made on the slowed clock, and not by skipping along the curve. The gate may have waited in between.
    way = factor * np.sum(cycles.velocities[1:, 0] * np.diff(cycles.time)) / 1e9
    assert way == pytest.approx(arm.end[0] - arm.start[0], rel=0.005)


@pytest.mark.parametrize("changes", [{}, {"speed_scaling_topic": ""}], ids=["as shipped", "from driver 6.0"])
def test_the_settings_for_a_ur(manager_rig, shared, changes):
    """The controller has the name, the rate and the tolerances that UR's driver gives it."""
    tolerances = {name: {"trajectory": 0.2, "goal": 0.1} for name in UR.limits} | {"stopped_velocity_tolerance": 0.2}
    with makers_rig(manager_rig, shared, UR, {"update_rate": 500, "constraints": tolerances}, **changes) as rig:
        for factor in (1.0, 0.25):
            assert_hurried_goal_is_run_within_the_limits(rig, UR, factor)


def test_the_settings_for_a_franka(manager_rig, shared):
    """At its 1 kHz, but under position commands: mock hardware does not move under efforts."""
    with makers_rig(manager_rig, shared, FRANKA, {"update_rate": 1000}) as rig:
        assert_hurried_goal_is_run_within_the_limits(rig, FRANKA)


GENTLE_JERK = 8.0


@pytest.fixture(scope="module")
def jerk_rig(manager_rig, tmp_path_factory):
    file = tmp_path_factory.mktemp("limits") / "jerk.yaml"
    limits = {name: {"has_jerk_limits": True, "max_jerk": GENTLE_JERK} for name in ARM}
    file.write_text(yaml.safe_dump({"joint_limits": limits}))
    with manager_rig(check_jerk=True, joint_limits=(str(file),)) as rig:
        yield rig


def test_without_check_jerk_the_acceleration_jumps(rig):
    rig.reset(RIGHT)
    reached(rig, *rig.run(plan()))
    assert rig.largest_jerk() > 2 * GENTLE_JERK


@pytest.mark.parametrize("strike", ["none", "cancel", "kill"])
def test_with_check_jerk_the_motion_and_its_braking_keep_the_jerk_limits(jerk_rig, strike):
    rig = jerk_rig
    rig.reset(RIGHT)
    results = rig.run(plan(), getattr(type(rig), strike, None), 0.7)
    if strike == "none":
        reached(rig, *results)
    else:
        assert rig.record().commands[-1, 0] < 1.0
    assert rig.faults() == []
    assert rig.largest_jerk() <= 1.001 * GENTLE_JERK
