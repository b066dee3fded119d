import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from armtd_safety import InputError, Robot
from armtd_safety._io.xml import MOST_XML_ELEMENTS
from armtd_safety._model.robot import Mimic
from armtd_safety._model.robot.urdf import MOST_LINKS
from support.robot_files import BOX, LIMIT, SRDF, joint, urdf, write


def read(text):
    return Robot.from_strings(text, SRDF)


def follower(name, source, more=""):
    return f'<link name="{name}_link"/>' + joint(
        name, "arm", f"{name}_link", f'{LIMIT}<mimic joint="{source}" {more}/>'
    )


@given(st.lists(st.floats(-7, 7), min_size=3, max_size=3))
def test_origins_turn_as_scipy_has_it(rpy):
    turn = Rotation.from_euler("xyz", rpy)
    for name, values in (("rpy", rpy), ("quat_xyzw", (2 * turn.as_quat()).tolist())):
        origin = f'<origin xyz="1 2 3" {name}="{" ".join(map(repr, values))}"/>'
        pose = read(urdf(inside=origin + LIMIT)).joints["swing"].origin
        np.testing.assert_allclose(pose[:3], np.c_[turn.as_matrix(), [1, 2, 3]], atol=1e-12)


def test_every_shape_of_a_link_is_kept():
    capsule = '<origin rpy="0 1.5707963267948966 0"/><geometry><capsule radius="0.1" length="1"/></geometry>'
    box, body, *ends = read(urdf(f"{BOX}<collision>{capsule}</collision>")).links["arm"].shapes
    assert box.geometry.size.tolist() == [0.1, 0.2, 0.3]
    assert (body.geometry.radius, body.geometry.length) == (0.1, 1)
    np.testing.assert_allclose([end.pose[:3, 3] for end in ends], [[-0.5, 0, 0], [0.5, 0, 0]], atol=1e-12)


@pytest.mark.parametrize(
    ("inside", "kind", "expected"),
    [
        (LIMIT, "revolute", (-1, 2, 3)),
        (LIMIT, "continuous", (-math.inf, math.inf, 3)),
        (LIMIT + '<safety_controller soft_lower_limit="-0.5" soft_upper_limit="9"/>', "prismatic", (-0.5, 2, 3)),
        (LIMIT + '<safety_controller k_velocity="1"/>', "revolute", (-1, 2, 3)),
        ('<limit upper="1" velocity="0"/>', "revolute", (0, 1, None)),
        ("", "revolute", (-math.inf, math.inf, None)),
    ],
)
def test_limits(inside, kind, expected):
    swing = read(urdf(inside=inside, kind=kind)).joints["swing"]
    assert (swing.lower, swing.upper, swing.velocity) == expected


def test_a_chain_of_mimics_is_folded():
    more = follower("c", "b", 'multiplier="-3" offset="1"') + follower("b", "swing", 'multiplier="2" offset="0.5"')
    assert read(urdf(more=more)).joints["c"].mimic == Mimic("swing", -6, -0.5)


def test_joints_come_after_their_parents_and_axes_are_unit():
    hand = joint("wrist", "arm", "hand", LIMIT + '<axis xyz="0 3 4"/>') + '<link name="hand"/>'
    robot = pickle.loads(pickle.dumps(read(urdf().replace('<link name="base"/>', hand + '<link name="base"/>'))))
    assert (robot.root, list(robot.joints)) == ("base", ["swing", "wrist"])
    assert robot.joints["wrist"].axis.tolist() == [0, 0.6, 0.8]


def test_a_link_with_only_visuals_is_named():
    (warning,) = read(urdf(BOX.replace("collision", "visual"))).warnings
    assert warning.endswith("no collision shape, so nothing guards them: arm")


def test_extensions_and_undeclared_prefixes_load():
    assert read(urdf(BOX + "<contact/>", more='<gazebo><sensor:camera name="c"/></gazebo>')).links["arm"].shapes


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_editors_save_them(tmp_path, encoding):
    text = '\r\n<?xml version="1.0" encoding="utf-8"?>\r\n' + urdf().replace('"arm"', '"épaule"')
    write(tmp_path, {"a.urdf": text.encode(encoding), "a.srdf": SRDF.encode(encoding)})
    assert list(Robot.load(tmp_path).links) == ["base", "épaule"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (urdf(BOX.replace("collision", "colision")), "link 'arm'.*did you mean 'collision'"),
        (urdf(f"<visual>{BOX}</visual>"), "inside another element"),
        (urdf(BOX.replace("<geometry>", '<orign xyz="1 0 0"/><geometry>')), "did you mean 'origin'"),
        (urdf(BOX.replace("box", "ellipsoid")), "<ellipsoid> is not a shape"),
        (urdf(BOX.replace("size", 'scale="2 2 2" size')), "only a mesh"),
        (urdf(BOX.replace("0.1", "-0.1")), "negative"),
        (urdf(BOX.replace("0.1", "nan")), "3 finite numbers"),
        (urdf(BOX.replace("0.1", "0,1")), "3 finite numbers"),
        (urdf("<collision/>"), "no shape"),
        (urdf(inside='<origin xzy="1 0 0"/>'), "'xzy'"),
        (urdf(inside='<origin xyz="1 0 0"/><origin/>'), "2 <origin>"),
        (urdf(inside='<axis xyz="0 0 0"/>'), "joint 'swing': its axis is zero"),
        (urdf(inside='<limit lower="1" upper="0"/>'), "above its upper"),
        (urdf(inside='<limit lowr="1"/>'), "did you mean 'lower'"),
        (urdf(kind="floating"), "virtual joint"),
        (urdf(more='<link name="arm"/>'), "two links"),
        (urdf(more='<link name="loose"/>'), "both have no parent"),
        (urdf(more=joint("back", "arm", "base")), "loop"),
        (urdf(more=joint("again", "base", "arm")), "child of both"),
        (urdf(more=joint("lost", "arm", "nothing")), "'nothing', which does not exist"),
        (urdf(more=follower("b", "nothing")), "mimics 'nothing'"),
        (urdf(more=follower("b", "c") + follower("c", "b")), "mimics itself"),
        (urdf(more="<xacro:hand/>"), "still xacro"),
        (urdf()[:-3], "not well-formed"),
        ("<sdf/>", "starts with <sdf>"),
        ("", "empty"),
        ('<!DOCTYPE robot [<!ENTITY a "b">]>' + urdf(), "XML entity 'a'"),
        pytest.param(urdf(more="<a>" * 200 + "</a>" * 200), "nested", id="deep"),
        pytest.param(urdf(more="<a/>" * MOST_XML_ELEMENTS), "200,000 elements", id="wide"),
        pytest.param(urdf(more="<link/>" * MOST_LINKS), "2,002 links", id="links"),
    ],
    ids=lambda value: value[-30:],
)
def test_nothing_is_passed_over(text, message):
    with pytest.raises(InputError, match=f"the URDF.*{message}"):
        read(text)


@given(st.integers(0, 400), st.integers(0, 12), st.text('<>/" -.0e9nalinkjot', max_size=5))
def test_damaged_text_loads_or_is_refused(at, cut, put):
    text = urdf(inside=LIMIT + '<origin xyz="1 2 3" rpy="0 0 1"/><axis xyz="0 0 1"/>')
    try:
        robot = read(text[:at] + put + text[at + cut :])
    except InputError:
        return
    assert all(np.isfinite(pose).all() for pose in robot.link_poses({}).values())
