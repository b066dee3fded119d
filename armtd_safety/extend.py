"""The public names for authors of plugins and adapters."""

from armtd_safety._arrays import Array, whole_turns
from armtd_safety._configs import CONFIGS
from armtd_safety._io.bags import read_bag
from armtd_safety._io.clouds import read_points
from armtd_safety._io.documents import load_document
from armtd_safety._io.messages import fill_message, message_to_dict
from armtd_safety._model.scene.self_filter import points_near
from armtd_safety._model.scene.world import World
from armtd_safety._model.shapes import Balls, Box, Cone, Cylinder, Mesh, Plane, Shape, Sphere, Voxels
from armtd_safety._motion.armtd.follower import Follower
from armtd_safety._motion.armtd.program import Program
from armtd_safety._motion.armtd.step import Step
from armtd_safety._motion.armtd.stepper import quickest_stop
from armtd_safety._motion.goals.inverse_kinematics import inverse_kinematics
from armtd_safety._motion.paths import PathSearch
from armtd_safety._motion.prover import Prover
from armtd_safety._motion.repair.waypoints import waypoints_of
from armtd_safety._plugins.offer import Unavailable
from armtd_safety._plugins.query import Planner, Query
from armtd_safety._shield.shield import Command, Shield

__all__ = [
    "CONFIGS",
    "Array",
    "Balls",
    "Box",
    "Command",
    "Cone",
    "Cylinder",
    "Follower",
    "Mesh",
    "PathSearch",
    "Plane",
    "Planner",
    "Program",
    "Prover",
    "Query",
    "Shape",
    "Shield",
    "Sphere",
    "Step",
    "Unavailable",
    "Voxels",
    "World",
    "fill_message",
    "inverse_kinematics",
    "load_document",
    "message_to_dict",
    "points_near",
    "quickest_stop",
    "read_bag",
    "read_points",
    "waypoints_of",
    "whole_turns",
]
