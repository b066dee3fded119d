"""Files for the command line, about a robot whose answers are known by hand: a 1 m stick that lifts and swings."""

import json
import math
from typing import NamedTuple

import pytest

from armtd_safety._cli.main import main

URDF = """<robot name="stick">
  <link name="base"/><link name="carriage"/>
  <link name="stick"><collision><origin xyz="0.5 0 0"/><geometry><box size="1 0.02 0.02"/></geometry></collision></link>
  <joint name="lift" type="prismatic"><parent link="base"/><child link="carriage"/><axis xyz="0 0 1"/>
    <limit lower="0" upper="0.5" velocity="1" effort="1"/></joint>
  <joint name="swing" type="revolute"><parent link="carriage"/><child link="stick"/><axis xyz="0 0 1"/>
    <limit lower="-2" upper="2" velocity="2" effort="1"/></joint>
</robot>"""
SRDF = '<robot name="stick"><group name="arm"><joint name="lift"/><joint name="swing"/></group></robot>'
LIMIT = {"has_acceleration_limits": True, "max_acceleration": 8.0, "has_jerk_limits": True, "max_jerk": 500.0}
SCRIPT = "<script>alert(1)</script><img src=x onerror=alert(2)>"
#: The stick's far corners swing on a circle of this radius.
REACH = math.hypot(1.0, 0.01)


def box(name, centre, size):
    return {
        "id": name,
        "primitives": [{"type": 1, "dimensions": list(size)}],
        "primitive_poses": [{"position": list(centre), "orientation": [0, 0, 0, 1]}],
    }


def scene(*objects):
    return {"world": {"collision_objects": list(objects)}}


def swing(seconds=2.0):
    """From -0.5 to 0.5 rad on one cubic, which peaks at 1.5 / seconds rad/s."""
    stamps = ({"sec": int(t), "nanosec": round(t % 1 * 1e9)} for t in (0.0, seconds))
    points = [
        {"positions": [0.0, angle], "velocities": [0.0, 0.0], "time_from_start": stamp}
        for angle, stamp in zip((-0.5, 0.5), stamps, strict=True)
    ]
    return {"joint_names": ["lift", "swing"], "points": points}


def request(**extra):
    goal = [{"joint_name": "lift", "position": 0.0}, {"joint_name": "swing", "position": 0.5}]
    return {
        "group_name": "arm",
        "start_state": {"joint_state": {"name": ["lift", "swing"], "position": [0.0, -0.5]}},
        "goal_constraints": [{"joint_constraints": goal}],
        "allowed_planning_time": 1.0,
        **extra,
    }


#: Its near face is at x = 1.05, so the swing passes it by 1.05 - REACH.
NEAR = box("wall", (1.1, 0, 0), (0.1, 0.5, 0.5))
#: In the swing, and low enough to be lifted over.
POST = box("post", (0.8, 0, 0), (0.05, 0.05, 0.1))
#: In the swing, and taller than the lift.
PILLAR = box("pillar", (0.8, 0, 0), (0.05, 0.05, 3.0))


def write(path, document):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(document if isinstance(document, str) else json.dumps(document))
    return path


def write_cell(folder):
    write(folder / "robot" / "stick.urdf", URDF)
    write(folder / "robot" / "stick.srdf", SRDF)
    write(folder / "robot" / "joint_limits.yaml", {"joint_limits": {"lift": LIMIT, "swing": LIMIT}})
    for name, obstacle in {"near": NEAR, "post": POST, "pillar": PILLAR}.items():
        write(folder / f"{name}.json", scene(obstacle))
    write(folder / "swing.json", swing())
    write(folder / "fast.json", swing(0.5))
    write(folder / "request.json", request())


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def armtd(tmp_path, monkeypatch, capfd):
    """Runs a command in a folder that holds the stick's files. Its first argument is split at spaces."""
    write_cell(tmp_path)
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        capfd.readouterr()
        status = main([*line.split(), *map(str, more)])
        return Ran(status, *capfd.readouterr())

    return run
