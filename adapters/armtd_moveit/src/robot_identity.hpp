#pragma once

#include <armtd_msgs/msg/robot_identity.hpp>
#include <moveit/robot_model/robot_model.hpp>

namespace armtd_moveit {

/// The robot that MoveIt plans for, for the node to compare with its own.
///
/// It is written out from the loaded model. The `robot_description` parameter would not do: it is empty when the
/// description came by topic, and need not be what the model was built from.
armtd_msgs::msg::RobotIdentity describeRobot(const moveit::core::RobotModel& model);

}  // namespace armtd_moveit
