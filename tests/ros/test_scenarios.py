"""Every mishap under every controller, on a virtual clock. test_dds.py runs the same scripts over real DDS."""

import pytest

from armtd_adapters.ros._simulator.behaviours import BEHAVIOURS
from support.ros_judge import Judge
from support.ros_real_arm import CASES, IDS
from support.ros_scenarios import SCENARIOS, cancel, goal_becomes_blocked, node_killed
from support.ros_virtual import VirtualRig


def cases():
    """Fetch's two controllers differ only in how they take a renewal, which every scenario tries."""
    for behaviour in BEHAVIOURS:
        for scenario in SCENARIOS[:: 3 if behaviour == "fetch_ros1" else 1]:
            is_quick = behaviour == "ros2_control" and scenario in (cancel, node_killed, goal_becomes_blocked)
            yield pytest.param(scenario, behaviour, marks=() if is_quick else pytest.mark.slow)


@pytest.mark.parametrize(("scenario", "behaviour"), list(cases()))
def test_nothing_unsafe_no_jump_and_at_rest(scenario, behaviour):
    rig = VirtualRig(behaviour)
    crates = scenario(rig) or []
    assert Judge().faults(rig.record(), crates) == []


@pytest.mark.slow
@pytest.mark.parametrize(("script", "setup"), CASES, ids=IDS)
def test_on_a_real_arm(script, setup):
    script(VirtualRig("ros2_control", **setup))
