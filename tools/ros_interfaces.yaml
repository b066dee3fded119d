# The ROS interfaces that the node needs and PyPI lacks, for tests and the demo. On a robot they come with ROS.
# Names, types and order are those of ROS 2 Jazzy, so the wire format is the same. Packages are in build order.
octomap_msgs:
  msg/Octomap: std_msgs/Header header; bool binary; string id; float64 resolution; int8[] data
  msg/OctomapWithPose: std_msgs/Header header; geometry_msgs/Pose origin; Octomap octomap

object_recognition_msgs:
  msg/ObjectType: string key; string db

tf2_msgs:
  msg/TFMessage: geometry_msgs/TransformStamped[] transforms

control_msgs:
  msg/JointTrajectoryControllerState: >
    std_msgs/Header header; string[] joint_names; trajectory_msgs/JointTrajectoryPoint reference;
    trajectory_msgs/JointTrajectoryPoint feedback; trajectory_msgs/JointTrajectoryPoint error;
    trajectory_msgs/JointTrajectoryPoint output; string[] multi_dof_joint_names;
    trajectory_msgs/MultiDOFJointTrajectoryPoint multi_dof_reference;
    trajectory_msgs/MultiDOFJointTrajectoryPoint multi_dof_feedback;
    trajectory_msgs/MultiDOFJointTrajectoryPoint multi_dof_error;
    trajectory_msgs/MultiDOFJointTrajectoryPoint multi_dof_output; float64 speed_scaling_factor
  msg/SpeedScalingFactor: float64 factor
  msg/JointTolerance: string name; float64 position; float64 velocity; float64 acceleration
  msg/JointComponentTolerance: >
    uint16 X_AXIS=1; uint16 Y_AXIS=2; uint16 Z_AXIS=3; uint16 TRANSLATION=4; uint16 ROTATION=5;
    string joint_name; uint16 component; float64 position; float64 velocity; float64 acceleration
  action/FollowJointTrajectory: >
    trajectory_msgs/JointTrajectory trajectory; trajectory_msgs/MultiDOFJointTrajectory multi_dof_trajectory;
    JointTolerance[] path_tolerance; JointComponentTolerance[] component_path_tolerance;
    JointTolerance[] goal_tolerance; JointComponentTolerance[] component_goal_tolerance;
    builtin_interfaces/Duration goal_time_tolerance; ---;
    int32 SUCCESSFUL=0; int32 INVALID_GOAL=-1; int32 INVALID_JOINTS=-2; int32 OLD_HEADER_TIMESTAMP=-3;
    int32 PATH_TOLERANCE_VIOLATED=-4; int32 GOAL_TOLERANCE_VIOLATED=-5; int32 error_code; string error_string; ---;
    std_msgs/Header header; string[] joint_names; trajectory_msgs/JointTrajectoryPoint desired;
    trajectory_msgs/JointTrajectoryPoint actual; trajectory_msgs/JointTrajectoryPoint error;
    string[] multi_dof_joint_names; trajectory_msgs/MultiDOFJointTrajectoryPoint multi_dof_desired;
    trajectory_msgs/MultiDOFJointTrajectoryPoint multi_dof_actual;
    trajectory_msgs/MultiDOFJointTrajectoryPoint multi_dof_error

moveit_msgs:
  msg/AllowedCollisionEntry: bool[] enabled
  msg/AllowedCollisionMatrix: >
    string[] entry_names; AllowedCollisionEntry[] entry_values; string[] default_entry_names; bool[] default_entry_values
  msg/AttachedCollisionObject: >
    string link_name; CollisionObject object; string[] touch_links; trajectory_msgs/JointTrajectory detach_posture;
    float64 weight
  msg/BoundingVolume: >
    shape_msgs/SolidPrimitive[] primitives; geometry_msgs/Pose[] primitive_poses; shape_msgs/Mesh[] meshes;
    geometry_msgs/Pose[] mesh_poses
  msg/CartesianPoint: geometry_msgs/Pose pose; geometry_msgs/Twist velocity; geometry_msgs/Accel acceleration
  msg/CartesianTrajectory: std_msgs/Header header; string tracked_frame; CartesianTrajectoryPoint[] points
  msg/CartesianTrajectoryPoint: CartesianPoint point; builtin_interfaces/Duration time_from_start
  msg/CollisionObject: >
    byte ADD=0; byte REMOVE=1; byte APPEND=2; byte MOVE=3;
    std_msgs/Header header; geometry_msgs/Pose pose; string id; object_recognition_msgs/ObjectType type;
    shape_msgs/SolidPrimitive[] primitives; geometry_msgs/Pose[] primitive_poses; shape_msgs/Mesh[] meshes;
    geometry_msgs/Pose[] mesh_poses; shape_msgs/Plane[] planes; geometry_msgs/Pose[] plane_poses;
    string[] subframe_names; geometry_msgs/Pose[] subframe_poses; byte operation
  msg/Constraints: >
    string name; JointConstraint[] joint_constraints; PositionConstraint[] position_constraints;
    OrientationConstraint[] orientation_constraints; VisibilityConstraint[] visibility_constraints
  msg/GenericTrajectory: >
    std_msgs/Header header; trajectory_msgs/JointTrajectory[] joint_trajectory; CartesianTrajectory[] cartesian_trajectory
  msg/JointConstraint: string joint_name; float64 position; float64 tolerance_above; float64 tolerance_below; float64 weight
  msg/JointLimits: >
    string joint_name; bool has_position_limits; float64 min_position; float64 max_position; bool has_velocity_limits;
    float64 max_velocity; bool has_acceleration_limits; float64 max_acceleration; bool has_jerk_limits; float64 max_jerk
  msg/LinkPadding: string link_name; float64 padding
  msg/LinkScale: string link_name; float64 scale
  msg/MotionPlanRequest: >
    WorkspaceParameters workspace_parameters; RobotState start_state; Constraints[] goal_constraints;
    Constraints path_constraints; TrajectoryConstraints trajectory_constraints; GenericTrajectory[] reference_trajectories;
    string pipeline_id; string planner_id; string group_name; int32 num_planning_attempts; float64 allowed_planning_time;
    float64 max_velocity_scaling_factor; float64 max_acceleration_scaling_factor; string cartesian_speed_limited_link;
    float64 max_cartesian_speed
  msg/MoveItErrorCodes: >
    int32 SUCCESS=1; int32 UNDEFINED=0; int32 FAILURE=99999; int32 PLANNING_FAILED=-1; int32 INVALID_MOTION_PLAN=-2;
    int32 CONTROL_FAILED=-4; int32 TIMED_OUT=-6; int32 START_STATE_IN_COLLISION=-10; int32 GOAL_IN_COLLISION=-12;
    int32 START_STATE_INVALID=-26; int32 val; string message; string source
  msg/ObjectColor: string id; std_msgs/ColorRGBA color
  msg/OrientationConstraint: >
    uint8 XYZ_EULER_ANGLES=0; uint8 ROTATION_VECTOR=1;
    std_msgs/Header header; geometry_msgs/Quaternion orientation; string link_name; float64 absolute_x_axis_tolerance;
    float64 absolute_y_axis_tolerance; float64 absolute_z_axis_tolerance; uint8 parameterization; float64 weight
  msg/PlanningScene: >
    string name; RobotState robot_state; string robot_model_name; geometry_msgs/TransformStamped[] fixed_frame_transforms;
    AllowedCollisionMatrix allowed_collision_matrix; LinkPadding[] link_padding; LinkScale[] link_scale;
    ObjectColor[] object_colors; PlanningSceneWorld world; bool is_diff
  msg/PlanningSceneComponents: >
    uint32 SCENE_SETTINGS=1; uint32 ROBOT_STATE=2; uint32 ROBOT_STATE_ATTACHED_OBJECTS=4; uint32 WORLD_OBJECT_NAMES=8;
    uint32 WORLD_OBJECT_GEOMETRY=16; uint32 OCTOMAP=32; uint32 TRANSFORMS=64; uint32 ALLOWED_COLLISION_MATRIX=128;
    uint32 LINK_PADDING_AND_SCALING=256; uint32 OBJECT_COLORS=512; uint32 components
  msg/PlanningSceneWorld: CollisionObject[] collision_objects; octomap_msgs/OctomapWithPose octomap
  msg/PositionConstraint: >
    std_msgs/Header header; string link_name; geometry_msgs/Vector3 target_point_offset; BoundingVolume constraint_region;
    float64 weight
  msg/RobotState: >
    sensor_msgs/JointState joint_state; sensor_msgs/MultiDOFJointState multi_dof_joint_state;
    AttachedCollisionObject[] attached_collision_objects; bool is_diff
  msg/RobotTrajectory: >
    trajectory_msgs/JointTrajectory joint_trajectory; trajectory_msgs/MultiDOFJointTrajectory multi_dof_joint_trajectory
  msg/TrajectoryConstraints: Constraints[] constraints
  msg/VisibilityConstraint: >
    uint8 SENSOR_Z=0; uint8 SENSOR_Y=1; uint8 SENSOR_X=2;
    float64 target_radius; geometry_msgs/PoseStamped target_pose; int32 cone_sides; geometry_msgs/PoseStamped sensor_pose;
    float64 max_view_angle; float64 max_range_angle; uint8 sensor_view_direction; float64 weight
  msg/WorkspaceParameters: std_msgs/Header header; geometry_msgs/Vector3 min_corner; geometry_msgs/Vector3 max_corner
  srv/GetPlanningScene: PlanningSceneComponents components; ---; PlanningScene scene
