"""Leaving a margin and coming back from past a limit: against Coal, and geometry known by hand."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from armtd_safety._model.scene.world import Obstacle, World
from armtd_safety._model.shapes import Box, Sphere
from armtd_safety._proof.tolerances import RECOVERY_SLACK
from support.coal_judge import Cell, pairs_of
from support.gantry import RADIUS, at, cube, gantry, glide, kinds

COAL = 2e-6
WALL = Obstacle("wall", (at(Box([1, 4, 4]), 1.5),))
#: The probe is 5 mm from the wall.
NEAR = 1 - RADIUS - 0.005
MARGINS = {
    "clearance": {"clearance": 0.02},
    "tracking error": {"tracking_error": 0.02},
    "padding": {"world": World(padding={"probe": 0.02})},
}


@pytest.mark.slow
@settings(max_examples=15)
@given(st.integers(0, 2**32 - 1), st.sampled_from([0.0, 0.05]))
def test_each_pair_is_held_to_its_distance_at_the_start_and_no_proven_motion_gets_worse(seed, error):
    cell = Cell(seed, size=0.003, error=error)
    start, pairs = cell.curve.positions[0], pairs_of(cell.prover())
    touching = [pair for pair, d in zip(pairs, cell.distances(pairs, start), strict=True) if d < 1e-3]
    strict = cell.prover(touching, clearance=0.3, recover=True)
    prover, pairs = strict.starting_at(start), pairs_of(strict)
    first, relaxed = cell.distances(pairs, start), prover.required != strict.required
    assert prover.obstruction(type(cell.curve)(cell.names, [start])) is None
    assert relaxed[first < strict.required].all()
    np.testing.assert_array_less((first - RECOVERY_SLACK - COAL)[relaxed], prover.required[relaxed])
    if prover.certify(cell.curve, unfinished=True).collision_free:
        cell.error = 0 * cell.error
        assert (cell.least_distances(pairs)[0] > np.minimum(first - RECOVERY_SLACK, strict.required) - COAL).all()


@pytest.mark.parametrize("margin", MARGINS)
def test_the_arm_may_leave_a_margin_but_not_come_nearer_or_stay(margin):
    out = glide((NEAR, 0), (NEAR, 0.5), (0.5, 0.5))
    refusal = gantry(WALL, **MARGINS[margin]).certify(out)
    assert not refusal
    assert "--recover" in refusal.reason
    prover = gantry(WALL, recover=True, **MARGINS[margin])
    assert prover.certify(out)
    assert prover.certify(glide((NEAR, 0), (NEAR + 0.5 * RECOVERY_SLACK, 0), (0.5, 0)))
    assert "nearer" in prover.certify(glide((NEAR, 0), (NEAR + 1.01 * RECOVERY_SLACK, 0), (0.5, 0))).reason
    stays = glide((NEAR, 0), (NEAR - 0.005, 0))
    assert "must end within the rules" in prover.certify(stays).reason
    assert prover.certify(stays, unfinished=True)


def test_what_is_within_the_rules_at_the_start_stays_so():
    prover = gantry(WALL, at(Sphere(0.1), 0.5, 1), clearance=0.02, recover=True)
    assert kinds(prover.certify(glide((NEAR, 1), (0.62, 1), (0.8, 1)))) == ["clearance"]
    assert kinds(prover.certify(glide((0, 0), (NEAR, 0), (0, 0)))) == ["clearance"]
    assert prover.starting_at([0, 0, 0]) is prover


@pytest.mark.parametrize("obstacle", [WALL.shapes[0], at(cube(), 1.2)])
def test_a_collision_is_never_recovered_from(obstacle):
    prover = gantry(obstacle, clearance=0.02, recover=True)
    assert not prover.certify(glide((1, 0), (0, 0))).collision_free


@pytest.mark.parametrize(("first", "settings"), [(5.02, {}), (-5.02, {}), (5, {"tracking_error": 0.01})])
def test_a_joint_may_come_back_but_go_no_farther_out(first, settings):
    back = glide((first, 0), (first / 2, 0))
    assert "--recover" in gantry(**settings).certify(back).reason
    prover = gantry(recover=True, **settings)
    assert prover.certify(back)
    assert kinds(prover.certify(glide((first, 0), (first * (1 + 4e-6), 0), (first / 2, 0)))) == ["position"]
    assert kinds(prover.certify(glide((first, 0), (first * 0.999, 0)))) == ["position"]
    assert kinds(prover.certify(glide((first, 0), (0, 0), (-first, 0), (0, 0)))) == ["position"]


def test_the_queries_of_a_prover_for_that_start_honour_it_and_do_not_creep():
    strict, start = gantry(WALL, clearance=0.02, recover=True), np.array([NEAR, 0, 0])
    for prover in (strict.starting_at(start), pickle.loads(pickle.dumps(strict.starting_at(start)))):
        assert prover.is_free_between(start, np.zeros(3), prover.margins(0.01, start))
        assert not prover.is_free([NEAR + 1e-3, 0, 0])
        assert not prover.strict.is_free(start)
        creep = glide((NEAR + 0.8 * RECOVERY_SLACK, 0), (NEAR + 1.4 * RECOVERY_SLACK, 0))
        assert not prover.certify(creep, starts_moving=True, unfinished=True)


def test_the_certificate_says_what_was_proven_instead():
    record = gantry(WALL, clearance=0.02, recover=True).certify(glide((NEAR, 0), (0, 0))).to_dict()
    assert record["settings"]["recover"]
    assert record["settings"]["tolerances"]["recovery_slack"] == RECOVERY_SLACK
    assert "The required clearances are kept throughout, but for the pairs and joints named below." in record["proven"]
    assert '"probe" starts inside its margin to "wall", and keeps about 4.71 mm from it.' in record["proven"]
    assert record["clearance"] <= 0.005


def test_it_warns_where_more_than_the_margin_at_the_start_is_given_up():
    out = glide((NEAR, 0), (0, 0))
    assert gantry(WALL, clearance=0.02, recover=True).certify(out).warnings == ()
    (warning,) = gantry(WALL, tracking_error=0.02, recover=True).certify(out).warnings
    assert "4.71 mm from all of it, with no tracking error" in warning
    assert len(gantry(at(cube(), 1.5), clearance=0.02, recover=True).certify(out).warnings) == 1
