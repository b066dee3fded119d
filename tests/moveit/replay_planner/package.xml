<?xml version="1.0"?>
<package format="3">
  <name>armtd_replay_planner</name>
  <version>0.1.0</version>
  <description>A MoveIt planner for tests, which returns a stored plan.</description>
  <maintainer email="maintainers@armtd-safety.invalid">The armtd-safety developers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>

  <depend>moveit_core</depend>
  <depend>moveit_msgs</depend>
  <depend>pluginlib</depend>
  <depend>rclcpp</depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
