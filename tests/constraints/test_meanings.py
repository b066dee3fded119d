"""What each constraint means, on a turntable with a gimbal whose answers are known by hand."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from armtd_safety import InputError, Robot, Trajectory
from armtd_safety._model.request import Constraints, JointConstraint, OrientationConstraint, PositionConstraint
from armtd_safety._model.scene.world import Movement, Obstacle, World
from armtd_safety._model.shapes import Box, Cone, Mesh, Shape, Sphere
from armtd_safety._motion.constraints import ConstraintQueries

NAMES = ("x", "y", "z")
FREE = math.pi
ROBOT = Robot.from_strings(
    """<robot name="gimbal"><link name="base"/><link name="a"/><link name="b"/><link name="hand"/><link name="echo"/>
    <joint name="x" type="continuous"><parent link="base"/><child link="a"/><axis xyz="1 0 0"/></joint>
    <joint name="y" type="revolute"><parent link="a"/><child link="b"/><axis xyz="0 1 0"/>
      <limit lower="-2" upper="2" velocity="1" effort="1"/></joint>
    <joint name="z" type="continuous"><parent link="b"/><child link="hand"/><axis xyz="0 0 1"/></joint>
    <joint name="twice" type="revolute"><parent link="base"/><child link="echo"/><axis xyz="0 0 1"/>
      <limit lower="-9" upper="9" velocity="9" effort="1"/><mimic joint="y" multiplier="-2" offset="1"/></joint>
    </robot>""",
    '<robot name="gimbal"/>',
)


def constrained(*, error=0.0, world=None, names=NAMES, **kinds):
    return ConstraintQueries(ROBOT, world or World(), names, Constraints(**kinds), np.full(len(names), error))


def oriented(*tolerances, rotation=None, rotation_vector=False, **options):
    desired = np.eye(3) if rotation is None else rotation
    constraint = OrientationConstraint("hand", "base", desired, np.array(tolerances), rotation_vector)
    return constrained(orientations=(constraint,), **options)


def placed(*shapes, frame="base", link="hand", **options):
    """The point one metre along the hand's x."""
    return constrained(positions=(PositionConstraint(link, frame, np.array([1.0, 0, 0]), shapes),), **options)


def at(geometry, *position):
    pose = np.eye(4)
    pose[:3, 3] = position
    return Shape(geometry, pose)


@pytest.mark.parametrize("free", [math.pi, 2 * math.pi, math.inf])
def test_an_upright_cup_may_spin_through_whole_turns(free):
    upright = oriented(0.1, 0.1, free)
    assert upright.holds_between([0.09, -0.09, -7], [-0.09, 0.09, 7])
    assert not upright.holds_between([0.09, 0, -7], [0.101, 0, 7])


def test_a_tolerance_just_under_pi_leaves_a_sliver_and_says_so():
    nearly = oriented(0.1, 0.1, 3.14)
    assert nearly.holds_between([0, 0, -3.139], [0, 0, 3.139])
    violation = nearly.violation(Trajectory(NAMES, [[0, 0, 3], [0, 0, 3.5]]))
    assert "only 3.1416 or more leaves that axis free" in violation.message


def test_the_singular_pose_is_refused_unless_both_outer_angles_are_free():
    over_the_pole = [0, 1.4, 0], [0, 1.7, 0]
    assert not oriented(2.0, FREE, 2.0).holds_between(*over_the_pole)
    assert oriented(FREE, FREE, FREE).holds_between(*over_the_pole)


def test_euler_angles_are_about_the_desired_axes_and_a_rotation_vector_about_the_frames():
    on_its_side = Rotation.from_euler("X", math.pi / 2).as_matrix()
    spun = [math.pi / 2, 0, 1.0]  # about the hand's z, which is the base's -y
    assert oriented(0.1, 0.1, 2, rotation=on_its_side).holds(spun)
    assert not oriented(0.1, 0.1, 2, rotation=on_its_side, rotation_vector=True).holds(spun)
    assert oriented(0.1, 2, 0.1, rotation=on_its_side, rotation_vector=True).holds(spun)


def test_a_rotation_vector_is_proven_through_half_a_turn():
    assert oriented(0.1, 0.1, FREE, rotation_vector=True).holds_between([0.02, 0, 2], [0.02, 0, 4.5])
    assert not oriented(0.1, 0.1, 3.1, rotation_vector=True).holds_between([0, 0, 2], [0, 0, 4.5])


def test_a_break_between_two_points_that_hold_is_found_with_its_time():
    overshoot = Trajectory(NAMES, np.zeros((3, 3)), [0, 1, 2], [[0, 0, 0], [0, 0.2, 0], [0, -1.0, 0]])
    violation = oriented(0.1, 0.1, FREE).violation(overshoot)
    assert abs(overshoot.sample(violation.time)[1]) > 0.1
    assert 'orientation constraint on "hand" is broken at t = 1.' in violation.message
    assert "about y" in violation.message


def test_the_tracking_tube_must_hold_too():
    assert oriented(0.1, 0.1, FREE, error=0.01).holds([0.089, 0, 0])
    assert "within the tracking error" in oriented(0.1, 0.1, FREE, error=0.01).refusal([0.091, 0, 0]).message
    ranged = constrained(joints=(JointConstraint("y", 0.0, 0.1, 0.2),), error=0.01)
    assert [ranged.holds([0, y, 0]) for y in (-0.091, -0.089, 0.189, 0.191)] == [False, True, True, False]


def test_a_path_may_pass_from_one_region_into_another_that_overlaps_it():
    ends = [0, 0, -0.3], [0, 0, 0.3]
    assert placed(at(Box([1, 0.42, 1]), 1, -0.2, 0), at(Box([1, 0.42, 1]), 1, 0.2, 0)).holds_between(*ends)
    assert not placed(at(Box([1, 0.399, 1]), 1, -0.2, 0), at(Box([1, 0.399, 1]), 1, 0.2, 0)).holds_between(*ends)


def moveit_accepts(position, constraint):
    """JointConstraint::decide for a continuous joint."""
    difference = math.remainder(position, math.tau) - math.remainder(constraint.position, math.tau)
    if difference > math.pi:
        difference = math.tau - difference
    elif difference < -math.pi:
        difference += math.tau
    return -constraint.below <= difference <= constraint.above


@given(st.integers(0, 2**32 - 1))
def test_a_continuous_joint_is_compared_modulo_a_turn_and_never_more_loosely_than_in_moveit(seed):
    rng = np.random.default_rng(seed)
    constraint = JointConstraint("z", rng.uniform(-7, 7), *rng.uniform(0, 4, 2))
    ranged = constrained(joints=(constraint,))
    for position in rng.uniform(-10, 10, 20):
        meant = -constraint.below <= math.remainder(position - constraint.position, math.tau) <= constraint.above
        assert ranged.holds([0, 0, position]) == (meant and moveit_accepts(position, constraint))


def test_a_continuous_joint_cannot_cross_to_its_next_turn():
    ranged = constrained(joints=(JointConstraint("z", 0.0, 3.0, 3.0),))
    assert ranged.holds_between([0, 0, 4], [0, 0, 9])
    assert not ranged.holds_between([0, 0, 0], [0, 0, math.tau])


def test_a_tolerance_of_zero_locks_a_joint():
    locked = constrained(joints=(JointConstraint("y", 0.3),))
    assert locked.holds_between([0, 0.3, 0], [1, 0.3, 1])
    assert locked.violation(Trajectory(NAMES, [[0, 0.3, 0], [1, 0.3001, 1]])).joint == "y"


def test_a_mimic_bounds_its_source_and_a_joint_that_stays_put_is_checked_where_it_is():
    lower, upper = constrained(joints=(JointConstraint("twice", 0.0, 1.0, 2.0),)).joint_bounds(
        np.array([-np.inf, -2, -np.inf]), np.array([np.inf, 2, np.inf])
    )
    assert (lower.tolist(), upper.tolist()) == ([-np.inf, -0.5, -np.inf], [np.inf, 1.0, np.inf])
    for position, holds in [(0.45, True), (0.0, False)]:
        still = constrained(
            joints=(JointConstraint("y", 0.5, 0.1, 0.1),), names=("x",), world=World(positions={"y": position})
        )
        assert still.holds([0.0]) == holds


_CORNERS = np.array([[0, 0, 0], [9, 0, 0], [0, 9, 0], [0, 0, 9], [1, 1, 1]]) - 1.0
_OPEN = [[0, 2, 1], [0, 1, 3], [0, 3, 2]]
_CART = World(obstacles=(Obstacle("cart", (), Movement(0.0, np.ones(3))),), frames={"cart": np.eye(4)})


@pytest.mark.parametrize(
    ("constraints", "why"),
    [
        (lambda: constrained(unprovable=("visibility_constraints",)), "visibility_constraints cannot be proven"),
        (lambda: placed(Shape(Cone(9, 9))), "its region is a cone"),
        (lambda: placed(Shape(Mesh(_CORNERS, _OPEN))), "not closed"),
        (lambda: placed(Shape(Mesh(_CORNERS, [*_OPEN, [1, 2, 4], [2, 3, 4], [3, 1, 4]]))), "not convex"),
        (lambda: placed(Shape(Sphere(9)), frame="cart", world=_CART), "moving obstacle"),
    ],
)
def test_what_cannot_be_proven_is_refused_and_named(constraints, why):
    refusing, zero = constraints(), np.zeros(3)
    assert why in refusing.violation(Trajectory(NAMES, [zero])).message
    assert not refusing.holds(zero)
    assert not refusing.holds_between(zero, zero)
    assert refusing.project(zero) is None


def test_unknown_names_are_errors():
    with pytest.raises(InputError, match='unknown joint "w"'):
        constrained(joints=(JointConstraint("w", 0.0),))
    with pytest.raises(InputError, match='unknown link or frame "moon"'):
        placed(Shape(Sphere(1)), frame="moon")
    with pytest.raises(InputError, match='unknown link or frame "foot"'):
        placed(Shape(Sphere(1)), link="foot")


@pytest.mark.parametrize("bad", [math.nan, math.inf, 1e300])
def test_numbers_beyond_the_proof_are_refused(bad):
    for constraints in (
        oriented(1, 1, FREE),
        placed(Shape(Sphere(9))),
        constrained(joints=(JointConstraint("y", 0, 1, 1),)),
    ):
        assert not constraints.holds([0, 0, bad])
        assert not constraints.holds_between([0, 0, 0], [0, 0, bad])
        assert constraints.project([0, 0, bad]) is None


@pytest.mark.parametrize("error", [0.0, 0.01])
@pytest.mark.parametrize("rotation_vector", [False, True])
def test_projection_lands_well_inside_and_stays_there(error, rotation_vector):
    upright = oriented(0.05, 0.05, FREE, error=error, rotation_vector=rotation_vector)
    for q in np.random.default_rng(0).uniform(-1.2, 1.2, (20, 3)):
        projected = upright.project(q)
        assert np.abs(projected[:2]).max() < 0.035
        assert abs(projected[2] - q[2]) < 0.8
        np.testing.assert_allclose(upright.project(projected), projected, atol=1e-6)
