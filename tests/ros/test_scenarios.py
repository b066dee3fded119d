"""Every mishap under every controller, on a virtual clock. test_dds.py runs the same scripts over real DDS."""

import pytest

from armtd_adapters.ros._simulator.behaviours import BEHAVIOURS
from support.ros_judge import Judge
from support.ros_scenarios import SCENARIOS
from support.ros_virtual import VirtualRig


@pytest.mark.parametrize("behaviour", BEHAVIOURS)
@pytest.mark.parametrize("scenario", SCENARIOS)
def test_nothing_unsafe_no_jump_and_at_rest(scenario, behaviour):
    rig = VirtualRig(behaviour)
    crates = scenario(rig) or []
    assert Judge().faults(rig.record(), crates) == []
