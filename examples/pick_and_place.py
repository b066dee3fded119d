"""Pick a cup off the table, carry it upright past the shelf and put it down, with every leg proven.

Run it from the repository's root. With --view it then shows the whole job in a browser.
"""

import sys

from armtd_safety import Request, Robot, SafetyFilter, Scene, view

LEVEL = [0, 0, 0, 1]
PICK, PLACE = (0.85, -0.4, 0.76), (0.85, 0.4, 0.76)
FINGERS = ["l_gripper_finger_link", "r_gripper_finger_link"]
TILT = {"absolute_x_axis_tolerance": 0.05, "absolute_y_axis_tolerance": 0.05, "absolute_z_axis_tolerance": 3.1416}
UPRIGHT = Request.from_message(
    {"path_constraints": {"orientation_constraints": [{"link_name": "gripper_link", "orientation": LEVEL, **TILT}]}}
)
SETTINGS = {
    "clearance": 0.001,
    # What must touch may sink in by a millimetre, and no more.
    "contacts": {f"cup:{other}": 0.001 for other in ["table", *FINGERS]},
    "tool_speed": {"gripper_link": 0.25},
    "check_torque": True,
}

robot = Robot.load("fetch", max_acceleration=0.5)  # only the fingers have none of their own
scene = (
    Scene.load("configs/demo/scene.yaml")
    .with_positions(robot.named_states["arm", "tucked"])
    .with_cylinder("cup", radius=0.028, length=0.12, position=PICK)
)
legs = {}


def run(name, **goal):
    """Plan one leg from where the scene has the arm, and leave the arm at its end."""
    global scene
    result = legs[name] = SafetyFilter(robot, scene, **SETTINGS).plan(**goal)
    if not result:
        raise SystemExit(f"{name}: {result.reason}")
    motion = result.trajectory
    scene = scene.with_positions(dict(zip(motion.joint_names, motion.positions[-1], strict=True)))
    print(f"{name}: proven, {motion.duration:.1f} s")


def reach(name, place, back=0.0, up=0.0, request=None):
    position = place[0] - back, place[1], place[2] + up
    run(name, group="arm", link="gripper_link", position=position, orientation=LEVEL, request=request)


def fingers(name, opening):
    run(name, goal=dict.fromkeys(robot.groups["gripper"], opening))


reach("approach", PICK, back=0.1)
reach("close in", PICK)
fingers("grasp", 0.0285)
scene = scene.with_attached("cup", "gripper_link", weight=0.4, touch_links=FINGERS)
reach("lift", PICK, up=0.08, request=UPRIGHT)
reach("carry", PLACE, up=0.08, request=UPRIGHT)
reach("place", PLACE, request=UPRIGHT)
scene = scene.with_detached("cup")
fingers("release", 0.05)
reach("retreat", PLACE, back=0.1)

if "--view" in sys.argv:
    shown = view(legs)
    print(f"Open {shown.url}")
    shown.wait()
