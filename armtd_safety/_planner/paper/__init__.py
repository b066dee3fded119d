"""ARMTD as published (Holmes et al., RSS 2020), in plain NumPy. docs/paper.md maps the paper to these files."""

from armtd_safety._planner.paper.method import PaperMethod

__all__ = ["PaperMethod"]
