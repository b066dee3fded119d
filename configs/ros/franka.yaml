# The gate for a Franka FR3 under franka_ros2, with franka_fr3_moveit_config. See docs/first-run.md.
#   armtd ros --ros-args --params-file franka.yaml
# For a Panda, write panda_ for fr3_. Start move_group with publish_robot_description_semantic:=true, for the SRDF.
/**:
  ros__parameters:
    controllers: [fr3_arm_controller]
    # Under position or velocity commands a Franka faults on a jump in acceleration.
    check_jerk: true

    # Values to start from. `armtd ros measure` prints your arm's. The stock controller is a spring on efforts, so it
    # strays with the load, and the stock launch file passes joint_states on at 30 Hz, which shows as lag.
    lag: 0.08
    tracking_error: 0.03
    position_noise: 0.0002
    rest_speed: 0.02

    # Our numbers, well inside libfranka's 10 rad/s² and 5000 rad/s³. They must be no looser than MoveIt's.
    robot_description_planning:
      joint_limits:
        fr3_joint1: {has_acceleration_limits: true, max_acceleration: 3.75, has_jerk_limits: true, max_jerk: 500.0}
        fr3_joint2: {has_acceleration_limits: true, max_acceleration: 3.75, has_jerk_limits: true, max_jerk: 500.0}
        fr3_joint3: {has_acceleration_limits: true, max_acceleration: 3.75, has_jerk_limits: true, max_jerk: 500.0}
        fr3_joint4: {has_acceleration_limits: true, max_acceleration: 3.75, has_jerk_limits: true, max_jerk: 500.0}
        fr3_joint5: {has_acceleration_limits: true, max_acceleration: 3.75, has_jerk_limits: true, max_jerk: 500.0}
        fr3_joint6: {has_acceleration_limits: true, max_acceleration: 3.75, has_jerk_limits: true, max_jerk: 500.0}
        fr3_joint7: {has_acceleration_limits: true, max_acceleration: 3.75, has_jerk_limits: true, max_jerk: 500.0}
