"""The built-in planners, solvers and back ends. They register through the same hooks as any other plugin."""
