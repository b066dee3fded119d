"""A weightless 1 m stick that swings in a vertical plane, with loads whose efforts are known by hand."""

import math

import numpy as np
import pytest
import trimesh

from armtd_safety import InputError, Request, Robot, SafetyFilter, Scene, Trajectory

WEIGHTLESS = '<inertial><mass value="0"/><inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0"/></inertial>'
HOLD = Trajectory(["swing"], [[0.0]], [0.0], [[0.0]])
#: One cubic, which peaks at 1.5 rad/s in its middle.
SWING = Trajectory(["swing"], [[-0.5], [0.5]], [0.0, 1.0], [[0.0], [0.0]])
CUBE = trimesh.creation.box([0.2, 0.4, 0.6])


def stick(inertial=WEIGHTLESS, effort=50):
    return Robot.from_strings(
        f"""<robot name="stick"><link name="base"/><link name="tip"/>
        <link name="stick">{inertial}<collision><geometry><sphere radius="0.01"/></geometry></collision></link>
        <joint name="swing" type="continuous"><parent link="base"/><child link="stick"/><axis xyz="0 1 0"/>
          <limit velocity="9" acceleration="99" effort="{effort}"/></joint>
        <joint name="end" type="fixed"><parent link="stick"/><child link="tip"/><origin xyz="1 0 0"/></joint>
        </robot>""",
        '<robot name="stick"/>',
    )


def holding(weight, **shapes):
    shapes = shapes or {"primitives": [{"type": "sphere", "dimensions": [1e-4]}]}
    shapes.setdefault("mesh_poses" if "meshes" in shapes else "primitive_poses", [{"position": [0, 0, 0]}])
    held = {"link_name": "tip", "weight": weight, "object": {"id": "part", "header": {"frame_id": "tip"}, **shapes}}
    return Scene.from_message({"robot_state": {"attached_collision_objects": [held]}})


def mesh(triangles):
    return {
        "meshes": [
            {"vertices": CUBE.vertices.tolist(), "triangles": [{"vertex_indices": t} for t in triangles.tolist()]}
        ]
    }


def test_a_load_that_cannot_be_held_names_the_joint():
    assert SafetyFilter(stick(), holding(5.09), check_torque=True).certify(HOLD)
    (violation,) = SafetyFilter(stick(), holding(5.1), check_torque=True).certify(HOLD).violations
    assert (violation.kind, violation.joint, violation.value) == ("torque", "swing", pytest.approx(5.1 * 9.81))
    assert "going slower cannot help" in violation.message


@pytest.mark.parametrize(
    ("shapes", "inertia"),
    [
        ({"primitives": [{"type": "sphere", "dimensions": [0.5]}]}, 1 + 0.4 * 0.25),
        ({"primitives": [{"type": "box", "dimensions": [0.2, 0.4, 0.6]}]}, 1 + (0.04 + 0.36) / 12),
        ({"primitives": [{"type": "cylinder", "dimensions": [0.6, 0.2]}]}, 1 + (3 * 0.04 + 0.36) / 12),
        ({"primitives": [{"type": "cone", "dimensions": [0.6, 0.2]}]}, 1 + 0.15**2 + 0.15 * 0.04 + 3 * 0.36 / 80),
        (mesh(CUBE.faces), 1 + (0.04 + 0.36) / 12),
        (mesh(CUBE.faces[:, ::-1]), 1 + (0.04 + 0.36) / 12),
        (mesh(CUBE.faces[1:]), 1 + (0.04 + 0.36) / 12),
        (
            {
                "primitives": [{"type": "sphere", "dimensions": [radius]} for radius in (1e-3, 2e-3)],
                "primitive_poses": [{"position": [x, 0, 0]} for x in (0, 1)],
            },
            (1 + 8 * 4) / 9,
        ),
    ],
)
def test_a_weight_is_spread_through_its_shapes(shapes, inertia):
    dynamics = SafetyFilter(stick(), holding(2.0, **shapes), check_torque=True).prover(["swing"]).dynamics
    still, pushed = 50 * dynamics.torque_shares([[0.0], [0.0]], 0.0, [[0.0], [1.0]])[:, 0]
    assert pushed - still == pytest.approx(2 * inertia, rel=1e-5)


@pytest.mark.parametrize(
    ("robot", "words"),
    [
        ({"inertial": ""}, "none for stick"),
        ({"effort": 0}, "effort limit for joint"),
        ({"inertial": "<inertial/>"}, "stick"),
    ],
)
def test_what_is_missing_is_an_error_only_when_it_is_needed(robot, words):
    assert SafetyFilter(stick(**robot), tool_speed={"tip": 2}).certify(SWING)
    with pytest.raises(InputError, match=words):
        SafetyFilter(stick(**robot), check_torque=True).certify(SWING)


def test_a_load_with_no_weight_is_named():
    (warning,) = SafetyFilter(stick(), holding(0.0), check_torque=True).certify(HOLD).warnings
    assert '"part"' in warning


@pytest.mark.parametrize("name", ["tip", "part"])
def test_a_tool_speed_is_proven_between_the_points(name):
    assert SafetyFilter(stick(), holding(1), tool_speed={name: 1.501}).certify(SWING)
    (violation,) = SafetyFilter(stick(), holding(1), tool_speed={name: 1.499}).certify(SWING).violations
    assert (violation.kind, violation.value, violation.time) == (
        "tool_speed",
        pytest.approx(1.5, 1e-3),
        pytest.approx(0.5, 0.1),
    )


def test_an_object_is_capped_where_its_shapes_are():
    far = {"primitives": [{"type": "sphere", "dimensions": [0.01]}] * 2}
    far["primitive_poses"] = [{"position": [x, 0, 0]} for x in (0, 1)]
    (violation,) = SafetyFilter(stick(), holding(1, **far), tool_speed={"part": 2}).certify(SWING).violations
    assert violation.value == pytest.approx(3, 1e-3)


@pytest.mark.parametrize("link", ["tip", ""])
def test_the_lower_of_the_requests_and_the_profiles_caps_holds(link):
    for own, asked in ((1.4, 9), (9, 1.4)):
        request = Request.from_message({"max_cartesian_speed": asked, "cartesian_speed_limited_link": link})
        (violation,) = SafetyFilter(stick(), tool_speed={"tip": own}).certify(SWING, request=request).violations
        assert violation.limit == 1.4


def test_a_misspelt_tool_is_an_error():
    with pytest.raises(InputError, match="did you mean 'tip'"):
        SafetyFilter(stick(), tool_speed={"tipp": 1}).certify(SWING)


def test_the_swing_to_a_late_first_point_is_capped_too():
    late = Trajectory(["swing"], [[0.0], [0.01]], [12.0, 12.2], np.zeros((2, 1)), [[1.5], [-1.5]])
    assert [
        violation.kind for violation in SafetyFilter(stick(), tool_speed={"tip": 0.5}).certify(late).violations
    ] == ["tool_speed"]


def test_a_load_is_heaviest_between_the_points():
    over = Trajectory(["swing"], [[-math.pi / 2], [math.pi / 2 - 0.1]], [0.0, 60.0], np.zeros((2, 1)))
    assert not SafetyFilter(stick(), holding(5.11), check_torque=True).certify(over)
    assert SafetyFilter(stick(), holding(5.08), check_torque=True).certify(over)
