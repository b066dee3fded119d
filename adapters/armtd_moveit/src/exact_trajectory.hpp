#pragma once

#include <moveit/robot_trajectory/robot_trajectory.hpp>
#include <trajectory_msgs/msg/joint_trajectory.hpp>

namespace armtd_moveit {

/// The message that MoveIt would send to a controller. Throws a Refusal if it does not hold the whole motion.
trajectory_msgs::msg::JointTrajectory exportTrajectory(const robot_trajectory::RobotTrajectory& trajectory);

/// A trajectory that MoveIt exports with exactly the fields, values and times of `proven`, or else a Refusal.
/// `start` supplies the other joints and the attached bodies.
robot_trajectory::RobotTrajectoryPtr importTrajectory(const trajectory_msgs::msg::JointTrajectory& proven,
                                                      moveit::core::RobotState start,
                                                      const moveit::core::JointModelGroup* group);

}  // namespace armtd_moveit
