"""Zonotopes, rotatotopes and covers, against their definitions and against SciPy."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from armtd_safety._motion.paper.cover import cover
from armtd_safety._motion.paper.rotatotope import Rotatotope
from armtd_safety._motion.paper.zonotope import BETA, Zonotope, half_spaces
from armtd_safety.extend import Balls, Box, Cone, Cylinder, Mesh, Plane, Sphere, Voxels

generators = st.integers(0, 2**32).map(np.random.default_rng)


def holds(zonotope, point):
    """By a linear program over the first set's indeterminates."""
    sides = zonotope.generators[0].reshape(len(zonotope.generators[0]), -1).T
    offset = (point - zonotope.centre[0]).ravel()
    return linprog(np.zeros(sides.shape[1]), A_eq=sides, b_eq=offset, bounds=(-1 - 1e-9, 1 + 1e-9)).status == 0


def test_slicing_by_hand():
    terms = np.array([1.0, 2.0, 3.0, 4.0, 5.0]).reshape(1, 5, 1, 1)
    sliced = Rotatotope(terms, np.array([[0, 0b01, 0b11, 0b10 | BETA, BETA]])).slice(np.array([0.5, -0.2]))
    assert sliced.terms.ravel() == pytest.approx([1 + 2 * 0.5 + 3 * 0.5 * -0.2, 0, 0, 4 * -0.2, 5])
    assert sliced.factors.tolist() == [[0, 0, 0, BETA, BETA]]


@settings(max_examples=30)
@given(generators, st.integers(1, 20))
def test_a_reduced_product_holds_the_products_of_its_members(rng, keep):
    kappa, member = rng.uniform(-1, 1, 3), np.eye(3)
    product = Rotatotope(member[None, None], np.array([[0]]))
    for joint in range(3):
        terms = rng.normal(size=(4, 3, 3)) * np.array([1, 0.3, 0.03, 0.01])[:, None, None]
        member = member @ np.tensordot([1, kappa[joint], *rng.choice([-1, 1], 2)], terms, 1)
        product = product.times(Zonotope(terms[None], np.array([[0, 1 << joint, BETA, BETA]]))).reduce(keep)
        assert product.generators.shape[1] <= keep + 9
    assert holds(product.slice(kappa), member)
    assert not holds(product.slice(kappa), member + 100)


@given(generators)
def test_eval_is_the_centre_of_the_slice_and_its_jacobian_matches_differences(rng):
    factors = rng.integers(1, 16, (5, 12)) | rng.integers(0, 2, (5, 12)) * BETA
    factors[:, 0] = 0
    sets, kappa = Rotatotope(rng.normal(size=(5, 12, 3, 1)), factors), rng.uniform(-1, 1, 4) * rng.integers(0, 2, 4)
    assert sets.evaluate(kappa) == pytest.approx(sets.slice(kappa).centre[..., 0])
    slopes = [(sets.evaluate(kappa + step) - sets.evaluate(kappa - step)) / 2e-6 for step in 1e-6 * np.eye(4)]
    assert sets.jacobian(kappa) == pytest.approx(np.stack(slopes, axis=-1), abs=1e-7)


@given(generators, st.booleans())
def test_half_spaces_are_the_convex_hull(rng, aligned):
    first, second = Rotation.random(2, rng).as_matrix()
    directions, lengths = np.vstack([first, first if aligned else second]), rng.uniform(0.01, 1, 6)
    normals, offsets = half_spaces(directions[None], lengths[None])
    hull = ConvexHull(np.array([*itertools.product([-1, 1], repeat=6)]) * lengths @ directions).equations
    points = rng.normal(size=(200, 3))
    ours = (np.abs(points @ normals[0].T) - offsets[0]).max(axis=1)
    assert ours == pytest.approx((points @ hull[:, :3].T + hull[:, 3]).max(axis=1), abs=1e-9)


def shapes_with_points():
    rng = np.random.default_rng(0)
    unit = rng.normal(size=(3000, 3))
    unit /= np.linalg.norm(unit, axis=1, keepdims=True)
    ring, up = unit[:, :2] / np.linalg.norm(unit[:, :2], axis=1, keepdims=True), rng.uniform(-1, 1, (3000, 1))
    vertices, triangles = rng.normal(size=(20, 3)), rng.integers(0, 20, (30, 3))
    on_mesh = np.einsum("pc,pcx->px", rng.dirichlet([0.3] * 3, 3000), vertices[triangles[rng.integers(0, 30, 3000)]])
    centres, sizes = rng.normal(size=(3000, 3)), rng.uniform(0, 0.2, 3000)
    normal = np.array([0.6, 0.0, 0.8])
    yield Box([1, 2, 0]), np.sign(unit) * [0.5, 1, 0]
    yield Sphere(0.3), 0.3 * unit
    yield Cylinder(0.3, 2), np.hstack([0.3 * ring, up])
    yield Cone(0.3, 2), np.hstack([0.3 * ring * (1 - up) / 2, up])
    yield Mesh(vertices, triangles), on_mesh
    yield Mesh(np.zeros((3, 3)), [[0, 1, 2]]), np.zeros((1, 3))
    yield Balls(centres, sizes), centres + unit * sizes[:, None]
    yield Voxels(centres, sizes), centres + np.sign(unit) * sizes[:, None] / 2
    yield Plane(normal, 0.7), 5 * (centres - np.outer(centres @ normal, normal)) + 0.7 * normal


@pytest.mark.parametrize("most", [1, 8])
@pytest.mark.parametrize(("shape", "points"), [*shapes_with_points()], ids=lambda value: type(value).__name__)
def test_the_boxes_cover_the_shape(shape, points, most):
    axes, centres, halves = cover(shape, most)
    assert 1 <= len(centres) <= most
    assert (np.abs((points[:, None] - centres) @ axes) <= halves + 1e-9).all(axis=2).any(axis=1).all()


def test_two_boxes_leave_the_corner_of_an_l_free():
    cubes = [(x, 0, 0) for x in range(10)] + [(0, y, 0) for y in range(1, 10)]
    _, _, halves = cover(Voxels(cubes, np.ones(19)), 2)
    assert (2 * halves).prod(axis=1).sum() == pytest.approx(19)
