"""A device's constraints and verdicts are the CPU's, on random arms among obstacles of every kind."""

import gc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from armtd_plugins.cuda import _curves, _session
from armtd_safety import Request, Trajectory
from armtd_safety._model.scene.world import Obstacle, World
from armtd_safety._motion.backend.self_check import ROUNDING
from armtd_safety._motion.paper.collision_constraints import make_constraints
from armtd_safety._motion.paper.parameters import Parameters
from armtd_safety._motion.paper.workspace import make_workspace
from armtd_safety._motion.prover import Prover
from armtd_safety.extend import Mesh, Shape
from support.devices import KINDS, shared_backend
from support.paper_chains import by_chain, random_prover, random_robot
from support.planar import JOINTS, planar_filter

pytestmark = pytest.mark.slow


@pytest.fixture(params=KINDS)
def backend(request):
    return shared_backend(request.param)


def provers(count):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        profile = {"tracking_error": 0.003 * (seed % 2), "clearance": 0.01 * (seed % 3)}
        yield rng, random_prover(rng, 3 + seed % 6, moving=seed % 4 == 0, **profile)


def random_trajectory(rng, prover, kind):
    """Untimed, linear, cubic or quintic, by `kind`."""
    shape = rng.integers(1, 5), len(prover.joint_names)
    positions = rng.uniform(-1, 1, shape[1]) + rng.uniform(-0.2, 0.2, shape)
    if len(positions) > 2 and rng.random() < 0.3:
        positions[1] = positions[0]
    fields = np.cumsum(rng.uniform(0.2, 1, shape[0])), *rng.uniform(-0.5, 0.5, (2, *shape))
    return Trajectory(prover.joint_names, positions, *fields[:kind])


def in_order(rows):
    return rows[np.lexsort((rows[:, 2].round(7), rows[:, 0].round(7), rows[:, 1]))]


def test_the_default_methods_constraints(backend):
    total = 0
    for rng, prover in provers(24):
        for kind in range(4):
            trajectory = random_trajectory(rng, prover, kind)
            parts = rng.integers(0, 6, max(1, len(trajectory.times) - 1)).tolist() if kind else []
            margins = rng.uniform(0, 0.02, len(prover.pairs)) if kind % 2 else None
            query = *trajectory._curve, 0.7 if kind else None, parts, margins, 0.1, 0.02
            found, expected = in_order(backend.contacts(prover, *query)), in_order(prover.assembly.contacts(*query))
            np.testing.assert_allclose(found, expected, rtol=0, atol=ROUNDING)
            total += len(expected)
    assert total > 500


def test_the_paper_methods_constraints(backend):
    total = 0
    for rng, prover in provers(40):
        parameters = Parameters(0.3, 0.6, 0.05, generators=int(rng.choice([1, 7, 24])), obstacle_boxes=3)
        space = make_workspace(prover, parameters)
        position, velocity, spread = rng.uniform(
            [[-1], [-0.6], [0.05]], [[1], [0.6], [0.3]], (3, len(prover.joint_names))
        )
        for state in ((position, velocity, spread), (position, 0 * velocity, 0 * spread + 0.13)):
            state, kappa = by_chain(prover, *state), rng.uniform(-1, 1, len(prover.chain))
            found, expected = backend.paper_constraints(space, *state), make_constraints(space, *state)
            assert (found.pair.tolist(), found.interval.tolist()) == (
                expected.pair.tolist(),
                expected.interval.tolist(),
            )
            for ours, theirs in zip(found.linearise(kappa), expected.linearise(kappa), strict=True):
                np.testing.assert_allclose(ours, theirs, rtol=0, atol=ROUNDING)
            total += len(expected.pair)
    assert total > 500


def test_verdicts_on_trajectories_need_no_help_from_the_cpu(backend, monkeypatch):
    verdicts = []
    for rng, prover in provers(16):
        batch = [random_trajectory(rng, prover, index % 4) for index in range(40)]
        batch = [each for each in batch if len(each.times) > 1]
        expected = [prover.is_clear(each, None, 0.3) for each in batch]
        monkeypatch.setattr(prover, "is_clear", None)
        assert backend.screen(prover, batch, 0.3).tolist() == expected
        verdicts += expected
    assert 100 < sum(verdicts) < len(verdicts) - 100


def test_verdicts_on_edges(backend):
    verdicts = []
    for rng, prover in provers(12):
        starts = rng.uniform(-1.5, 1.5, (60, len(prover.joint_names)))
        ends = starts + rng.normal(size=starts.shape) * rng.choice([0, 0.1, 1], (60, 1))
        expected = [*map(prover.is_free_between, starts, ends)]
        assert backend.screen_edges(prover, starts, ends).tolist() == expected
        verdicts += expected
    assert 100 < sum(verdicts) < len(verdicts) - 100


def test_the_cpu_settles_what_the_device_gives_up_on(backend, monkeypatch):
    monkeypatch.setattr(_curves, "_WORK", 0)
    rng, prover = next(provers(1))
    batch = [random_trajectory(rng, prover, index % 4) for index in range(60)]
    assert backend.screen(prover, batch).tolist() == [*map(prover.is_clear, batch)]
    starts, ends = rng.uniform(-1, 1, (2, 60, len(prover.joint_names)))
    assert backend.screen_edges(prover, starts, ends).tolist() == [*map(prover.is_free_between, starts, ends)]


def test_a_batch_larger_than_one_call_and_one_grid(backend, monkeypatch):
    monkeypatch.setattr(_session, "MOST_BLOCKS", 2)
    rng, prover = next(provers(1))
    starts = rng.uniform(-1, 1, (2500, len(prover.joint_names)))
    expected = [*map(prover.is_free_between, starts, starts + 0.05)]
    assert backend.screen_edges(prover, starts, starts + 0.05).tolist() == expected
    batch = [Trajectory(prover.joint_names, [q, q + 0.05]) for q in starts]
    assert backend.screen(prover, batch).tolist() == [*map(prover.is_clear, batch)]


def test_an_arm_wholly_inside_a_closed_mesh_is_not_clear(backend):
    robot, names = random_robot(np.random.default_rng(1), 2)
    corners = 20 * np.vstack([np.zeros(3), np.eye(3)]) - 3
    edge = np.zeros((1, len(names))), np.full((1, len(names)), 0.1)
    for faces, free in (([[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]], False), ([[0, 2, 1], [0, 1, 3]], True)):
        world = World((Obstacle("shell", (Shape(Mesh(corners, faces)),)),), allowed=robot.allowed)
        assert backend.screen_edges(Prover(robot, world, names), *edge).tolist() == [free]


def test_nothing_to_check(backend):
    robot, names = random_robot(np.random.default_rng(1), 1)
    prover, still = Prover(robot, World(), names), np.zeros(1)
    assert (
        backend.screen(prover, []).shape
        == backend.screen_edges(prover, np.empty((0, 1)), np.empty((0, 1))).shape
        == (0,)
    )
    assert backend.screen_edges(prover, [[0.0]], [[1.0]]).tolist() == [True]
    assert backend.contacts(prover, still, still[None], None, None, None, (), None, 0.1, 0.1).shape == (0, 7)
    rows = backend.paper_constraints(make_workspace(prover, Parameters()), still, still, still + 0.1)
    assert rows.values(still).shape == (0,)


def test_the_device_reads_none_of_the_hosts_memory(backend):
    """The model is freed after its upload. Under ASan, a pointer that still led to it would be caught."""
    rng, prover = next(provers(1))
    starts, ends = rng.uniform(-1, 1, (2, 30, len(prover.joint_names)))
    expected = [*map(prover.is_free_between, starts, ends)]
    device, bounds = backend._device._device, (len(prover.chain), len(prover.pairs))
    model = device.load_model(*prover.assembly.image(), *bounds)
    del prover
    gc.collect()
    curves = np.tile([0.0, 1.0], 30), np.concatenate(np.stack([starts, ends], axis=1)), None, None
    assert (
        device.screen(model, curves, np.full(30, 2), None, np.full(bounds[1], 5e-5), 2e-5) == 0
    ).tolist() == expected


def test_threads_may_share_a_device(backend):
    jobs = [(prover, *rng.uniform(-1, 1, (2, 40, len(prover.joint_names)))) for rng, prover in provers(4)] * 3
    with ThreadPoolExecutor(4) as pool:
        found = [*pool.map(lambda job: backend.screen_edges(*job).tolist(), jobs)]
    assert found == [[*map(prover.is_free_between, starts, ends)] for prover, starts, ends in jobs]


def test_a_batch_keeps_to_the_path_constraints_and_the_position_limits(backend):
    region = {"primitives": [{"type": "box", "dimensions": [4, 1, 1]}], "primitive_poses": [{"position": [0, 0, 0]}]}
    hand = {"link_name": "hand", "constraint_region": region, "weight": 1.0}
    request = Request.from_message({"path_constraints": {"position_constraints": [hand]}})
    prover = planar_filter().prover(JOINTS, request)
    # The hand stays near the x axis; swings away from it; and stays near it, with the elbow past its limit.
    edges = np.array([[[0, 0], [0.2, 0]], [[0, 0], [1.2, 0]], [[0, 2.4], [0, 2.6]]])
    assert backend.screen_edges(prover, edges[:, 0], edges[:, 1]).tolist() == [True, False, False]
    assert backend.screen(prover, [Trajectory(JOINTS, edge) for edge in edges]).tolist() == [True, False, True]
