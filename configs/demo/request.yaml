# A moveit_msgs/MotionPlanRequest: the same swing past the shelf, for `armtd plan`.
group_name: arm
start_state:
  joint_state:
    name: [shoulder_pan_joint, shoulder_lift_joint, upperarm_roll_joint, elbow_flex_joint,
      forearm_roll_joint, wrist_flex_joint, wrist_roll_joint]
    position: [-1.0, -0.3, 0.0, 0.5, 0.0, -0.2, 0.0]
goal_constraints:
- joint_constraints:
  - {joint_name: shoulder_pan_joint, position: 1.0}
  - {joint_name: shoulder_lift_joint, position: -0.3}
  - {joint_name: upperarm_roll_joint, position: 0.0}
  - {joint_name: elbow_flex_joint, position: 0.5}
  - {joint_name: forearm_roll_joint, position: 0.0}
  - {joint_name: wrist_flex_joint, position: -0.2}
  - {joint_name: wrist_roll_joint, position: 0.0}
