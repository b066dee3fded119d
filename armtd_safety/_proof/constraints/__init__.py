"""The proof of path constraints, with the meanings that MoveIt (Jazzy and later) gives them."""

from armtd_safety._proof.constraints.path import PathConstraints

__all__ = ["PathConstraints"]
