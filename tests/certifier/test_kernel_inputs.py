"""The kernel's entry points, given wrong shapes, NaN and huge values: they raise or answer, and never say "clear"."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from armtd_safety import _kernel
from armtd_safety._model.shapes import Sphere
from armtd_safety._proof.collisions import Finding
from support.gantry import at, cube, gantry

ODD = [math.nan, math.inf, -math.inf, 1e308, -1e200, 1e13, 1e9, 1e6, -1e6, 1e4, 5e-324, 1e-160, 0.0, -1.0, 0.5, 64.0]
TREE = _kernel.CoverTree
PROVER = gantry(at(cube(), 0, 1), at(Sphere(0.1), -1))
#: It starts inside the ball, so no spoiling of anything but its first point can make it clear.
CURVE = [np.array([0.0, 1.0]), np.array([[-1.0, 0, 0], [1, 0, 1]]), np.zeros((2, 3)), np.zeros((2, 3))]
LIMITS = np.array(PROVER.limits.table)
_POSE = np.eye(4)[:3].ravel()


def assemble_and_prove(columns, joints, bodies, pairs, required):
    trees = [TREE.mesh(cube().vertices, cube().triangles), TREE.round(0.1, 0.2, True)]
    assembly = _kernel.Assembly(columns, joints, trees, bodies, pairs, required)
    assembly.contacts(*CURVE, 0.0, [2], None, 0.1, 0.1)
    return assembly.prove(*CURVE, 0.0, None, 0.0, 1e-5, 1000, False)


def build_and_prove(make):
    def call(*arguments):
        joints, bodies = CALLS["assembly"][1][1:3]
        tree = make(*arguments)
        assembly = _kernel.Assembly(3, joints, [tree, tree], bodies, np.array([[0, 1]], np.int32), np.zeros(1))
        return assembly.prove(*CURVE, 0.0, None, 0.0, 1e-5, 1000, False)

    return call


def constrain_and_prove(columns, stages, faces, tolerances, ranges, error, control):
    linkage = _kernel.Linkage(columns, stages, np.eye(4), 1.0)
    poses = [
        _kernel.PoseConstraint.position(linkage, [(np.eye(4), faces, 2, 9.0)]),
        *(_kernel.PoseConstraint.orientation(linkage, np.eye(4), tolerances, kind) for kind in (False, True)),
    ]
    failure = _kernel.PathProof(ranges, poses, error).failure(control)
    seeds = control[0]
    moved = _kernel.descend([(pose, 0.5, 0.1) for pose in poses], seeds, -np.ones(3), np.ones(3), 10)
    sides = [pose.sides(seeds, 0.5, 0.1, 1.0).ravel() for pose in poses]
    return *(failure or ()), moved.ravel(), *sides


def prove_batch(*curve):
    return PROVER.assembly.curves_are_clear([curve, curve], 0.0, 1e-5, 1000)


def aim(limits, continuous, plan_time, position, velocity, held_time, waypoints, first, distance):
    envelope = _kernel.Envelope(limits, continuous, plan_time, position, velocity, held_time)
    envelope.accelerations(held_time), envelope.nearest(position)
    path = _kernel.WaypointPath(waypoints)
    path.index = first
    path.ahead(position, distance), path.farthest(position, envelope)
    choice = _kernel.StepChoice(path, envelope, position, True, lambda *_: False, lambda *_: True)
    choice.fastest(), choice.shorter(), choice.rejoining(position, first, distance)
    state, margins = np.array([position, velocity, position]), np.zeros(len(PROVER.pairs))
    rules = limits, continuous, margins, (0.0, 1e-5, 1000, 0.0, 0.0), 0.0, 0.0, plan_time, distance, 0.0
    return PROVER.assembly.cruise(path, state, held_time, *rules, 3).ravel()


def examine(*arguments):
    answer, peaks = PROVER.assembly.examine(*arguments)
    return *answer, *peaks


CALLS = {
    "constraints": (
        constrain_and_prove,
        [
            3,
            np.array([[*_POSE, 1, 0, 0, 1, 0, 1], [*_POSE, 0, 0, 1, 1, 2, 0]], float),
            np.array([[0, 0, 1, 1.0]]),
            np.array([0.1, 0.1, 2.0]),
            np.array([[1, 1, 0, 0, 1, 0.0]]),
            np.full(3, 0.01),
            CURVE[1][None],
        ],
    ),
    "box": (build_and_prove(TREE.box), [0.1, 0.2, 0.3]),
    "hull": (build_and_prove(TREE.hull), [np.tile(cube().vertices, (5, 1))]),
    "distance": (PROVER.assembly.distance_at_ends, [np.zeros((2, 3)), 0, 1.0]),
    "round": (build_and_prove(TREE.round), [0.1, 0.2, False]),
    "mesh": (build_and_prove(TREE.mesh), [cube().vertices, cube().triangles]),
    "cloud": (build_and_prove(TREE.cloud), [cube().vertices, np.full(8, 0.1), True]),
    "assembly": (
        assemble_and_prove,
        [
            3,
            np.array([[-1, 0, 1, *_POSE, 1, 0, 0, 1, 0, 0.01], [0, 2, 0, *_POSE, 0, 0, 1, 1, 0, 0.01]]),
            np.array([[1, *_POSE, 0, 0, 0, 0, 0, 0], [-1, *_POSE, 1, 0.1, 0, 0, 0.1, 0]]),
            np.array([[0, 1]], np.int32),
            np.zeros(1),
        ],
    ),
    "prove": (PROVER.assembly.prove, [*CURVE, 0.0, np.zeros(2), 0.0, 1e-5, 1000, False, True]),
    "examine": (examine, [*CURVE, 0.0, 0.0, 1e-5, 1000, LIMITS]),
    "edge": (PROVER.assembly.edge_is_free, [*CURVE[1], LIMITS, np.zeros(2), 0.0, 1e-5, 1000]),
    "edges": (PROVER.assembly.edges_are_free, [CURVE[1], CURVE[1][::-1].copy(), LIMITS, 0.0, 1e-5, 1000]),
    "curves": (prove_batch, [*CURVE, 0.0]),
    "envelope": (aim, [LIMITS, np.ones(3, bool), 0.2, np.zeros(3), np.zeros(3), 0.1, CURVE[1], 0, 1.0]),
    "step": (_kernel.longest_step, [CURVE[1], np.ones(3, bool)]),
    "contacts": (PROVER.assembly.contacts, [*CURVE, 0.0, [3], np.zeros(2), 0.1, 0.1]),
    "reach": (PROVER.assembly.reach_boxes, [*CURVE, [3]]),
    "peaks": (_kernel.peaks, [*CURVE, LIMITS]),
    "loads": (_kernel.loads, [*CURVE, LIMITS]),
}


def spoiled(rng, value):
    odd = ODD[rng.integers(len(ODD))]
    if not isinstance(value, np.ndarray) or not value.size:
        return [odd, odd, None, "text", [int(rng.integers(-2, 9999))], int(rng.integers(-2, 99)), 2**62][
            rng.integers(7)
        ]
    if rng.random() < 0.3:
        shapes = [value[:0], value[:1], value[..., :-1], value.T, value.ravel(), value[None], np.tile(value, 30), None]
        return shapes[rng.integers(len(shapes))]
    value = value.copy()
    value.flat[rng.integers(value.size)] = odd if value.dtype.kind == "f" else rng.choice([-1, 0, 1, 8, 2**31 - 1])
    return value


@pytest.mark.parametrize("name", CALLS)
@settings(max_examples=30)
@given(st.integers(0, 2**32 - 1))
def test_spoiled_arguments_raise_or_give_numbers(name, seed):
    rng = np.random.default_rng(seed)
    call, good = CALLS[name]
    call(*good)
    for _ in range(10):
        arguments = list(good)
        for index in rng.integers(len(good), size=rng.integers(1, 3)):
            arguments[index] = spoiled(rng, arguments[index])
        try:
            answer = call(*arguments)
        except (TypeError, ValueError):
            continue
        if name == "prove" and np.array_equal(arguments[1][0], CURVE[1][0]):
            assert answer[0] != Finding.CLEAR
        elif name == "edge" and np.array_equal(arguments[0], CURVE[1][0]):
            assert not answer
        assert not np.isnan(np.hstack(answer) if isinstance(answer, tuple) else np.asarray(answer, float)).any()


@pytest.mark.parametrize("bad", [math.nan, math.inf, 1e300])
def test_no_such_configuration_is_free(bad):
    assert not PROVER.is_free(np.array([0, 0, bad]))
    assert not PROVER.is_free_between(np.zeros(3), np.array([0, 0, bad]))
