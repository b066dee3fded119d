# The gate for a Universal Robots arm under ur_robot_driver, with ur_moveit_config. See docs/first-run.md.
#   armtd ros --ros-args --params-file ur.yaml
# The robot comes from the driver's robot_description and move_group's robot_description_semantic.
/**:
  ros__parameters:
    # From driver 6.0 this is joint_trajectory_controller, which reports its own factor: then drop speed_scaling_topic.
    controllers: [scaled_joint_trajectory_controller]
    speed_scaling_topic: speed_scaling_state_broadcaster/speed_scaling

    # Values to start from, for a servo that lags by about 35 ms. `armtd ros measure` prints your arm's.
    lag: 0.06
    tracking_error: 0.01
    position_noise: 0.0002
    rest_speed: 0.02

    # A UR's URDF has no acceleration limits. These are ur_moveit_config's, and must be no looser than MoveIt's.
    robot_description_planning:
      joint_limits:
        shoulder_pan_joint: {has_acceleration_limits: true, max_acceleration: 5.0}
        shoulder_lift_joint: {has_acceleration_limits: true, max_acceleration: 5.0}
        elbow_joint: {has_acceleration_limits: true, max_acceleration: 5.0}
        wrist_1_joint: {has_acceleration_limits: true, max_acceleration: 5.0}
        wrist_2_joint: {has_acceleration_limits: true, max_acceleration: 5.0}
        wrist_3_joint: {has_acceleration_limits: true, max_acceleration: 5.0}
