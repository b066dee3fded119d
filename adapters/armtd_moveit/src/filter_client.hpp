#pragma once

#include <armtd_msgs/srv/filter_trajectory.hpp>
#include <chrono>
#include <mutex>
#include <rclcpp/rclcpp.hpp>
#include <string>

namespace armtd_moveit {

using Filter = armtd_msgs::srv::FilterTrajectory;

/// A blocking, thread-safe client of the filter service.
///
/// Planning usually runs inside a callback of the host node, whose executor therefore cannot deliver the answer.
/// The client has a callback group and an executor of its own, which the waiting threads spin.
class FilterClient {
 public:
  FilterClient(const rclcpp::Node::SharedPtr& node, const std::string& service, std::chrono::duration<double> timeout);

  /// Throws a Refusal unless the service is found and answers, both within the one time-out.
  Filter::Response::SharedPtr call(const Filter::Request::SharedPtr& request);

 private:
  std::chrono::duration<double> timeout_;
  rclcpp::Context::SharedPtr context_;
  rclcpp::CallbackGroup::SharedPtr group_;
  rclcpp::Client<Filter>::SharedPtr client_;
  rclcpp::executors::SingleThreadedExecutor executor_;
  std::mutex spinning_;
};

}  // namespace armtd_moveit
