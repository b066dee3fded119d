# moveit_controllers.yaml, which explains each line, for a Franka FR3. Add your gripper's controller.
moveit_controller_manager: moveit_simple_controller_manager/MoveItSimpleControllerManager

moveit_simple_controller_manager:
  controller_names:
    - armtd
  armtd:
    type: FollowJointTrajectory
    action_ns: follow_joint_trajectory
    default: true
    joints:
      - fr3_joint1
      - fr3_joint2
      - fr3_joint3
      - fr3_joint4
      - fr3_joint5
      - fr3_joint6
      - fr3_joint7

trajectory_execution:
  execution_duration_monitoring: true
  allowed_execution_duration_scaling: 12.0
  allowed_goal_duration_margin: 30.0
