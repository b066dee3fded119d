"""Tool speeds and efforts on random trees of joints, against Pinocchio's velocities and inverse dynamics."""

import re

import numpy as np
import pinocchio
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from armtd_safety import Robot, SafetyFilter, Trajectory
from support.trees import dense_times, random_curve, random_tree, spline, words

SEEDS = st.integers(0, 2**32 - 1)


def massive_tree(rng, most=7):
    def inertial(link):
        root = rng.normal(size=(3, 3)) * 0.1
        second = root @ root.T
        (xx, xy, xz), (_, yy, yz), (_, _, zz) = (np.trace(second) * np.eye(3) - second).tolist()
        return (
            f'<inertial><origin xyz="{words(rng.uniform(-0.2, 0.2, 3))}" rpy="{words(rng.uniform(-3, 3, 3))}"/>'
            f'<mass value="{rng.uniform(0.1, 5)}"/>'
            f'<inertia ixx="{xx}" ixy="{xy}" ixz="{xz}" iyy="{yy}" iyz="{yz}" izz="{zz}"/></inertial>'
        )

    return random_tree(rng, int(rng.integers(1, most + 1)), inertial)


def truth(tree, names, states, tool):
    """At each state: the tool's speed, and each effort that has a limit, in the order of the robot's joints."""
    model, data = tree.model, tree.model.createData()
    drives = {name: (name, 1.0, 0.0) for name in names}
    drives |= {name: drive for name, drive in tree.mimics.items() if drive[0] in names}
    held = {name: offset for name, (_, _, offset) in tree.mimics.items()}
    index = {name: model.joints[model.getJointId(name)].idx_v for name in drives}
    speeds, efforts = [], []
    for state in zip(*states, strict=True):
        q, (v, a) = [], np.zeros((2, model.nv))
        for name, joint in zip(list(model.names)[1:], list(model.joints)[1:], strict=True):
            value = held.get(name, 0.0)
            if name in drives:
                source, k, offset = drives[name]
                value, v[joint.idx_v], a[joint.idx_v] = (k * row[names.index(source)] for row in state)
                value += offset
            q += [np.cos(value), np.sin(value)] if joint.nq == 2 else [value]
        tau = pinocchio.rnea(model, data, np.array(q), v, a)
        own = {name: tau[index[name]] for name in drives}
        own |= {name: sum(k * tau[index[j]] for j, (s, k, _) in drives.items() if s == name) for name in names}
        efforts.append([own[name] for name in tree.robot.joints if name in own])
        pinocchio.forwardKinematics(model, data, np.array(q), v)
        speeds.append(np.linalg.norm(pinocchio.getFrameVelocity(model, data, model.getFrameId(tool)).linear))
    return np.array(speeds), np.array(efforts)


def random_case(seed, samples=40):
    rng = np.random.default_rng(seed)
    tree = massive_tree(rng)
    names = [name for name in tree.names if name == "j1" or rng.random() < 0.85]
    tool = str(rng.choice([*tree.robot.links][1:]))
    curve = random_curve(rng, names, rng.uniform(-2, 2, len(names)), 10 ** rng.uniform(-2, 0))
    states = [spline(curve)(dense_times(curve, samples), order) for order in range(3)]
    return tree, tool, curve, states, *truth(tree, names, states, tool)


def dynamics_for(tree, tool, curve):
    return SafetyFilter(tree.robot, tool_speed={tool: 1.0}, check_torque=True).prover(curve.joint_names).dynamics


@given(SEEDS)
@settings(max_examples=40)
def test_each_state_agrees_with_pinocchio(seed):
    tree, tool, curve, states, speeds, efforts = random_case(seed, samples=3)
    dynamics = dynamics_for(tree, tool, curve)
    assert dynamics.torque_shares(*states) == pytest.approx(efforts, abs=1e-8)
    assert dynamics.speed_shares(*states[:2]).max(axis=1, initial=0) == pytest.approx(speeds, abs=1e-10)


@given(SEEDS)
@settings(max_examples=20)
def test_the_loads_enclose_every_sample_and_are_tight(seed):
    tree, tool, curve, _, speeds, efforts = random_case(seed, samples=100)
    peaks = np.column_stack([speeds, np.abs(efforts).max(axis=1)]).reshape(2, -1, 2).max(axis=1)
    loads = dynamics_for(tree, tool, curve).loads(curve)
    assert (loads >= peaks - 1e-12).all()
    assert (loads <= 1.01 * peaks + 0.002).all()


@given(SEEDS)
@settings(max_examples=40)
def test_one_long_interval_encloses_every_sample(seed):
    """With no halving the remainders carry the whole bound, so leaving one out shows."""
    rng = np.random.default_rng(seed)
    tree = massive_tree(rng, most=3)
    names, tool = [*tree.names], [*tree.robot.links][-1]
    start, rate = rng.uniform(-2, 2, (2, len(names))) * [[1], [10 ** rng.uniform(-1, 1)]]
    bend = rng.uniform(-3, 3, len(names)) * rng.integers(2)
    span = 10 ** rng.uniform(-1.5, 0) / np.abs(rate).max()
    curve = Trajectory(names, [start, start + rate * span + bend * span**2 / 2], [0, span], [rate, rate + bend * span])
    curve = random_curve(rng, names, start, span, 2) if rng.random() < 0.3 else curve
    states = [spline(curve)(dense_times(curve, 15), order) for order in range(3)]
    speeds, efforts = truth(tree, names, states, tool)
    speed, _, _, effort, _, _ = dynamics_for(tree, tool, curve)._peaks(curve, 1e29, 1.0, False)[0]
    assert speed >= speeds.max() - 1e-12
    assert effort >= np.abs(efforts).max() - 1e-12


@given(SEEDS)
@settings(max_examples=15)
def test_a_thousandth_over_is_refused_and_one_percent_to_spare_is_not(seed):
    tree, tool, curve, _, speeds, efforts = random_case(seed, samples=100)
    limits = {name: {"has_acceleration_limits": True, "max_acceleration": 1e3} for name in [*tree.names, *tree.mimics]}
    for room, refused in ((0.999, True), (1.01, False)):
        limit = max(float(np.abs(efforts).max()) * room, 1e-3)
        urdf = re.sub('effort="1"', f'effort="{limit!r}"', tree.robot.description.urdf)
        robot = Robot.from_strings(urdf, '<robot name="tree"/>', limits)
        safety = SafetyFilter(robot, tool_speed={tool: max(speeds.max() * room, 1e-4)}, check_torque=True)
        kinds = {violation.kind for violation in safety.certify(curve).violations}
        assert ("torque" in kinds) == (refused and limit > 1e-3)
        assert ("tool_speed" in kinds) == (refused and speeds.max() * room > 1e-4)
