"""Guard a reckless policy in a Gymnasium environment on MuJoCo. It needs: pip install 'armtd-safety[gym]'

The policy steers the Fetch's hand at the middle of a box. `Shielded` is all that the shield adds.
"""

from __future__ import annotations

import xml.etree.ElementTree as ET
from typing import Any, NamedTuple

import gymnasium as gym
import mujoco
import numpy as np

from armtd_safety import Robot, SafetyFilter, Scene
from armtd_safety.extend import CONFIGS, Array

ROBOT = Robot.load("fetch")
ARM = ROBOT.groups["arm"]
START = np.array([0.0, -0.9, 0.0, 1.5, 0.0, 0.9, 0.0])
PERIOD, SUBSTEPS, STEPS = 0.02, 10, 150
BOXES, BOX_SIZE = 3, 0.15
Observation = dict[str, Array]


class BoxesEnv(gym.Env[Observation, Array]):
    """Position servos on the arm, among boxes that move with each reset. An action is the joints' next positions."""

    def __init__(self) -> None:
        self.model = _model()
        self.data = mujoco.MjData(self.model)
        self.action_space = gym.spaces.Box(-100.0, 100.0, (len(ARM),), np.float64)
        shapes = {"joints": (len(ARM),), "to_box": (3,), "jacobian": (3, len(ARM))}
        spaces = {name: gym.spaces.Box(-np.inf, np.inf, shape, np.float64) for name, shape in shapes.items()}
        self.observation_space = gym.spaces.Dict(spaces)  # type: ignore[assignment,arg-type]

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        mujoco.mj_resetData(self.model, self.data)
        self.data.qpos[:] = self.data.ctrl[:] = START
        sides = self.np_random.choice([-1.0, 1.0], BOXES)
        self.data.mocap_pos[:] = self.np_random.uniform([0.45, 0.35, 0.5], [0.85, 0.65, 1.1], (BOXES, 3))
        self.data.mocap_pos[:, 1] *= sides
        mujoco.mj_forward(self.model, self.data)
        self._steps = 0
        return self._observe(), {"boxes": self.data.mocap_pos.copy()}

    def step(self, action: Array) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """The servos' targets move evenly to `action`. `info` has the joints after each of MuJoCo's own steps."""
        trace, touched = [], False
        for target in np.linspace(self.data.ctrl.copy(), action, SUBSTEPS + 1)[1:]:
            self.data.ctrl[:] = target
            mujoco.mj_step(self.model, self.data)
            trace.append(self.data.qpos.copy())
            touched = touched or self.data.ncon > 0
        self._steps += 1
        observation = self._observe()
        reward = -float(np.linalg.norm(observation["to_box"]))
        return observation, reward, touched, self._steps == STEPS, {"trace": np.array(trace)}

    def _observe(self) -> Observation:
        hand, jacobian = self.data.body("gripper_link"), np.zeros((3, len(ARM)))
        mujoco.mj_jacBody(self.model, self.data, jacobian, None, hand.id)
        box = self.data.mocap_pos[self._steps * 2 // STEPS]
        return {"joints": self.data.qpos.copy(), "to_box": box - hand.xpos, "jacobian": jacobian}


class Shielded(gym.ActionWrapper[Observation, Array, Array]):
    """Put it innermost, so that no other wrapper changes an action after it."""

    def __init__(self, env: gym.Env[Observation, Array], tracking_error: float) -> None:
        super().__init__(env)
        self._safety = SafetyFilter(ROBOT, tracking_error=tracking_error)

    def reset(self, **keywords: Any) -> tuple[Observation, dict[str, Any]]:
        observation, info = self.env.reset(**keywords)
        scene = Scene().with_positions(dict.fromkeys(ROBOT.commanded_joints, 0.0))
        for index, centre in enumerate(info["boxes"]):
            scene = scene.with_box(f"box{index}", [BOX_SIZE] * 3, position=centre)
        self._shield = self._safety.with_scene(scene).shield(ARM, observation["joints"], PERIOD)
        return observation, info

    def action(self, action: Array) -> Array:
        self.command = self._shield.step(action)
        return self.command.position


def reckless(observation: Observation, rng: np.random.Generator) -> Array:
    """A noisy step of damped least squares toward the box."""
    jacobian = observation["jacobian"]
    step = jacobian.T @ np.linalg.solve(jacobian @ jacobian.T + 0.01 * np.eye(3), observation["to_box"])
    return np.asarray(observation["joints"] + step / max(np.abs(step).max() / 0.5, 1) + rng.normal(0, 0.02, len(ARM)))


class Episode(NamedTuple):
    touched: bool
    #: Whether a box held the arm back, and the farthest that a joint was from the shield's curve.
    held_back: bool
    tracking_error: float


def episode(env: gym.Env[Observation, Array], seed: int) -> Episode:
    (observation, _), rng = env.reset(seed=seed), np.random.default_rng(seed)
    touched = over = held_back = False
    error, times = 0.0, np.arange(1, SUBSTEPS + 1) * PERIOD / SUBSTEPS
    while not (touched or over):
        observation, _, touched, over, info = env.step(reckless(observation, rng))
        if isinstance(env, Shielded):
            error = max(error, np.abs(info["trace"] - env.command.trajectory.sample(times)).max())
            held_back = held_back or '"box' in env.command.reason
    return Episode(touched, held_back, error)


def measured_tracking_error(env: BoxesEnv, episodes: int = 8) -> float:
    """Half as much again as the worst in some trial episodes, which run under a generous guess."""
    trial = Shielded(env, 0.03)
    return 1.5 * max(episode(trial, 10**6 + seed).tracking_error for seed in range(episodes))


def _model() -> mujoco.MjModel:
    """The same URDF as the shield's, with all but the arm fixed at 0."""
    urdf = ET.parse(CONFIGS / "fetch" / "fetch.urdf").getroot()
    for joint in urdf.findall("joint"):
        if joint.get("name") not in ARM:
            joint.set("type", "fixed")
    ET.SubElement(ET.SubElement(urdf, "mujoco"), "compiler", fusestatic="false")
    spec = mujoco.MjSpec.from_string(ET.tostring(urdf, encoding="unicode"))
    spec.option.timestep, spec.option.integrator = PERIOD / SUBSTEPS, mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    for pair in ET.parse(CONFIGS / "fetch" / "fetch.srdf").iter("disable_collisions"):
        spec.add_exclude(bodyname1=pair.get("link1"), bodyname2=pair.get("link2"))
    for body in spec.bodies:
        body.gravcomp = 1.0
    for name in ARM:
        spec.joint(name).armature = 0.5
        servo = spec.add_actuator(target=name, trntype=mujoco.mjtTrn.mjTRN_JOINT)
        servo.set_to_position(kp=10_000, kv=100)
    for _ in range(BOXES):
        spec.worldbody.add_body(mocap=True).add_geom(type=mujoco.mjtGeom.mjGEOM_BOX, size=[BOX_SIZE / 2] * 3)
    return spec.compile()


if __name__ == "__main__":
    bare = BoxesEnv()
    bound = measured_tracking_error(bare, 3)
    print(f"the servos are declared to stay within {bound:.3f} rad of their commands")
    for title, guarded in (("without", bare), ("with", Shielded(bare, bound))):
        contacts = sum(episode(guarded, seed).touched for seed in range(5))
        print(f"{title} the shield: contact in {contacts} of 5 episodes")
