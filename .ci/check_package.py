"""Install the package as users do, each way into a clean environment outside the checkout, and use it there."""

import json
import os
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = {"armtd_safety", "armtd_plugins", "armtd_adapters"}
#: Files that are not Python: a folder of the checkout, a pattern in it, and where the wheel must have them.
DATA = [
    ("armtd_safety", "py.typed", "armtd_safety"),
    ("armtd_safety", "_kernel.pyi", "armtd_safety"),
    ("armtd_safety", "_native/proof/core/*.hpp", "armtd_safety"),
    ("armtd_safety", "_native/planning/*.hpp", "armtd_safety"),
    ("armtd_safety", "_report/*.css", "armtd_safety"),
    ("configs", "**/*.*", "armtd_safety/configs"),
    ("plugins/armtd_plugins", "cuda/*.cu*", "armtd_plugins"),
]
WHERE = "import numpy; from armtd_safety.extend import CONFIGS; print(numpy.__version__, CONFIGS)"


def run(*command: object, cwd: Path) -> str:
    env = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "VIRTUAL_ENV")}
    done = subprocess.run([str(word) for word in command], cwd=cwd, env=env, capture_output=True, text=True)
    require(done.returncode == 0, f"{' '.join(map(str, command))}\n{done.stdout[-4000:]}{done.stderr[-4000:]}")
    return done.stdout


def require(holds: object, otherwise: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {otherwise}")


def check_contents(wheel: Path) -> None:
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
    tops = {name.split("/")[0] for name in names if ".dist-info/" not in name}
    require(tops == PACKAGES, f"the wheel installs {sorted(tops)}")
    for source, pattern, folder in DATA:
        files = [path for path in (ROOT / source).glob(pattern) if "__pycache__" not in path.parts]
        wanted = {f"{folder}/{path.relative_to(ROOT / source).as_posix()}" for path in files}
        require(wanted and wanted <= names, f"the wheel lacks {sorted(wanted - names) or pattern}")


def check_install(folder: Path, *requirements: object) -> None:
    venv.create(folder, with_pip=True)
    python, armtd = folder / "bin" / "python", folder / "bin" / "armtd"
    run(python, "-m", "pip", "install", "--no-compile", *requirements, cwd=folder)
    numpy, configs = run(python, "-c", WHERE, cwd=folder).split(maxsplit=1)
    demo = Path(configs.strip()) / "demo"
    require(demo.is_relative_to(folder), f"{folder.name} reads its data from {demo}")

    told = run(armtd, "demo", "--report", "demo.html", cwd=folder)
    require("refused: " in told and "replaced: " in told, f"the demo said:\n{told}")
    cell = ("--robot", "fetch", "--scene", demo / "scene.yaml")
    # A filter asks its planner only when ARMTD sticks, but a plan always does.
    for command, given, outcome in (("filter", "plan.yaml", "replaced"), ("plan", "request.yaml", "planned")):
        words = (command, *cell, demo / given, "--planner", "ompl:RRTConnect", "-o", "safe.json", "--json")
        result = json.loads(run(armtd, *words, cwd=folder))
        require(result["outcome"] == outcome and "plugin" not in result["reason"], f"{command}: {result['reason']}")
        run(armtd, "certify", *cell, "safe.json", cwd=folder)
    run(python, "-c", "import armtd_safety._cli.view", cwd=folder)
    print(f"{folder.name}: demo, filter and plan with OMPL ran, on NumPy {numpy}", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch).resolve()
        run(sys.executable, "-m", "build", "--outdir", folder / "dist", ROOT, cwd=folder)
        (wheel,) = folder.glob("dist/*.whl")  # built from the sdist, so it shows that to be whole too
        check_contents(wheel)
        # NumPy 1.26 has no wheels for Python 3.13.
        check_install(folder / "wheel", wheel, "numpy==1.26.*" if sys.version_info < (3, 13) else "numpy")
        check_install(folder / "git", f"git+{ROOT.as_uri()}")


if __name__ == "__main__":
    main()
