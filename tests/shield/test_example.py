import runpy
from pathlib import Path

import pytest


@pytest.mark.slow
def test_in_mujoco_a_reckless_policy_hits_boxes_only_without_the_shield():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "shield_policy.py"))
    env, episode = example["BoxesEnv"](), example["episode"]
    declared = example["measured_tracking_error"](env, 2)
    shielded = example["Shielded"](env, declared)
    for seed in range(3):
        guarded = episode(shielded, seed)
        assert (episode(env, seed).touched, guarded.touched, guarded.held_back) == (True, False, True)
        assert guarded.tracking_error <= declared
