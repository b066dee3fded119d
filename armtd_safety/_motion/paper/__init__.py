"""ARMTD as published (Holmes et al., RSS 2020), in plain NumPy. docs/paper.md maps the paper to these files."""
