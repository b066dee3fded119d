"""auto, cpu and cuda: when the device is used, and what happens when it is missing, wrong or fails."""

import importlib.util
import pickle

import numpy as np
import pytest

from armtd_safety import InputError, PluginError, Trajectory
from armtd_safety._motion.backend import Backend, choice, self_check
from armtd_safety._motion.paper.parameters import Parameters
from armtd_safety._motion.paper.workspace import make_workspace
from armtd_safety._plugins.registry import Registry
from armtd_safety.extend import Step
from support.devices import backend_on, emulated_cupy
from support.paper_chains import by_chain, random_prover

pytestmark = pytest.mark.slow

PROVER = random_prover(np.random.default_rng(3))
STARTS, ENDS = np.random.default_rng(0).uniform(-1, 1, (2, 50, len(PROVER.joint_names)))
FREE = [*map(PROVER.is_free_between, STARTS, ENDS)]


def screens_rightly(backend):
    return backend.screen_edges(PROVER, STARTS, ENDS).tolist() == FREE


@pytest.fixture
def cupy():
    return emulated_cupy()


@pytest.fixture
def all_work_is_large(monkeypatch):
    monkeypatch.setattr(choice, "LARGE_WORK", 1)


def test_cpu_never_touches_the_device(cupy, all_work_is_large):
    backend = backend_on(cupy, "cpu")
    assert screens_rightly(backend)
    assert (backend.used, cupy.log) == ("cpu", [])


def test_auto_takes_the_device_for_large_work_alone(cupy, monkeypatch):
    backend = backend_on(cupy, "auto")
    assert screens_rightly(backend)
    assert (backend.used, cupy.log) == ("cpu", [])
    monkeypatch.setattr(choice, "LARGE_WORK", len(STARTS) * len(PROVER.pairs))
    assert screens_rightly(backend)
    assert backend.used == "cuda (emulator)"


def off_by_a_micron(data):
    """Adds it to every double that is no whole number."""
    if len(data) % 8 == 0:
        numbers = data.view(np.float64)
        with np.errstate(invalid="ignore"):
            numbers[numbers % 1 > 1e-100] += 1e-6
    return data


TROUBLES = {
    "there is no CUDA device": lambda cupy: setattr(cupy.cuda.runtime, "getDeviceCount", lambda: 0),
    "found no usable device: cudaErrorLaunchFailure": lambda cupy: setattr(cupy, "fault", "compile"),
    "failed its check against the CPU on emulator: cudaError": lambda cupy: setattr(cupy, "fault", "launch"),
    "its contacts differ from the CPU's by 1e-06": lambda cupy: setattr(cupy, "tamper", off_by_a_micron),
    "it gave 0 contacts where the CPU gives": lambda cupy: setattr(cupy, "tamper", np.zeros_like),
    "its verdicts differ": lambda cupy: setattr(cupy, "tamper", lambda data: data * (len(data) > 99)),
}


@pytest.mark.parametrize("complaint", TROUBLES)
def test_a_missing_or_wrong_device(cupy, all_work_is_large, complaint):
    TROUBLES[complaint](cupy)
    with pytest.raises(PluginError, match=complaint):
        backend_on(cupy, "cuda")
    backend = backend_on(cupy, "auto")
    assert screens_rightly(backend)
    assert backend.used.startswith("cpu (carried on without the GPU")
    assert complaint in backend.used


@pytest.mark.parametrize("fault", ["allocate", "upload", "launch", "download", "rubbish"])
def test_a_fault_in_mid_run(cupy, all_work_is_large, fault):
    auto, cuda = backend_on(cupy, "auto"), backend_on(cupy, "cuda")
    auto.screen_edges(PROVER, STARTS[:1], ENDS[:1])
    assert auto.used == "cuda (emulator)"
    cupy.fault, cupy.tamper = fault, lambda data: np.full_like(data, 255)
    with pytest.raises(PluginError, match="backend 'cuda' failed in mid-run"):
        screens_rightly(cuda)
    assert screens_rightly(auto)
    assert "failed in mid-run" in auto.used
    calls = len(cupy.log)
    assert screens_rightly(auto)
    assert len(cupy.log) == calls


def test_the_scene_stays_on_the_device_and_a_step_is_one_round_trip(cupy):
    backend, still = backend_on(cupy), np.zeros(len(PROVER.joint_names))
    space = make_workspace(PROVER, Parameters(time_step=0.1))
    curve = Step(STARTS[0], still, still + 0.1, 0.5, 0.5).trajectory(PROVER.joint_names)._curve
    for step in (
        lambda: backend.paper_constraints(space, *by_chain(PROVER, STARTS[0], still, still + 0.1)),
        lambda: backend.contacts(PROVER, *curve, 0.0, (4, 4), None, 0.1, 0.02),
    ):
        step(), step()  # these upload the scene, and size the buffers
        cupy.log.clear()
        step()
        (first, sent), (last, _) = (call for call in cupy.log if call[0] != "launch")
        assert (first, last) == ("upload", "download")
        assert sent < 1500


def test_the_self_check_has_something_to_compare(cupy, monkeypatch):
    compared = {}
    monkeypatch.setattr(self_check, "_compare", lambda what, found, expected: compared.update({what: expected}))
    backend_on(cupy)
    assert len(compared["contacts"]) > 20
    assert len(compared["paper constraints"]) > 20
    assert len(set(compared["verdicts"])) == 2


def test_without_cupy(monkeypatch, all_work_is_large):
    monkeypatch.setattr("armtd_plugins.cuda.find_spec", lambda name: importlib.util.find_spec("no_such_module"))
    with pytest.raises(PluginError, match=r"pip install 'armtd-safety\[cuda\]'"):
        Backend("cuda", Registry())
    backend = Backend("auto", Registry())
    assert screens_rightly(backend)
    assert "CuPy is not installed" in backend.used


def test_bad_input_is_not_blamed_on_the_device(cupy, all_work_is_large):
    with pytest.raises(PluginError, match="no backend 'gpu'"):
        Backend("gpu", Registry())
    backend = backend_on(cupy, "auto")
    with pytest.raises(InputError, match="the edges' ends"):
        backend.screen_edges(PROVER, STARTS, ENDS * np.nan)
    assert backend.used == "cpu"


@pytest.mark.parametrize("threads", [None, 1, 3])
@pytest.mark.parametrize("count", [0, 1, 601])
def test_the_cpus_threads_keep_the_order(threads, count):
    backend, edges = (
        Backend("cpu", Registry()),
        np.resize(np.stack([STARTS, ENDS], axis=1), (count, 2, STARTS.shape[1])),
    )
    expected = np.resize(FREE, count).tolist()
    assert backend.screen_edges(PROVER, edges[:, 0], edges[:, 1], threads).tolist() == expected
    batch = [Trajectory(PROVER.joint_names, edge) for edge in edges]
    assert backend.screen(PROVER, batch, 0.0, threads).tolist() == [*map(PROVER.is_clear, batch)]
    with pytest.raises(InputError, match="threads is 0"):
        backend.screen(PROVER, batch, 0.0, 0)


def test_it_pickles():
    assert screens_rightly(pickle.loads(pickle.dumps(Backend("auto", Registry()))))
