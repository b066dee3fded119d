"""The kernel's search for waypoints, where its quick checks are wrong."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from armtd_safety._model.robot import Link
from armtd_safety._model.shapes import Box
from armtd_safety.extend import PathSearch
from support.gantry import RADIUS, ROBOT, at, gantry

#: The probe is 1 cm from the robot's own base at both ends, so that pair is left out at first.
PROVER = gantry(robot=replace(ROBOT, links={**ROBOT.links, "base": Link("base", (at(Box([0.2, 0.6, 1])),))}))
START, GOAL = np.array([[-0.12, 0, 0], [0.12, 0, 0]])


def search():
    return PathSearch(PROVER, START, GOAL, PROVER.margins(0.005, START, GOAL), 60.0)


def assert_round_the_base(path):
    assert np.array_equal(path[[0, -1]], [START, GOAL])
    points = np.linspace(path[:-1], path[1:], 500).reshape(-1, 3)[:, :2]
    assert np.linalg.norm(np.maximum(np.abs(points) - [0.1, 0.3], 0), axis=1).min() > RADIUS


@pytest.mark.parametrize("seed", range(3))
def test_the_trees_heed_a_pair_of_links_once_it_has_blocked_a_path(seed):
    tries = search().tries(GOAL, np.full(3, -1.0), np.full(3, 1.0), seed)
    assert_round_the_base(next(path for path in islice(tries, 20) if path is not None))


def test_so_does_shortening():
    path = search().shorten(np.array([START, [-1, 2, 0], [1, 2, 0], GOAL]))
    assert_round_the_base(path)
    assert path[:, 1].max() < 0.6


@pytest.mark.parametrize("path", [np.zeros((1, 3)), np.zeros((2, 2)), np.full((2, 3), np.nan)])
def test_what_is_no_path_is_refused(path):
    with pytest.raises(ValueError, match=r"waypoints|column|finite"):
        search().shorten(path)
