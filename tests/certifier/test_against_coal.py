"""The collision proof on random trees, curves and scenes, against Pinocchio and Coal."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from armtd_safety import _kernel
from armtd_safety._model.shapes import Balls, Box, Cone, Cylinder, Mesh, Sphere
from armtd_safety._proof.collisions import Finding
from support.coal_judge import Cell, pairs_of

seeds = st.integers(0, 2**32 - 1)
#: Metres by which Coal's own distances may be off.
COAL = 2e-6
KINDS = {"plain": {}, "slow": {"size": 0.03}, "tube": {"error": 0.05, "size": 0.1}, "moving": {"moving": True}}


def apart(cell, start_time=0.0):
    """A prover that allows the pairs that come near, and the others' least distances with their sampling errors."""
    pairs = pairs_of(cell.prover())
    least, missed = cell.least_distances(pairs, start_time)
    missed = missed + 1e-4 + 5 * cell.error.sum()
    near = least < missed + 1e-3
    return (
        cell.prover([pair for pair, is_near in zip(pairs, near, strict=True) if is_near]),
        least[~near],
        missed[~near],
    )


def proves(prover, curve, margins, start_time=0.0):
    """With none of the margins that the callers add."""
    return prover.assembly.prove(*curve._curve, start_time, margins, 0.0, 1e-6, 10**7, False)[0] == Finding.CLEAR


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=15)
@given(seeds)
def test_no_pair_is_proven_farther_apart_than_it_is_and_all_are_proven_nearly_that_far(kind, seed):
    cell = Cell(seed, **KINDS[kind])
    prover, least, missed = apart(cell, -0.5)
    for pair, distance in enumerate(least):
        margins = np.where(np.arange(len(least)) == pair, distance + COAL, 0.0)
        assert not proves(prover, cell.curve, margins, -0.5), prover.pair_names(pair)
    assert proves(prover, cell.curve, least - missed, -0.5)


@settings(max_examples=15)
@given(seeds)
def test_the_clearance_is_a_lower_bound_and_a_tight_one_is_at_least_half(seed):
    cell = Cell(seed, size=0.1)
    prover, least, missed = apart(cell)
    loose, tight = prover.certify(cell.curve), prover.certify(cell.curve, tight_clearance=True)
    assert loose.collision_free
    assert 0 < loose.clearance <= tight.clearance <= least.min(initial=np.inf) + COAL
    assert tight.clearance >= min((least - missed).min(initial=1.0) / 2, 0.01)


@settings(max_examples=15)
@given(seeds)
def test_a_collision_is_refused_with_a_true_witness(seed):
    cell = Cell(seed, size=0.6)
    prover = cell.prover()
    certificate = prover.certify(cell.curve)
    if cell.least_distances(pairs_of(prover))[0].min() <= 0:
        assert not certificate.collision_free
    for violation in certificate.violations:
        if violation.kind == "collision":
            assert cell.distances([violation.bodies], cell.curve.sample(violation.time))[0] <= COAL


@settings(max_examples=25)
@given(seeds)
def test_exactly_the_pairs_that_move_against_each_other_are_checked(seed):
    cell = Cell(seed)
    before, after = cell.poses(cell.curve.positions[0]), cell.poses(cell.curve.positions[1])
    moved = {
        frozenset((a, b))
        for a, b in itertools.combinations(before, 2)
        if np.abs(np.linalg.inv(before[a]) @ before[b] - np.linalg.inv(after[a]) @ after[b]).max() > 1e-9
    }
    assert sorted(map(sorted, pairs_of(cell.prover()))) == sorted(map(sorted, moved))


def surface_points(geometry):
    corners = np.array(list(itertools.product([-0.5, 0.5], repeat=3)))
    ring = np.array([[np.cos(angle), np.sin(angle), 0] for angle in np.arange(12) * np.pi / 6])
    match geometry:
        case Box():
            return corners * geometry.size
        case Sphere():
            return np.vstack([ring, np.roll(ring, 1, axis=1)]) * geometry.radius
        case Cylinder() | Cone():
            top = np.array([0, 0, geometry.length / 2])
            return np.vstack(
                [ring * geometry.radius - top, ring * geometry.radius * isinstance(geometry, Cylinder) + top]
            )
        case Mesh():
            return geometry.vertices[geometry.triangles.ravel()]
        case Balls():
            return np.vstack(geometry.centres[:, None] + geometry.radii[:, None, None] * ring)
    return np.vstack(geometry.centres[:, None] + geometry.sides[:, None, None] * corners)


@settings(max_examples=25)
@given(seeds, st.sampled_from([0.0, 0.1]), st.sampled_from([2, 30]))
def test_the_reach_sets_hold_every_sampled_point(seed, error, intervals):
    cell = Cell(seed, error=error)
    boxes = cell.prover().reach_sets(cell.curve, intervals)
    shapes = {owner.name: owner.shapes[0] for owner in [*cell.robot.links.values(), *cell.world.attachments]}
    for time, q in zip(*cell.samples(10), strict=True):
        poses = cell.poses(q)
        current = [box for box in boxes if box.start - 1e-12 <= time <= box.end + 1e-12]
        assert current
        for box in current:
            pose = np.linalg.inv(box.pose) @ poses[box.body] @ shapes[box.body].pose
            points = surface_points(shapes[box.body].geometry) @ pose[:3, :3].T + pose[:3, 3]
            assert (np.abs(points) <= box.size / 2 + 1e-9).all()


@settings(max_examples=25)
@given(seeds)
def test_steering_distances_miss_no_near_pair_and_are_within_two_percent_for_convex_shapes(seed):
    cell = Cell(seed)
    prover, q = cell.prover(), cell.curve.positions[0]
    contacts, true = prover.distances([q], 0.3), cell.distances(pairs_of(prover), q)
    assert set(np.flatnonzero(true < 0.29)) <= set(contacts.pair)
    for pair in set(contacts.pair):
        shapes = [prover.bodies[body].geometry for body in prover.pairs[pair]]
        if all(isinstance(shape, Box | Cylinder | Cone) for shape in shapes) and true[pair] > 1e-3:
            assert 0.98 * true[pair] - COAL <= contacts.distance[contacts.pair == pair].min() <= true[pair] + COAL


@settings(max_examples=25)
@given(seeds)
def test_gradients_match_finite_differences(seed):
    """Between balls the distance is smooth. The search stops within 1e-6 of it, which is 0.0014 rad of the normal."""
    cell = Cell(seed, geometry=lambda rng, still=False: Sphere(0.01))
    prover, q = cell.prover(), cell.curve.positions[0]
    pairs, contacts = pairs_of(prover), prover.distances([q], 100.0)
    steps = 1e-6 * np.eye(len(q))
    slopes = np.array([cell.distances(pairs, q + step) - cell.distances(pairs, q - step) for step in steps]).T / 2e-6
    assert sorted(contacts.pair) == list(range(len(pairs)))
    np.testing.assert_allclose(contacts.distance, cell.distances(pairs, q)[contacts.pair], atol=1e-7, rtol=1e-6)
    np.testing.assert_allclose(contacts.gradient, slopes[contacts.pair], atol=4e-3)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=15)
@given(seeds)
def test_every_build_gives_the_same_bits(kind, seed):
    cell = Cell(seed, **KINDS[kind])
    prover = cell.prover()
    answers = []
    try:
        for build in _kernel.builds():
            _kernel.use_build(build)
            verdict = prover.assembly.prove(*cell.curve._curve, 0.0, None, 0.0, 1e-5, 10**6, False)
            answers.append((verdict, [array.tolist() for array in prover.distances(cell.curve.positions, 0.1)]))
    finally:
        _kernel.use_build(_kernel.builds()[0])
    assert len(answers) >= 2
    assert all(answer == answers[0] for answer in answers)
