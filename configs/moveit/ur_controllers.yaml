# moveit_controllers.yaml, which explains each line, for a Universal Robots arm. Add your gripper's controller.
moveit_controller_manager: moveit_simple_controller_manager/MoveItSimpleControllerManager

moveit_simple_controller_manager:
  controller_names:
    - armtd
  armtd:
    type: FollowJointTrajectory
    action_ns: follow_joint_trajectory
    default: true
    joints:
      - shoulder_pan_joint
      - shoulder_lift_joint
      - elbow_joint
      - wrist_1_joint
      - wrist_2_joint
      - wrist_3_joint

trajectory_execution:
  execution_duration_monitoring: true
  allowed_execution_duration_scaling: 12.0
  allowed_goal_duration_margin: 30.0
