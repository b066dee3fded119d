# Puts `armtd ros` behind MoveIt Servo. Give it to the Servo node after your robot's own Servo parameters:
#   ros2 run moveit_servo servo_node --ros-args --params-file my_servo.yaml --params-file servo.yaml
/**:
  ros__parameters:
    moveit_servo:
      # To the shield, and no longer to the controller.
      command_out_topic: /armtd/stream/joint_trajectory
      command_out_type: trajectory_msgs/JointTrajectory
      # The shield follows positions, and works the rates out itself.
      publish_joint_positions: true
      # Servo's own check would slow the arm near anything, even as it leaves, and keep it from sliding.
      check_collisions: false
      # The node takes its scene from move_group, so Servo must not answer in its place.
      is_primary_planning_scene_monitor: false
      monitored_planning_scene_topic: /monitored_planning_scene
