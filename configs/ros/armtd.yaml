# Every parameter of `armtd ros`, at its default. Copy it, and run: armtd ros --ros-args --params-file armtd.yaml
# ROS cannot read an empty list, so [""] stands for one.
/**:
  ros__parameters:
    # as for --robot; empty reads robot_description and robot_description_semantic
    robot: ""
    # as for --srdf: a file, or none; empty takes the robot's own
    srdf: ""
    # joint_limits.yaml files; a later one lies over an earlier one
    joint_limits: [""]
    # each A or JOINT=A, for joints to which no file gives one
    max_acceleration: [""]
    # each A:B, two links that may touch
    allow_collisions: [""]
    # each NAME=VALUE, for a robot that is a xacro file
    xacro_arguments: [""]
    # folders in which to look for package:// meshes
    package_paths: [""]

    # a goal goes to the one with its joints, or else to the first
    controllers: ["arm_controller", "arm_with_torso_controller"]
    # certify, retime or replace: the most that may be done to a goal
    mode: "replace"
    # as for --profile
    profile: "default"
    # as for --planner
    planner: "auto"
    # metres to keep from obstacles; 0 leaves it to the profile
    clearance: 0.0
    # prove the jerk limits too; false leaves it to the profile
    check_jerk: false
    # prove the effort limits too; false leaves it to the profile
    check_torque: false
    # each LINK=M/S, a cap on the speed of a link or carried object
    tool_speed: [""]
    # each A:B=DEPTH, two bodies that may overlap by that many metres
    contacts: [""]
    # let an arm that starts inside a margin or past a limit come out
    recover: false
    # metres by which the arm may leave a plan's path; -1 leaves it to the profile
    max_deviation: -1.0
    # rad or m by which a noisy plan may be moved; -1 leaves it to the profile
    smoothing: -1.0
    # seconds by which a hindered goal may run late
    patience: 10.0

    # moveit, or topics when there is none
    scene_source: "moveit"
    # a scene to start from; it implies scene_source topics
    scene_file: ""
    # joints that nothing publishes, and that stay at 0
    unmeasured_joints: [""]
    # seconds after which a joint's state is stale
    joint_state_timeout: 0.5
    # of points and moving_obstacles, those that must be heard
    required_sensors: [""]
    # seconds after which either of those topics is stale
    sensor_timeout: 1.0
    # metres: the ball around each point of a cloud
    point_radius: 0.01
    # metres from the robot within which a cloud's points are its own
    robot_padding: 0.02
    # more PointCloud2 topics, each of which must be heard
    point_clouds: [""]
    # depth Image topics, each with a camera_info beside it; each must be heard
    depth_images: [""]
    # metres: a cloud's points in a cube of this side become one ball around them all
    cell_size: 0.02
    # seconds that move_group may leave the gate unanswered, or a scene change may wait
    scene_timeout: 3.0

    # seconds of motion that each renewal adds
    renewal_period: 0.2
    # seconds that a goal may take to reach the controller
    delivery_time: 0.1
    # seconds by which the controller's clock may lag the node's
    clock_skew: 0.02
    # seconds to wait for the controller, its answer or its result
    controller_timeout: 2.0
    # a Float64 in percent, for a controller that does not report its factor
    speed_scaling_topic: ""

    # seconds without a target after which a stream is stale, and the arm brakes
    stream_timeout: 0.25
    # the joints of the arrays on armtd/stream/commands, in their order
    stream_joints: [""]
    # let a stream move the arm along what is in its way; false stops it there
    slide: true

    # seconds by which the arm may run behind its command, at most
    lag: 0.0
    # rad or m by which the reading of a joint may be off, at most
    position_noise: 0.0
    # rad or m by which a joint may stray; 0 leaves it to the profile
    tracking_error: 0.0
    # the share of that bound, or of a goal's path tolerance, at which to brake
    brake_fraction: 0.5
    # rad or m of error at which to brake a joint that has neither
    deviation_limit: 0.1
    # rad or m from the arm within which a plan starts where the arm is
    start_tolerance: 0.01
    # rad/s or m/s under which a measured joint is at rest
    rest_speed: 0.01
