"""Reach sets and collision constraints on random chains, against plain forward kinematics and the certifier."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from armtd_safety._motion.paper import reach_set
from armtd_safety._motion.paper.collision_constraints import make_constraints
from armtd_safety._motion.paper.parameters import Parameters
from armtd_safety._motion.paper.reach_set import compose_frames, outer_bounds, split
from armtd_safety._motion.paper.workspace import make_workspace
from armtd_safety.extend import Step
from support.paper_chains import by_chain, random_prover

CORNERS = np.array([*itertools.product([-0.5, 0.5], repeat=3)])


def random_state(rng, prover):
    joints = len(prover.joint_names)
    return rng.uniform(-1, 1, joints), rng.uniform(-0.6, 0.6, joints), rng.uniform(0.02, 0.3, joints)


def escape(rng, joints, generators=24, error=0.0):
    """How far the links' corners get outside their sliced reach sets, and outside the outer bounds of those."""
    prover = random_prover(rng, joints, obstacles=0, tracking_error=error)
    space = make_workspace(prover, Parameters(time_step=0.05, generators=generators))
    position, velocity, spread = state = random_state(rng, prover)
    frames = compose_frames(space, *by_chain(prover, *state))
    low, high = outer_bounds(space, frames)

    kappa = np.clip(rng.uniform(-2, 2, len(position)), -1, 1)
    motion = Step(position, velocity, kappa * spread, 0.5, 0.5).trajectory(prover.joint_names)
    samples = motion.sample(np.linspace(space.times[:-1], space.times[1:], 5, axis=1))
    samples = samples + error * rng.choice([-1, 1], samples.shape)
    poses = prover.robot.link_poses(dict(zip(prover.joint_names, samples.transpose(2, 0, 1), strict=True)))

    worst = -np.inf
    for box, body in enumerate(prover.bodies[:joints]):
        (shape,) = prover.robot.links[body.name].shapes
        pose = poses[body.name] @ shape.pose
        corners = (CORNERS * shape.geometry.size) @ pose[..., :3, :3].swapaxes(-1, -2) + pose[..., None, :3, 3]
        corners = corners.reshape(space.intervals, -1, 3)
        sets = split(space, frames, np.full(space.intervals, box), np.arange(space.intervals))
        points = sets.sliceable.evaluate(kappa[[joint.column for joint in prover.chain]])
        local = (corners - points[:, None]) @ np.linalg.inv(sets.directions)
        swayed = (points - sets.sliceable.centre[..., 0])[:, None] @ np.linalg.inv(sets.directions)
        excesses = np.abs(local) - sets.buffer[:, None], np.abs(swayed) - sets.sway[:, None]
        excesses += corners - high[box, :, None], low[box, :, None] - corners
        worst = max(worst, *(excess.max() for excess in excesses))
    return worst


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.integers(1, 8), st.sampled_from([1, 8, 24]), st.sampled_from([0.0, 0.01]))
def test_sampled_motions_lie_in_the_sliced_reach_sets(seed, joints, generators, error):
    assert escape(np.random.default_rng(seed), joints, generators, error) <= 1e-12


def test_that_check_fails_if_a_joints_sweep_is_left_out(monkeypatch):
    travel = reach_set.joint_travel
    monkeypatch.setattr(reach_set, "joint_travel", lambda *a: replace(travel(*a), slack=travel(*a).slack / 2))
    assert escape(np.random.default_rng(0), 3) > 1e-4


def test_a_k_that_meets_the_constraints_is_proven_clear():
    verdicts = []
    for rng in map(np.random.default_rng, range(40)):
        prover = random_prover(rng, clearance=rng.choice([0.0, 0.03]), tracking_error=rng.choice([0.0, 0.002]))
        position, velocity, spread = state = random_state(rng, prover)
        space = make_workspace(prover, Parameters(time_step=0.02, obstacle_boxes=4))
        constraints = make_constraints(space, *by_chain(prover, *state))
        for kappa in rng.uniform(-1, 1, (8, len(position))):
            feasible = (constraints.values(kappa[[joint.column for joint in prover.chain]]) >= 0).all()
            step = Step(position, velocity, kappa * spread, 0.5, 0.5)
            verdicts.append((bool(feasible), prover.is_clear(step.trajectory(prover.joint_names))))
    assert (True, False) not in verdicts
    assert verdicts.count((False, False)) > 50
    assert verdicts.count((True, True)) > max(50, 2 * verdicts.count((False, True)))


def test_subgradients_match_differences():
    rows = 0
    for rng in map(np.random.default_rng, range(10)):
        prover = random_prover(rng, obstacles=14)
        space = make_workspace(prover, Parameters(time_step=0.1, obstacle_boxes=2))
        constraints = make_constraints(space, *by_chain(prover, *random_state(rng, prover)))
        kappa = rng.uniform(-1, 1, 6)
        values, slopes = constraints.linearise(kappa)
        differences = [constraints.values(kappa + d) - constraints.values(kappa - d) for d in 1e-7 * np.eye(6)]
        assert values == pytest.approx(constraints.values(kappa))
        assert slopes == pytest.approx(np.transpose(differences) / 2e-7, abs=1e-6)
        rows += len(values)
    assert rows > 100
