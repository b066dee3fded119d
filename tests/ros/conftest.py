from importlib.util import find_spec

import pytest

pytest.register_assert_rewrite("support.ros_scenarios", "support.ros_real_arm")


@pytest.fixture(scope="session")
def dds_rig():
    """The class `DdsRig`, which cannot be imported without ROS."""
    for package in ("rclpy", "control_msgs", "moveit_msgs", "armtd_msgs"):
        if find_spec(package) is None:
            pytest.skip(f"needs the ROS 2 package {package}; run tools/setup_ros.py")
    from support.ros_dds import DdsRig

    return DdsRig
