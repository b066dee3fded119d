# A moveit_msgs/MotionPlanRequest for the built-in Fetch: carry a cup past the demo's shelf, and keep it upright.
group_name: arm
start_state:
  joint_state:
    name: [shoulder_pan_joint, shoulder_lift_joint, upperarm_roll_joint, elbow_flex_joint,
      forearm_roll_joint, wrist_flex_joint, wrist_roll_joint]
    position: [-1.0, -0.3, 0.0, 0.5, 0.0, -0.2, 0.0]
  attached_collision_objects:
  - link_name: gripper_link
    touch_links: [gripper_link, l_gripper_finger_link, r_gripper_finger_link]
    object:
      id: cup
      header: {frame_id: gripper_link}
      pose: {position: [0.02, 0.0, 0.0], orientation: [0, 0, 0, 1]}
      primitives: [{type: cylinder, dimensions: [0.12, 0.035]}]
goal_constraints:
- position_constraints:
  - link_name: cup
    header: {frame_id: table}
    constraint_region:
      primitives: [{type: sphere, dimensions: [0.001]}]
      primitive_poses: [{position: [-0.2, 0.55, 0.78], orientation: [0, 0, 0, 1]}]
path_constraints:
  orientation_constraints:
  - link_name: gripper_link
    header: {frame_id: base_link}
    orientation: [0, 0, 0, 1]
    absolute_x_axis_tolerance: 0.05
    absolute_y_axis_tolerance: 0.05
    absolute_z_axis_tolerance: 3.1416  # π or more: the cup may turn freely about the vertical
max_velocity_scaling_factor: 0.5
max_acceleration_scaling_factor: 0.5
