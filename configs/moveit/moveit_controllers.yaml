# Sends the arm's motions to the gate, which passes them on to the real controller once they are proven.
# Take the arm's own controller out of this list: while it is here, MoveIt may choose it and go around the gate.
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
      - upperarm_roll_joint
      - elbow_flex_joint
      - forearm_roll_joint
      - wrist_flex_joint
      - wrist_roll_joint

trajectory_execution:
  # The gate may slow a motion or steer around a new obstacle. MoveIt would cancel it at 1.1 x the planned time + 0.5 s.
  execution_duration_monitoring: false
