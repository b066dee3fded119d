# A moveit_msgs/PlanningScene: a narrow shelf on a table, in front of the Fetch.
robot_state:
  joint_state:
    name: [torso_lift_joint, head_pan_joint, head_tilt_joint, l_gripper_finger_joint, r_gripper_finger_joint,
      bellows_joint, l_wheel_joint, r_wheel_joint]
    position: [0.2, 0.0, 0.0, 0.04, 0.04, 0.1, 0.0, 0.0]
world:
  collision_objects:
  - id: table
    header: {frame_id: base_link}
    pose: {position: [1.05, 0.0, 0.0], orientation: [0, 0, 0, 1]}
    primitives:
    - {type: box, dimensions: [0.7, 1.6, 0.04]}
    - {type: cylinder, dimensions: [0.66, 0.025]}
    - {type: cylinder, dimensions: [0.66, 0.025]}
    - {type: cylinder, dimensions: [0.66, 0.025]}
    - {type: cylinder, dimensions: [0.66, 0.025]}
    primitive_poses:
    - {position: [0.0, 0.0, 0.68], orientation: [0, 0, 0, 1]}
    - {position: [-0.3, -0.75, 0.33], orientation: [0, 0, 0, 1]}
    - {position: [-0.3, 0.75, 0.33], orientation: [0, 0, 0, 1]}
    - {position: [0.3, -0.75, 0.33], orientation: [0, 0, 0, 1]}
    - {position: [0.3, 0.75, 0.33], orientation: [0, 0, 0, 1]}
  - id: shelf
    header: {frame_id: base_link}
    pose: {position: [1.14, 0.0, 0.7], orientation: [0, 0, 0, 1]}
    primitives:
    - {type: box, dimensions: [0.28, 0.02, 0.5]}
    - {type: box, dimensions: [0.28, 0.02, 0.5]}
    - {type: box, dimensions: [0.28, 0.22, 0.02]}
    - {type: box, dimensions: [0.28, 0.22, 0.02]}
    primitive_poses:
    - {position: [0.0, -0.12, 0.25], orientation: [0, 0, 0, 1]}
    - {position: [0.0, 0.12, 0.25], orientation: [0, 0, 0, 1]}
    - {position: [0.0, 0.0, 0.18], orientation: [0, 0, 0, 1]}
    - {position: [0.0, 0.0, 0.49], orientation: [0, 0, 0, 1]}
