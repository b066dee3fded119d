"""The shipped settings for a UR and a Franka, with the descriptions that their drivers would publish."""

from typing import NamedTuple

import numpy as np
import yaml

from armtd_safety import Trajectory
from armtd_safety.extend import CONFIGS
from support.ros_patience import UNHURRIED


def shipped(folder, name):
    return yaml.safe_load((CONFIGS / folder / name).read_text().replace("fr3_joint", "panda_joint"))


class Arm(NamedTuple):
    maker: str
    robot: str
    group: str
    start: list

    @property
    def parameters(self):
        return shipped("ros", f"{self.maker}.yaml")["/**"]["ros__parameters"]

    @property
    def limits(self):
        return self.parameters["robot_description_planning"]["joint_limits"]

    @property
    def end(self):
        return np.add(self.start, np.eye(len(self.start))[0] * 0.8)

    def rig_options(self, shared):
        folder = shared / "robots" / self.robot
        descriptions = {
            "robot_description": next(folder.glob("*.urdf")).read_text().replace('"meshes/', '"package://meshes/'),
            "robot_description_semantic": next(folder.glob("*.srdf")).read_text(),
            "package_paths": [str(folder)],
        }
        rig = {"robot": folder, "group": self.group, "ros_arguments": ("-p", "robot:=''")}
        return self.parameters | descriptions | UNHURRIED | rig

    def hurried_goal(self):
        """The first joint turns far faster than its limits allow."""
        rest = np.zeros((2, len(self.start)))
        return {"trajectory": Trajectory(list(self.limits), [self.start, self.end], [0, 0.5], rest).to_message()}


UR = Arm("ur", "ur5", "manipulator", [0, -1.2, 1.4, -1.77, -1.57, 0])
FRANKA = Arm("franka", "panda", "panda_arm", [0, -0.785, 0, -2.356, 0, 1.571, 0.785])
