# A trajectory_msgs/JointTrajectory. Every point is clear of the shelf, but the swing between two of them is not.
joint_names: [shoulder_pan_joint, shoulder_lift_joint, upperarm_roll_joint, elbow_flex_joint,
  forearm_roll_joint, wrist_flex_joint, wrist_roll_joint]
points:
- positions: [-1.0, -0.3, 0.0, 0.5, 0.0, -0.2, 0.0]
  velocities: [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
  time_from_start: {sec: 0, nanosec: 0}
- positions: [-0.75, -0.3, 0.0, 0.5, 0.0, -0.2, 0.0]
  velocities: [0.8, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
  time_from_start: {sec: 0, nanosec: 625000000}
- positions: [-0.25, -0.3, 0.0, 0.5, 0.0, -0.2, 0.0]
  velocities: [0.8, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
  time_from_start: {sec: 1, nanosec: 250000000}
- positions: [0.25, -0.3, 0.0, 0.5, 0.0, -0.2, 0.0]
  velocities: [0.8, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
  time_from_start: {sec: 1, nanosec: 875000000}
- positions: [0.75, -0.3, 0.0, 0.5, 0.0, -0.2, 0.0]
  velocities: [0.8, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
  time_from_start: {sec: 2, nanosec: 500000000}
- positions: [1.0, -0.3, 0.0, 0.5, 0.0, -0.2, 0.0]
  velocities: [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
  time_from_start: {sec: 3, nanosec: 125000000}
