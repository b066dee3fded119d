"""The public names for authors of plugins and adapters."""

from armtd_safety._certifier.prover import Prover
from armtd_safety._configs import CONFIGS
from armtd_safety._filter.upstream import waypoints_of
from armtd_safety._formats.documents import load_document
from armtd_safety._formats.messages import fill_message, message_to_dict
from armtd_safety._model.arrays import Array
from armtd_safety._model.shapes import Balls, Box, Cone, Cylinder, Mesh, Plane, Shape, Sphere, Voxels
from armtd_safety._planner.follower import Follower
from armtd_safety._planner.program import Program
from armtd_safety._planner.step import Step
from armtd_safety._plugins.offer import Unavailable
from armtd_safety._plugins.query import Planner, Query

__all__ = [
    "CONFIGS",
    "Array",
    "Balls",
    "Box",
    "Cone",
    "Cylinder",
    "Follower",
    "Mesh",
    "Plane",
    "Planner",
    "Program",
    "Prover",
    "Query",
    "Shape",
    "Sphere",
    "Step",
    "Unavailable",
    "Voxels",
    "fill_message",
    "load_document",
    "message_to_dict",
    "waypoints_of",
]
