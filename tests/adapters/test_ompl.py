import numpy as np
import pytest
from ompl import base, geometric, util

from armtd_adapters.ompl import MotionValidator, StateChecker, filter_path, solve
from armtd_safety import InputError, Outcome
from support.planar import GOAL, JOINTS, POST, START, along, clearance, motion_clearance, planar_filter


@pytest.fixture(autouse=True)
def _seeded_and_quiet():
    util.setLogLevel(util.LOG_NONE)
    util.RNG.setSeed(1)


def vector_space(size, limit=2.5):
    space = base.RealVectorStateSpace(size)
    space.setBounds(-limit, limit)
    return space


def wrapping_space():
    space = base.CompoundStateSpace()
    space.addSubspace(base.SO2StateSpace(), 1.0)
    space.addSubspace(vector_space(1), 1.0)
    return space


def state(information, q):
    made = information.allocState()
    if isinstance(made, base.CompoundState):
        made[0].value, made[1][0] = map(float, q)
    else:
        made[0:2] = [float(value) for value in q]
    return made


def setup_for(space, start=START, goal=GOAL):
    setup = geometric.SimpleSetup(space)
    setup.setStartAndGoalStates(*(state(setup.getSpaceInformation(), q) for q in (start, goal)))
    return setup


def test_a_bare_setup_gives_a_proven_timed_trajectory():
    result = solve(setup_for(vector_space(2)), planar_filter(POST), JOINTS, 60)
    assert result.certificate.certified
    assert result.trajectory.positions[[0, -1]] == pytest.approx(np.array([START, GOAL]))
    assert motion_clearance(result.trajectory, POST) > 0


def test_the_users_own_blind_checker_is_kept_and_its_path_replaced():
    setup, asked = setup_for(vector_space(2)), []
    setup.setStateValidityChecker(lambda state: asked.append(1) is None)
    setup.setPlanner(geometric.RRT(setup.getSpaceInformation()))
    result = solve(setup, planar_filter(POST), JOINTS, 60)
    assert asked
    assert setup.getPlanner().getName() == "RRT"
    assert result.outcome is Outcome.REPLACED
    assert motion_clearance(result.trajectory, POST) > 0


def test_an_so2_joint_goes_the_short_way_across_pi():
    result = solve(setup_for(wrapping_space(), [3.0, 0.0], [-3.0, 0.0]), planar_filter(), JOINTS, 60)
    assert result.trajectory.positions[-1] == pytest.approx([2 * np.pi - 3.0, 0.0])


def test_a_long_edge_of_a_vector_space_stays_the_long_way_round():
    information = base.SpaceInformation(vector_space(2, 4.0))
    path = geometric.PathGeometric(information)
    for q in ([3.0, 0.0], [-3.0, 0.0]):
        path.append(state(information, q))
    assert filter_path(path, information, planar_filter(), JOINTS).trajectory.positions[-1, 0] == pytest.approx(-3.0)


def test_an_approximate_solution_is_a_rejection():
    setup = setup_for(vector_space(2))
    setup.setPlanner(geometric.RRT(setup.getSpaceInformation()))
    result = solve(setup, planar_filter((0.3, 0.0, 0.05)), JOINTS, 0.1)
    assert (result.outcome, result.trajectory) == (Outcome.REJECTED, None)
    assert "OMPL found no path" in result.reason


def test_the_checks_agree_with_geometry_where_sampling_would_miss_a_pin():
    pin, information = (0.8, 0.0, 0.001), base.SpaceInformation(vector_space(2))
    safety = planar_filter(pin)
    checker, validator = StateChecker(information, safety, JOINTS), MotionValidator(information, safety, JOINTS)
    verdicts = set()
    for edge in np.random.default_rng(0).uniform(-1.2, 1.2, (200, 2, 2)):
        a, b = (state(information, q) for q in edge)
        distance = clearance(along(edge), pin)
        if abs(distance) > 0.003:
            assert validator.checkMotion(a, b) is bool(distance > 0)
            verdicts.add((checker.isValid(a) and checker.isValid(b), bool(distance > 0)))
    assert {(True, True), (True, False)} <= verdicts


@pytest.mark.parametrize(
    ("space", "message"), [(lambda: vector_space(3), "3 dimensions but joint_names has 2"), (base.SO3StateSpace, "SO3")]
)
def test_a_space_that_does_not_fit_is_refused(space, message):
    with pytest.raises(InputError, match=message):
        solve(geometric.SimpleSetup(space()), planar_filter(), JOINTS)


def test_a_setup_without_ends_is_refused():
    with pytest.raises(InputError, match="setStartAndGoalStates"):
        solve(geometric.SimpleSetup(vector_space(2)), planar_filter(), JOINTS)
