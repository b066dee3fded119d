# Every parameter of `armtd ros`, at its default. Copy it, and run: armtd ros --ros-args --params-file armtd.yaml
# ROS cannot read an empty list, so [""] stands for one.
/**:
  ros__parameters:
    # as for --robot; empty reads robot_description and robot_description_semantic
    robot: ""
    # a joint_limits.yaml to go with robot_description
    joint_limits: ""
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

    # seconds of motion that each renewal adds
    renewal_period: 0.2
    # seconds that a goal may take to reach the controller
    delivery_time: 0.1
    # seconds by which the controller's clock may lag the node's
    clock_skew: 0.02
    # seconds to wait for the controller, its answer or its result
    controller_timeout: 2.0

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
