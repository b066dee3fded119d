"""What is given reaches the proof, is refused, or is named; and the ways to ask agree."""

import re
from dataclasses import replace

import numpy as np
import pytest

from armtd_safety import InputError, Profile, Request, Robot, Trajectory
from armtd_safety._model.request import Constraints, JointConstraint
from armtd_safety._model.scene.world import Attachment, Movement, Obstacle, World
from armtd_safety._model.shapes import Sphere
from armtd_safety._motion.prover import Prover
from support.gantry import NAMES, ROBOT, at, cube, gantry, glide, kinds

_SLIDE = '<axis xyz="1 0 0"/><limit lower="-1" upper="1" velocity="1" acceleration="2" effort="1"/>'
TWINS = Robot.from_strings(
    f"""<robot name="r"><link name="base"/><link name="a"/><link name="c"/>
    <link name="b"><collision><geometry><sphere radius="0.01"/></geometry></collision></link>
    <joint name="lead" type="prismatic"><parent link="base"/><child link="a"/>{_SLIDE}</joint>
    <joint name="twin" type="prismatic"><parent link="base"/><child link="b"/>{_SLIDE}<mimic joint="lead"/></joint>
    <joint name="weld" type="fixed"><parent link="base"/><child link="c"/></joint></robot>""",
    '<robot name="r"/>',
)


def moving_at(**velocities):
    state = {"name": [*NAMES], "position": [0.0] * 3, "velocity": [velocities.get(name, 0.0) for name in NAMES]}
    return Request(start_state={"joint_state": state})


def told(request, **settings):
    return gantry(request=request, world=World(positions=dict.fromkeys(NAMES, 0.0)), **settings)


def late(wait, acceleration):
    """Its lead-in is a T² s³ (1 - s)² / 2, which peaks at 0.01728 a T², and at a speed of 0.0678 a T."""
    rest = np.zeros((2, 3))
    return Trajectory(NAMES, rest, [wait, wait + 0.5], rest, [[0, 0, acceleration], [0, 0, 0]])


def test_the_lead_in_is_held_to_every_limit():
    assert gantry().certify(late(9.7, 1.5))
    (violation,) = gantry().certify(late(10, 1.5)).violations
    assert (violation.kind, "before the first point" in violation.message) == ("velocity", True)
    assert abs(violation.value) == pytest.approx(0.0678 * 15, rel=1e-2)
    jolt = Trajectory(NAMES, np.zeros((2, 3)), [0.01, 1], [[0.009, 0, 0], [0, 0, 0]])
    assert kinds(gantry().certify(jolt)) == ["acceleration"]


def test_a_collision_in_the_lead_in_is_seen_by_every_way_to_ask():
    prover, rest = gantry(at(Sphere(0.01), 0.1)), np.zeros((2, 3))
    swing = Trajectory(NAMES, rest, [3, 3.5], rest, [[1, 0, 0], [0, 0, 0]])
    assert not prover.certify(swing).collision_free
    assert not prover.is_clear(swing)
    assert prover.are_clear([swing, replace(swing, times=[0, 0.5])]) == [False, True]


@pytest.mark.parametrize("points", [1, 2])
def test_a_late_first_point_must_be_where_the_arm_is(points):
    motion = Trajectory(NAMES, [[1, 0, 0]] * points, [6, 7][:points], np.zeros((points, 3)))
    certificate = told(None).certify(motion)
    assert (kinds(certificate), certificate.collision_free, certificate.clearance) == (["wrong_start"], False, 0)
    assert not told(None).is_clear(motion)
    assert gantry(world=World(positions={"x": 1.005, "y": 0, "spin": 2 * np.pi})).certify(motion)
    assert len(gantry().certify(motion).warnings) == 1


def test_a_requests_start_velocity_must_be_the_motions_first():
    braking = Trajectory(NAMES, [[0, 0, 0], [0.25, 0, 0]], [0, 1], [[0.5, 0, 0], [0, 0, 0]])
    certificate = told(moving_at(x=0.5, y=0.03)).certify(braking)
    assert certificate
    assert certificate.to_dict()["settings"]["start_velocity"] == {"x": 0.5, "y": 0.03}
    assert "The motion ends at rest." in certificate.to_dict()["proven"]
    assert kinds(told(moving_at(x=0.04)).certify(braking)) == ["not_at_rest"]
    for other in (moving_at(x=0.48), moving_at(x=0.5, y=0.1), moving_at(y=0.1)):
        assert kinds(told(other).certify(braking)) == ["start_velocity"]
    assert kinds(told(moving_at(x=0.5)).certify(glide((0, 0), (1, 0)))) == ["start_velocity"]
    alone = Prover(ROBOT, World(positions=dict.fromkeys(NAMES, 0.0)), ["y"], request=moving_at(x=0.5))
    assert "does not name it" in alone.certify(Trajectory(["y"], [[0]])).reason


def test_a_moving_arm_swings_on_while_it_waits_for_a_late_first_point():
    """From 0.5 m/s to 0.5 m/s at the same place in 2 s, the cubic goes out by 0.096 m."""
    motion = Trajectory(NAMES, [[0, 0, 0], [0.07, 0, 0]], [2, 2.28], [[0.5, 0, 0], [0, 0, 0]])
    world = World(positions=dict.fromkeys(NAMES, 0.0))
    for x, clear in ((0.11, False), (0.12, True)):
        assert gantry(at(Sphere(0.01), x), world=world, request=moving_at(x=0.5)).certify(motion).certified == clear


def test_a_mimic_joints_own_tracking_bound_counts():
    def certify(end, own, world=None, request=None):
        profile = Profile(tracking_error={"lead": 0.001, "twin": own})
        motion = Trajectory(["lead"], [[0], [end]], [0, 9], [[0], [0]])
        return Prover(TWINS, world or World(), ["lead"], profile, request).certify(motion)

    post = World(obstacles=(Obstacle("post", (at(Sphere(0.01), 0.62),)),))
    assert certify(0.5, 0.099, post).to_dict()["settings"]["tracking_error"] == {"lead": 0.001, "twin": 0.099}
    assert certify(0.5, 0.099, post)
    assert kinds(certify(0.5, 0.101, post)) == ["clearance"]
    assert kinds(certify(0.91, 0.1)) == ["position"]
    with pytest.raises(InputError, match="twin"):
        certify(0.1, 0.1, request=Request(path_constraints=Constraints((JointConstraint("twin", 0, 1, 1),))))


def test_a_command_for_a_fixed_joint_is_refused_or_named():
    prover, rest = Prover(TWINS, World(), ["lead", "weld"]), np.zeros((2, 2))

    def certify(*welds):
        return prover.certify(Trajectory(prover.joint_names, np.column_stack([[0, 0.1], welds]), [0, 9], rest))

    assert certify(0, 0).warnings == ()
    assert "weld is a fixed joint" in certify(0.04, 0.04).warnings[0]
    with pytest.raises(InputError, match='"weld", which is a fixed joint'):
        certify(0, 0.04)


def test_what_is_routine_is_an_assumption_and_the_rest_a_warning():
    motion = glide((0, 0), (1, 0))
    ordinary = gantry().certify(motion)
    assumed = " ".join(ordinary.to_dict()["assumptions"])
    assert ordinary.warnings == ()
    assert 'not proven without check_jerk: "x", "y", "spin"' in assumed
    assert 'not proven without check_torque: "x", "y", "spin"' in assumed
    sagging = Prover(ROBOT, World(), ["x"], Profile(tracking_error={"x": 0.01, "y": 0.01}))
    assert 'does not move them: "y".' in sagging.certify(Trajectory(["x"], [[0]])).to_dict()["assumptions"][-1]

    held = Attachment("part", "probe", (at(Sphere(0.01)),), weight=3.0)
    world, robot = World(attachments=(held,), warnings=("of the world",)), replace(ROBOT, warnings=("of the robot",))
    certificate = gantry(robot=robot, world=world, request=Request(warnings=("of the request",))).certify(motion)
    assert certificate.warnings[:3] == ("of the robot", "of the world", "of the request")
    assert '3 kg of "part"' in certificate.warnings[3]
    assert re.fullmatch(r"<Certificate certified, .* clear; 4 warnings>", repr(certificate))
    no_jerk = Prover(TWINS, World(), ["lead"], Profile(check_jerk=True)).certify(Trajectory(["lead"], [[0]]))
    assert "no joint that moves has a jerk limit" in no_jerk.warnings[0]


def test_what_certify_cannot_call_free_is_not_clear_and_has_no_clearance():
    person = Obstacle("person", (at(Sphere(0.3), 0.5),), Movement(0.0, np.zeros(3), 1e-6))
    for prover, motion in [
        (gantry(person), Trajectory(NAMES, [[0, 0, 0], [1, 0, 0]])),
        (gantry(), glide((0, 0, 0), (0, 0, 4))),
    ]:
        certificate = prover.certify(motion)
        assert (certificate.collision_free, certificate.clearance) == (False, 0)
        assert [prover.is_clear(motion), *prover.are_clear([motion])] == [False, False]
    assert gantry(at(cube())).clearance([0, 0, 0]) <= 0


@pytest.mark.parametrize(
    "motion",
    [
        glide((0, 0), (1.00002, 0), seconds=1.5),
        glide((0, 0), (1 / 3 + 1e-5, 0), seconds=1),
        Trajectory(NAMES, np.zeros((2, 3)), [0, 1], [[0.0100001, 0, 0], [0, 0, 0]]),
    ],
)
def test_no_limit_message_shows_two_equal_numbers(motion):
    violations = gantry().certify(motion).violations
    assert violations
    for violation in violations:
        shown = float(re.search(r"(?:reaches|starts at) (\S+)", violation.message)[1])
        assert abs(shown) > violation.limit
