"""For tests in which no time-out is to bite, however busy the machine."""

import numpy as np

UNHURRIED = {
    "delivery_time": 1.5,
    "controller_timeout": 20.0,
    "joint_state_timeout": 10.0,
    "sensor_timeout": 20.0,
    "scene_timeout": 30.0,
    "patience": 120.0,
}


def run_and_strike(rig, goal, strike):
    """Strikes once the arm has begun to move. The goals are so slow that a late strike is still in time."""

    def watch(rig):
        commands = rig.record().commands  # just after a reset there are none
        if len(commands) and np.ptp(commands[:, 0]) > 0.005:
            rig.on_tick = None
            strike(rig)

    rig.on_tick = watch
    (result,) = rig.run(goal)
    assert rig.on_tick is None, result
    return result
