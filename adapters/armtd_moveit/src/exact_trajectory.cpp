#include "exact_trajectory.hpp"

#include <algorithm>
#include <map>
#include <rclcpp/duration.hpp>
#include <string>
#include <vector>

#include "refusal.hpp"

namespace armtd_moveit {
namespace {

using trajectory_msgs::msg::JointTrajectory;

/// MoveIt indexes a point's arrays without looking at their lengths.
void requireWellFormed(const JointTrajectory& answer) {
  const std::size_t joints = answer.joint_names.size();
  const auto whole = [joints](const auto& point) {
    return point.positions.size() == joints && point.velocities.size() == joints && point.effort.empty() &&
           (point.accelerations.empty() || point.accelerations.size() == joints);
  };
  if (answer.points.empty() || !std::all_of(answer.points.begin(), answer.points.end(), whole)) {
    throw Refusal(ErrorCodes::FAILURE, "the node's answer is not a trajectory with a position and velocity per joint");
  }
}

/// MoveIt keeps each step in floating-point seconds, and on export sums them and truncates to nanoseconds, which
/// often loses one. Aiming each sum at the middle of its nanosecond makes the truncation land on the proven time.
void setExactTimes(const JointTrajectory& proven, robot_trajectory::RobotTrajectory& trajectory) {
  double sum = 0.0;
  for (std::size_t i = 0; i < proven.points.size(); ++i) {
    const auto nanoseconds = rclcpp::Duration(proven.points[i].time_from_start).nanoseconds();
    const double step = nanoseconds == 0 ? 0.0 : (static_cast<double>(nanoseconds) + 0.5) * 1e-9 - sum;
    trajectory.setWayPointDurationFromPrevious(i, step);
    sum += step;
  }
}

std::map<std::string, double> byName(const JointTrajectory& trajectory, const std::vector<double>& values) {
  std::map<std::string, double> named;
  for (std::size_t j = 0; j < values.size(); ++j) {
    named[trajectory.joint_names.at(j)] = values[j];
  }
  return named;
}

/// Equal to the last bit, apart from the order of the joints. NaN equals nothing.
bool sameMotion(const JointTrajectory& a, const JointTrajectory& b) {
  const auto samePoint = [&](const auto& p, const auto& q) {
    return p.time_from_start == q.time_from_start && byName(a, p.positions) == byName(b, q.positions) &&
           byName(a, p.velocities) == byName(b, q.velocities) &&
           byName(a, p.accelerations) == byName(b, q.accelerations) && byName(a, p.effort) == byName(b, q.effort);
  };
  return a.joint_names.size() == b.joint_names.size() &&
         std::equal(a.points.begin(), a.points.end(), b.points.begin(), b.points.end(), samePoint);
}

}  // namespace

JointTrajectory exportTrajectory(const robot_trajectory::RobotTrajectory& trajectory) {
  moveit_msgs::msg::RobotTrajectory message;
  trajectory.getRobotTrajectoryMsg(message);
  if (const auto& joints = message.multi_dof_joint_trajectory.joint_names; !joints.empty()) {
    throw Refusal(ErrorCodes::FAILURE, "the plan includes the planar or floating joint '" + joints.front() +
                                           "', whose motion cannot be proven: plan for a group without it");
  }
  if (message.joint_trajectory.points.empty()) {
    throw Refusal(ErrorCodes::INVALID_MOTION_PLAN, "the plan has no waypoints");
  }
  return message.joint_trajectory;
}

robot_trajectory::RobotTrajectoryPtr importTrajectory(const JointTrajectory& proven, moveit::core::RobotState start,
                                                      const moveit::core::JointModelGroup* group) {
  requireWellFormed(proven);
  // Every waypoint is a copy of this state. Accelerations left in it would turn a proven cubic into a quintic.
  start.dropDynamics();
  auto trajectory = std::make_shared<robot_trajectory::RobotTrajectory>(start.getRobotModel(), group);
  trajectory->setRobotTrajectoryMsg(start, proven);
  setExactTimes(proven, *trajectory);
  if (!sameMotion(exportTrajectory(*trajectory), proven)) {
    throw Refusal(ErrorCodes::FAILURE, "MoveIt would export other joints, values or times than those that were proven");
  }
  return trajectory;
}

}  // namespace armtd_moveit
