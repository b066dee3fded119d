"""Random branching robots, and Pinocchio's and SciPy's account of how they move."""

from dataclasses import dataclass

import numpy as np
import pinocchio
from scipy.interpolate import BPoly
from scipy.spatial.transform import Rotation

from armtd_safety import Robot, Trajectory


def words(values):
    return " ".join(repr(float(value)) for value in np.ravel(values))


def random_pose(rng, reach=0.3):
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = Rotation.from_quat(rng.normal(size=4)).as_matrix(), rng.uniform(-reach, reach, 3)
    return pose


@dataclass
class Tree:
    """`names` are the joints that can be commanded. Pinocchio is told of no mimic: `mimics` does that by hand."""

    robot: Robot
    model: pinocchio.Model
    names: tuple
    mimics: dict

    def poses(self, positions, links):
        """Each of `links` in the root link, as 4 x 4, for a mapping of joint positions."""
        values = dict(positions)
        values.update({name: k * values.get(source, 0.0) + b for name, (source, k, b) in self.mimics.items()})
        q = []
        for name, joint in zip(list(self.model.names)[1:], list(self.model.joints)[1:], strict=True):
            value = values.get(name, 0.0)
            q += [np.cos(value), np.sin(value)] if joint.nq == 2 else [value]
        data = self.model.createData()
        pinocchio.framesForwardKinematics(self.model, data, np.array(q))
        return [data.oMf[self.model.getFrameId(link)].homogeneous.copy() for link in links]

    @staticmethod
    def of(robot):
        names = tuple(name for name, joint in robot.joints.items() if joint.kind != "fixed" and not joint.mimic)
        return Tree(robot, pinocchio.buildModelFromXML(robot.description.urdf), names, {})


def random_tree(rng, count=7, collision=lambda link: ""):
    """Links l0 to l`count`, joined by joints of every kind. `collision` gives the XML inside a link."""
    links = "".join(f'<link name="l{index}">{collision(index)}</link>' for index in range(count + 1))
    joints, names, mimics = [], [], {}
    for index in range(1, count + 1):
        name, axis = f"j{index}", rng.normal(size=3)
        kind = rng.choice(["revolute", "continuous", "prismatic", "fixed"], p=[0.45, 0.2, 0.25, 0.1])
        kind = "revolute" if index == 1 else kind
        parent = index - 1 if rng.random() < 0.75 else rng.integers(index)
        mimic = ""
        if kind != "fixed" and names and rng.random() < 0.2:
            mimics[name] = source, k, b = str(rng.choice(names)), rng.uniform(-2, 2), rng.uniform(-0.3, 0.3)
            mimic = f'<mimic joint="{source}" multiplier="{k!r}" offset="{b!r}"/>'
        elif kind != "fixed":
            names.append(name)
        joints.append(
            f'<joint name="{name}" type="{kind}"><parent link="l{parent}"/><child link="l{index}"/>'
            f'<origin xyz="{words(rng.uniform(-0.3, 0.3, 3))}" rpy="{words(rng.uniform(-3, 3, 3))}"/>'
            f'<axis xyz="{words(axis / np.linalg.norm(axis))}"/>'
            f'<limit lower="-50" upper="50" velocity="100" effort="1"/>{mimic}</joint>'
        )
    urdf = f'<robot name="tree">{links}{"".join(joints)}</robot>'
    limits = {name: {"has_acceleration_limits": True, "max_acceleration": 1000.0} for name in [*names, *mimics]}
    robot = Robot.from_strings(urdf, '<robot name="tree"/>', limits)
    return Tree(robot, pinocchio.buildModelFromXML(urdf), tuple(names), mimics)


def random_curve(rng, names, centre, size, points=3):
    """Lines, cubics or quintics that wander about `size` from `centre`."""
    fields = [size * rng.uniform(-1, 1, (points, len(names))) * scale for scale in (1, 3, 10)][: rng.integers(1, 4)]
    return Trajectory(names, centre + fields[0], np.cumsum([0, *rng.uniform(0.3, 1, points - 1)]), *fields[1:])


def spline(trajectory):
    """The controller's curve, by SciPy."""
    fields = [f for f in (trajectory.positions, trajectory.velocities, trajectory.accelerations) if f is not None]
    values = np.stack(fields, axis=1)
    origin = values[:-1] * (np.arange(len(fields)) == 0)[:, None]
    spans, orders = np.diff(trajectory.times)[:, None], range(len(fields))
    # SciPy is slow to fit many segments, so it fits one to each unit end condition, and the rest is linear.
    units = np.eye(2 * len(fields)).reshape(-1, 2, len(fields))
    basis = np.hstack([BPoly.from_derivatives([0, 1], unit).c for unit in units])
    ends = [side[:, order] * spans**order for side in (values[:-1] - origin, values[1:] - origin) for order in orders]
    return BPoly(np.tensordot(basis, ends, 1) + origin[:, 0], trajectory.times)


def dense_times(trajectory, per_segment=30):
    """From each segment's start to just before its end."""
    times = trajectory.times
    return (times[:-1, None] + np.diff(times)[:, None] * np.linspace(0, 1 - 1e-9, per_segment)).ravel()
