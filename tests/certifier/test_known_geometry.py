"""The collision proof where the answer is known by hand."""

import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from armtd_safety import InputError, Trajectory
from armtd_safety._model.collision_matrix import CollisionMatrix
from armtd_safety._model.scene.world import Attachment, Movement, Obstacle, World
from armtd_safety._model.shapes import Balls, Box, Cone, Cylinder, Mesh, Plane, Shape, Sphere, Voxels
from support.gantry import NAMES, RADIUS, at, cube, gantry, glide, joined, kinds

PASS = glide((-1, 0), (1, 0))
STAY = glide((0, 0), (0.01, 0))
#: Each reaches exactly 0.1 along -y from its centre, where z = 0.
SOLIDS = {
    "box": Box([0.2, 0.2, 0.2]),
    "sphere": Sphere(0.1),
    "cylinder": Cylinder(0.1, 0.3),
    "mesh": cube(0.2),
    "balls": Balls([[0, 0, 0], [0, 1, 0]], [0.1, 0.3]),
    "voxels": Voxels([[0, 0, 0], [0, 1, 0]], [0.2, 0.4]),
    "plane": Plane([0, 1, 0], -0.1),
}


@pytest.mark.parametrize("far", [0.0, 9000.0])
@pytest.mark.parametrize("name", SOLIDS)
def test_a_graze_is_refused_and_a_miss_by_the_published_tolerance_proven(name, far):
    def passing(gap):
        world = World(base=at(None, far, far).pose)
        return gantry(at(SOLIDS[name], far + 0.123, far + 0.1 + RADIUS + gap), world=world).certify(PASS)

    assert kinds(passing(-1e-5)) == ["collision"]
    assert not passing(0.0).collision_free
    assert 0 < passing(1.01e-4).clearance <= 1.01e-4


@pytest.mark.parametrize("gap", [1e-6, 1e-5])
def test_a_near_miss_is_not_called_a_hit(gap):
    wall = at(Box([4, 0.2, 1]), 0, 0.1 + RADIUS + gap)
    prover = gantry(wall, clearance=1e-3)
    assert kinds(prover.certify(PASS)) == ["clearance"]


@pytest.mark.parametrize("starts_moving", [False, True])
def test_a_near_miss_that_runs_into_a_contact_is_named_at_the_contact(starts_moving):
    approach = glide((0, 0), (0, 0.02))
    prover = gantry(at(Box([4, 0.2, 1]), 0, 0.1 + RADIUS + 0.012), clearance=0.009)
    (hit,) = prover.certify(approach, starts_moving=starts_moving).violations
    assert hit.kind == "collision"
    assert 0.012 - 1e-6 <= approach.sample(hit.time)[1] <= 0.012 + 0.005


@pytest.mark.parametrize(
    "sheet", [Box([0, 1, 1]), Plane([1, 0, 0], 0), Sphere(0), Cone(0, 1), Mesh(np.eye(3) * 0, [[0, 1, 2]])]
)
def test_nothing_is_too_thin_to_hit(sheet):
    certificate = gantry(at(sheet, 0.123), probe=at(Sphere(1e-6))).certify(glide((-5, 0), (5, 0), seconds=1e-6))
    assert not certificate.collision_free


def test_many_turns_of_a_long_rod_are_followed():
    rod = at(Box([3, 1e-3, 1e-3]), 1.5)
    whirl = Trajectory(NAMES, np.zeros((2, 3)), [0, 1], [[0, 0, 400], [0, 0, -400]])
    assert not gantry(at(Sphere(1e-3), 0, -2.999), probe=rod).certify(whirl).collision_free
    assert gantry(at(Sphere(1e-3), 0, -3.002), probe=rod).certify(whirl).collision_free


def _soup(mesh, noise=0.0):
    corners = mesh.vertices[mesh.triangles.ravel()]
    corners = corners + noise * np.random.default_rng(0).uniform(-1, 1, corners.shape)
    return Mesh(corners, np.arange(len(corners)).reshape(-1, 3))


_MIXED = cube().triangles.copy()
_MIXED[::3] = _MIXED[::3, ::-1]
CLOSED = {
    "outward": cube(),
    "inward": Mesh(cube().vertices, cube().triangles[:, ::-1]),
    "mixed winding": Mesh(cube().vertices, _MIXED),
    "unwelded": _soup(cube()),
    "seams that differ in their last bits": _soup(cube(1.0000012), 1e-7),
    "twice over": joined(cube(), cube()),
    "overlapping shells": joined(cube(), cube(0.9, (0.1, 0.1, 0.1))),
    "shells that share a face": joined(cube(), cube(1, (1, 0, 0))),
    "with a fin": Mesh([*cube().vertices, [3, 3, 3]], [*cube().triangles, [6, 7, 8]]),
}


@pytest.mark.parametrize("name", CLOSED)
def test_a_closed_mesh_is_solid_whichever_body_it_is(name):
    assert kinds(gantry(at(CLOSED[name])).certify(STAY)) == ["collision"]
    assert kinds(gantry(at(Sphere(0.01)), probe=at(CLOSED[name])).certify(STAY)) == ["collision"]
    assert not gantry(at(CLOSED[name])).is_free(np.zeros(3))


@pytest.mark.parametrize(
    "guest",
    [
        joined(cube(0.1, (3, 0, 0)), cube(0.1)),
        Balls([[3, 0, 0], [0, 0, 0]], [0, 0]),
        Voxels([[3, 0, 0], [0, 0, 0]], [0.1, 0.1]),
    ],
)
def test_any_one_piece_inside_a_closed_mesh_counts(guest):
    assert kinds(gantry(at(guest), probe=at(cube())).certify(STAY)) == ["collision"]


def test_equal_vertices_are_welded_whatever_lies_within_micrometres_of_them():
    rng, soup = np.random.default_rng(0), _soup(cube())
    for _ in range(50):
        vertices = np.vstack([soup.vertices, soup.vertices + rng.uniform(-3e-6, 3e-6, soup.vertices.shape)])
        order = rng.permutation(len(vertices))
        crowded = Mesh(vertices[order] + rng.uniform(-0.1, 0.1, 3), np.argsort(order)[soup.triangles])
        assert not gantry(at(crowded)).certify(STAY).collision_free


def test_an_open_mesh_and_the_gap_between_two_shells_are_free():
    assert gantry(at(Mesh(cube().vertices, cube().triangles[2:]))).certify(STAY)
    assert gantry(at(joined(cube(1, (0, 0.6, 0)), cube(1, (0, -0.6, 0))))).certify(PASS)


@pytest.mark.parametrize("name", ["box", "sphere", "cylinder", "mesh"])
@pytest.mark.parametrize(("scale", "padding", "reach"), [(1, 0.05, 0.15), (2, 0.05, 0.25), (0.5, -0.05, 0.1)])
def test_scale_and_then_padding_grow_a_link_and_never_shrink_it(name, scale, padding, reach):
    world = World(scale={"probe": scale}, padding={"probe": padding})
    for gap in (-1e-3, 1e-3):
        prover = gantry(at(Plane([0, 1, 0], reach + gap)), probe=at(SOLIDS[name]), world=world)
        assert prover.certify(PASS).certified == (gap > 0)


def test_padding_covers_what_a_link_carries_but_not_the_robot_itself():
    held, stand = (
        Attachment("held", "probe", (at(Sphere(0.1), 0, 1),)),
        Attachment("stand", "base", (at(Sphere(0.1), 0, 1.21),)),
    )
    world = World(attachments=(held, stand), padding={"probe": 0.05})
    assert gantry(at(Plane([0, 1, 0], 1.151)), world=world).certify(PASS)
    assert gantry(at(Plane([0, 1, 0], 1.149)), world=world).certify(PASS).violations[0].bodies == ("held", "thing0")


def test_a_carried_object_may_touch_only_its_touch_links():
    for touch, free in [({"probe"}, True), ({"slide"}, False)]:
        stand = Attachment("stand", "base", (at(Sphere(0.1)),), frozenset(touch))
        assert gantry(world=World(attachments=(stand,))).certify(PASS).certified == free


def test_the_matrix_of_allowed_pairs_agrees_with_the_rule_pair_by_pair():
    for own, *defaults in itertools.product([None, False, True], repeat=3):
        matrix = CollisionMatrix(
            {} if own is None else {frozenset(("probe", "thing0")): own},
            {name: value for name, value in zip(("probe", "thing0"), defaults, strict=True) if value is not None},
        )
        certificate = gantry(at(Sphere(0.1)), world=World(allowed=matrix)).certify(PASS)
        assert certificate.certified == matrix.allows("probe", "thing0")


@pytest.mark.parametrize(
    "settings", [{"clearance": 0.05}, {"object_clearance": {"thing0": 0.05}}, {"tracking_error": 0.05}]
)
def test_a_required_clearance_or_a_tracking_error_is_kept_exactly(settings):
    def passing(gap):
        return gantry(at(Box([0.2, 0.2, 0.2]), 0, 0.1 + RADIUS + gap), **settings).certify(PASS)

    assert kinds(passing(0.0499)) == ["clearance"]
    # The tube's own turn adds a remainder of second order.
    assert passing(0.0502)


def _drifting(shape, observed=0.0, velocity=(0, 0, 0), speed=0.0):
    return Obstacle("cart", (shape,), Movement(observed, np.array(velocity, float), speed))


@pytest.mark.parametrize("epoch", [0.0, 1.8e9])
def test_a_moving_obstacle_is_where_its_clock_puts_it(epoch):
    prover = gantry(_drifting(at(Sphere(0.01), 0, -50), epoch, (0, 10, 0)))
    assert prover.certify(PASS, start_time=epoch).violations[0].time == pytest.approx(5.0, abs=0.01)
    assert prover.certify(PASS, start_time=epoch + 0.2)


def test_a_speed_bound_grows_with_the_age_of_the_observation():
    prover = gantry(_drifting(at(Plane([0, 1, 0], 1.2 + RADIUS)), speed=0.1))
    assert prover.certify(PASS, start_time=1.99)
    assert kinds(prover.certify(PASS, start_time=2.01)) == ["clearance"]
    assert not prover.certify(PASS, start_time=-12.01)


def test_an_arm_at_rest_may_be_reached_but_may_not_move_off_from_inside():
    waits = glide((0, 0), (0, 0), (0.01, 0))
    assert gantry(_drifting(at(cube(), -3), velocity=(1, 0, 0))).certify(waits)
    assert not gantry(_drifting(at(cube(2), -1.2), velocity=(0.1, 0, 0))).certify(waits).collision_free


@pytest.mark.parametrize(("velocity", "acceleration"), [(0.0, 1.5), (-0.01, 0.0), (-0.01, None)])
def test_the_swing_before_a_late_first_point_is_proven_too(velocity, acceleration):
    """A controller joins the resting arm to the first point by a spline, which here swings toward +y."""

    def due_at(wait):
        accelerations = None if acceleration is None else [[0, acceleration, 0], [0, 0, 0]]
        return Trajectory(
            NAMES, [[0, 0, 0], [0, -0.1, 0]], [wait, wait + 0.6], [[0, velocity, 0], [0, 0, 0]], accelerations
        )

    prover = gantry(at(Plane([0, 1, 0], RADIUS + 0.004)))
    assert prover.certify(due_at(0.0)).collision_free
    assert prover.certify(due_at(0.1)).collision_free
    assert not prover.certify(due_at(4.0)).collision_free
    assert "before the first point is due" in prover.certify(due_at(4.0)).reason


def test_a_mirrored_pose_is_no_pose():
    with pytest.raises(InputError, match="rotation"):
        Shape(Sphere(1), np.diag([1.0, 1, -1, 1]))


def test_threads_and_copies_share_one_answer():
    prover = gantry(*(at(cube(0.2), x, 0.115) for x in np.linspace(-1, 1, 9)))
    curves = [glide((-1, y), (1, y / 2)) for y in np.linspace(-0.02, 0.02, 200)]

    def answer(curve, prover=prover):
        certificate = prover.certify(curve)
        return certificate.clearance, certificate.reason

    expected = [answer(curve) for curve in curves]
    assert len({bool(reason) for _, reason in expected}) == 2
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(answer, curves)) == expected
    assert answer(curves[0], pickle.loads(pickle.dumps(prover))) == expected[0]


@pytest.mark.parametrize("error", [0.005, 0.02, 0.2])
def test_points_that_coincide_are_hit_like_one(error):
    cloud, rod = at(Balls([[0, 0.4, 0]] * 2, [0.01] * 2)), at(Box([1, 0.02, 0.02]), 0.01)
    prover = gantry(cloud, probe=rod, tracking_error={"x": 0, "y": 0, "spin": error})
    assert kinds(prover.certify(glide((0, 0, 0), (0, 0, 2)))) == ["collision"]
