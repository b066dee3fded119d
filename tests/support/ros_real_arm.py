"""What a real arm does and an ideal one does not, as scripts that run alike on a `VirtualRig` and on a `DdsRig`.

Each judges the controller's commands itself, since under speed scaling they are not the curve that was sent.
"""

import numpy as np
import pytest

from armtd_adapters.ros._results import Code, Status
from armtd_safety import Trajectory
from support.ros_judge import Crate, Judge, Record, broken_renewals
from support.ros_scenarios import ARM, LEFT, PAN_SPEED, RIGHT, on_time, plan, reached, stopped_short

TORSO = "torso_lift_joint"
#: The newest controller, for the arm and for the torso, with a gate that is told nothing of the arm.
CELL = {
    "simulator": {"release": "rolling", "more_controllers": f"torso_controller={TORSO}"},
    "controllers": ("arm_controller", "torso_controller"),
}
#: A UR on Humble, with the settings that the manual gives for it.
UR = {
    "simulator": {"release": "ur_humble"},
    "speed_scaling_topic": "speed_scaling_state_broadcaster/speed_scaling",
    "tracking_error": 0.01,
    "lag": 0.05,
}
SHORT = RIGHT + np.array([1.2, 0, 0, 0, 0, 0.2, 0.3])
SHORT_SECONDS = Trajectory.from_message(plan(RIGHT, SHORT)["trajectory"]).duration


def ready(rig, start=RIGHT, crates=(), others=None, **arm):
    rig.set(**{"speed_factor": 1.0, "lag": 0.0, "position_noise": 0.0, "velocity_noise": 0.0} | arm)
    if rig.release == "rolling":
        rig.set_on_controller(allow_trajectory_replacement=False, interpolation_method="splines")
    rig.reset(start, crates, others)


def check_scaled(rig, end=SHORT):
    """The commands keep to the plan's line, end at rest, and jump no further than the gate says that they did."""
    record = rig.record()
    share = (record.commands[:, 0] - RIGHT[0]) / (end[0] - RIGHT[0])
    assert record.commands == pytest.approx(RIGHT + np.outer(share, end - RIGHT), abs=1e-5)
    assert not np.ptp(record.commands[-5:], axis=0).any()
    assert not [fault for fault in broken_renewals(record) if "was on" not in fault]
    return record


def steady_speed_factor(rig):
    ready(rig, speed_factor=0.4)
    (result,) = rig.run(plan(RIGHT, SHORT))
    reached(rig, result, SHORT)
    assert "40% of the speed" in result.text
    record = check_scaled(rig)
    steps = np.diff(record.commands[:, 0])
    moving = np.flatnonzero(np.abs(steps) > 1e-9)
    # Stamped as at full speed, each renewal would skip 0.6 of the time since the last, and override the slider.
    assert (record.times[moving[-1]] - record.times[moving[0]]) / 1e9 > 0.85 * SHORT_SECONDS / 0.4
    renewed = np.searchsorted(record.times, [time for time, _ in record.goals], "right") - 1
    assert np.abs(np.delete(steps, renewed)).max() <= 0.4 * PAN_SPEED * 0.005 * 1.001
    jumps = np.abs(steps[renewed[1:]] - steps[renewed[1:] - 1])
    assert jumps.max() <= PAN_SPEED * 0.6 * (rig.slowest_delivery() + 0.01)


def changing_speed_factor(rig):
    def slide(rig):
        for factor in (0.7, 0.3, 0.6, 1.0):
            rig.set(speed_factor=factor)
            rig.listen(0.3)

    ready(rig)
    (result,) = rig.run(plan(), slide, 0.5)
    reached(rig, result)
    check_scaled(rig, LEFT)


def crate_at_a_low_speed_factor(rig):
    crate = Crate("crate", (0.75, -0.15, 0.72), (0.2, 0.2, 0.2))
    end = np.array([0.4, 0, 0, 0, 0, 0, 0])
    ready(rig, speed_factor=0.6)
    (result,) = rig.run(plan(RIGHT, end, load=0.6), lambda rig: rig.drop(crate), 0.05)
    on_time(rig, result)
    assert Judge().collisions(rig.record(), [crate]) == []
    reached(rig, result, end)


def pause_and_resume(rig):
    """A crate comes during the pause, within what the controller was holding."""
    crates = []

    def pause(rig):
        rig.set(speed_factor=0.0)
        rig.wait(lambda: rig.record().cancels or rig.has_result(), "the paused goal to be cancelled")
        angle = rig.record().commands[-1, 0] + 0.4
        crates.append(Crate("crate", (0.03 + 0.9 * np.cos(angle), 0.9 * np.sin(angle), 0.72), (0.1, 0.1, 0.2)))
        rig.drop(crates[0])
        rig.wait_for_status("paused")
        rig.listen(0.5)
        rig.set(speed_factor=1.0)

    ready(rig)
    (result,) = rig.run(plan(), pause, 0.9)
    on_time(rig, result)
    assert Judge().collisions(rig.record(), crates) == []
    reached(rig, result)
    assert "paused" in result.text
    assert "'crate'" in result.text
    assert not [fault for fault in broken_renewals(rig.record()) if "cancel" in fault]


def cancel_during_a_pause(rig):
    def pause(rig):
        rig.set(speed_factor=0.0)
        rig.cancel()

    ready(rig)
    (result,) = rig.run(plan(), pause, 0.9)
    stopped_short(rig, result, "cancelled", Status.CANCELED)
    paused_at = rig.record().commands[-1]
    rig.set(speed_factor=1.0)
    rig.listen(1.0)
    assert (rig.record().commands[-1] == paused_at).all()


def speed_factor_over_one(rig):
    ready(rig, speed_factor=1.5)
    stopped_short(rig, *rig.run(plan()), "speed factor")
    assert rig.record().goals == []


def controller_parameters_that_break_the_proof(rig):
    for name, value in {"allow_trajectory_replacement": True, "interpolation_method": "none"}.items():
        ready(rig)
        rig.set_on_controller(**{name: value})
        stopped_short(rig, *rig.run(plan(RIGHT, SHORT)), name)
        assert rig.record().goals == []
    ready(rig)
    stopped_short(rig, *rig.run(plan(RIGHT[:3], SHORT[:3], names=ARM[:3])), "name exactly a controller's joints")
    reached(rig, *rig.run(plan(RIGHT, SHORT)), SHORT)
    assert Judge().faults(rig.record()) == []


def replacement_turned_on_in_mid_motion(rig):
    changed = []

    def change(rig):
        rig.set_on_controller(allow_trajectory_replacement=True)
        changed.append(rig.now())

    ready(rig)
    (result,) = rig.run(plan(load=0.6), change, 0.5)
    stopped_short(rig, result, "allow_trajectory_replacement false")
    # Only a renewal that was on its way by then can have jumped.
    assert sum(time > changed[0] for time, _ in rig.record().goals) <= 1


def noisy_encoders(rig):
    ready(rig, position_noise=0.001, velocity_noise=0.02)
    rig.listen(0.5)
    reached(rig, *rig.run(plan(RIGHT, SHORT)), SHORT)
    reached(rig, *rig.run(plan(SHORT, RIGHT)), RIGHT)
    assert Judge().faults(rig.record()) == []


def lagging_arm(rig):
    ready(rig, lag=0.045)
    reached(rig, *rig.run(plan()))
    assert Judge().faults(rig.record()) == []


def arm_that_lags_more_than_stated(rig):
    ready(rig, lag=0.08)
    (result,) = rig.run(plan())
    on_time(rig, result)
    assert (result.status, result.code) == (Status.ABORTED, Code.PATH_TOLERANCE_VIOLATED), result
    assert "see the parameter lag" in result.text, result


def split(goal, *groups):
    """A goal for each group of its joints, as MoveIt makes them."""
    whole = Trajectory.from_message(goal["trajectory"])
    for names in groups:
        columns = [whole.joint_names.index(name) for name in names]
        q, v, a = (
            None if f is None else f[:, columns] for f in (whole.positions, whole.velocities, whole.accelerations)
        )
        yield {"trajectory": Trajectory(names, q, whole.times, v, a).to_message()}


def torso_move(start, end, seconds):
    return {"trajectory": Trajectory([TORSO], [[start], [end]], [0, seconds], [[0], [0]]).to_message()}


def check_both(rig, crates=()):
    arm, torso = rig.record(), rig.record("torso_controller")
    times, first, second = np.intersect1d(arm.times, torso.times, return_indices=True)
    both = Record([*ARM, TORSO], times, np.hstack([arm.commands[first], torso.commands[second]]), [])
    assert [*Judge().faults(both, crates), *broken_renewals(arm), *broken_renewals(torso)] == []
    return both


def one_plan_on_two_controllers(rig):
    """The arm passes under a beam that it would hit with the torso where that ends, and then over a bench."""
    beam, bench = Crate("beam", (0.1, -0.9, 1.1), (0.6, 0.2, 0.1)), Crate("bench", (0.3, 0.8, 0.7), (0.4, 0.3, 0.1))
    start, end = np.r_[RIGHT, 0.0], np.r_[LEFT, 0.22]
    ready(rig, crates=[beam, bench], others={TORSO: 0.0})
    results = rig.run(list(split(plan(start, end, names=[*ARM, TORSO], load=0.8), ARM, [TORSO])))
    on_time(rig, *results)
    both = check_both(rig, [beam, bench])
    assert [result.succeeded for result in results] == [True, True], results
    assert both.commands[-1] == pytest.approx(end, abs=1e-4)
    assert (np.abs(both.rates(1)[:, [0, -1]]).min(axis=1) > 0.01).any()
    return both


def two_goals_that_collide_only_together(rig):
    """The arm sweeps under a beam, and the torso would lift it into that."""
    beam = Crate("beam", (0.8, 0, 1.02), (0.3, 1.0, 0.1))
    ready(rig, crates=[beam], others={TORSO: 0.0})
    results = rig.run(plan(load=0.6), lambda rig: rig.submit(torso_move(0.0, 0.2, 3.2)), 0.05)
    on_time(rig, *results)
    both = check_both(rig, [beam])
    assert not any("replaced by a new goal" in result.text for result in results), results
    assert np.ptp(both.commands[:, -1]) > 0.02


ON_THE_CELL = [
    steady_speed_factor,
    changing_speed_factor,
    crate_at_a_low_speed_factor,
    pause_and_resume,
    cancel_during_a_pause,
    speed_factor_over_one,
    controller_parameters_that_break_the_proof,
    replacement_turned_on_in_mid_motion,
    noisy_encoders,
    one_plan_on_two_controllers,
    two_goals_that_collide_only_together,
]
ON_THE_UR = [steady_speed_factor, cancel_during_a_pause, lagging_arm, arm_that_lags_more_than_stated]
CASES = [*((script, CELL) for script in ON_THE_CELL), *((script, UR) for script in ON_THE_UR)]
IDS = [f"{script.__name__}-{setup['simulator']['release']}" for script, setup in CASES]
