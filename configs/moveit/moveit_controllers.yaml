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
  # MoveIt waits for ever for a gate that has died, unless it monitors the duration. The gate may slow a motion, wait or
  # steer, and a speed slider stretches it, so these leave room for a tenth of the speed and for the gate's `patience`.
  # When they run out MoveIt cancels, and waits for an answer to that too: start the gate with `respawn=True`.
  execution_duration_monitoring: true
  allowed_execution_duration_scaling: 12.0
  allowed_goal_duration_margin: 30.0
