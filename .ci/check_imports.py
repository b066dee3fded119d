"""Each part imports only those before it, and no module imports itself by way of others.

Imports inside functions and those for type checking count too.
"""

import sys
from graphlib import CycleError, TopologicalSorter

import grimp

LAYERS = [
    *("_errors", "_version", "_arrays", "_configs", "_text", "_io", "_model", "_proof", "_motion", "_plugins"),
    *("_shield", "_filter", "_report", "_viewer", "_cli", "extend", "__main__", ""),  # the last is the package's front
]

graph = grimp.build_graph("armtd_safety", "armtd_plugins", "armtd_adapters", cache_dir=None)


def imports_of(module: str) -> set[str]:
    """The kernel is no Python file, so grimp takes an import of it for one of the package around it."""
    return {
        other
        for other in graph.find_modules_directly_imported_by(module)
        for found in graph.get_import_details(importer=module, imported=other)
        if not (other == "armtd_safety" and "_kernel" in found["line_contents"])
    }


def layer_of(module: str) -> int:
    package, part, *_ = f"{module}.".split(".")
    if package == "armtd_safety" and part not in LAYERS:
        sys.exit(f"{module} is in no layer; give it its place here and in docs/architecture.md")
    return LAYERS.index(part) if package == "armtd_safety" else len(LAYERS)


imports = {module: imports_of(module) for module in sorted(graph.modules)}
if upward := [f"{a} imports {b}" for a, others in imports.items() for b in others if layer_of(b) > layer_of(a)]:
    sys.exit("\n  ".join(["Against the layers:", *upward]))
try:
    TopologicalSorter(imports).prepare()
except CycleError as error:
    sys.exit(f"An import circle: {' imports '.join(reversed(error.args[1]))}")
print(f"The layers hold, with no import circle, among {len(imports)} modules.")
