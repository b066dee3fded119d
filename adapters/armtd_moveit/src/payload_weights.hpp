#pragma once

#include <map>
#include <memory>
#include <moveit_msgs/msg/attached_collision_object.hpp>
#include <moveit_msgs/msg/robot_state.hpp>
#include <mutex>
#include <rclcpp/rclcpp.hpp>
#include <string>

namespace armtd_moveit {

/// MoveIt drops the `weight` of what is attached, so this hears it on the topic on which MoveIt does.
class PayloadWeights {
 public:
  explicit PayloadWeights(rclcpp::Node& node) {
    // The callback shares what it fills, since it may still be running when this is destroyed.
    subscription_ =
        node.create_subscription<Attached>("attached_collision_object", kQueue, [heard = heard_](const Attached& body) {
          const std::lock_guard lock(heard->mutex);
          if (body.object.operation == body.object.ADD) {
            heard->kilograms[body.object.id] = body.weight;
          } else if (body.object.operation == body.object.APPEND) {
            heard->kilograms[body.object.id] += body.weight;
          }
        });
  }

  /// Gives each body of `state` the weight that `stated` has for it, or else the one last heard.
  void restore(const moveit_msgs::msg::RobotState& stated, moveit_msgs::msg::RobotState& state) const {
    const std::lock_guard lock(heard_->mutex);
    for (Attached& body : state.attached_collision_objects) {
      if (const auto known = heard_->kilograms.find(body.object.id); known != heard_->kilograms.end()) {
        body.weight = known->second;
      }
      for (const Attached& given : stated.attached_collision_objects) {
        if (given.object.id == body.object.id && given.weight != 0.0) {
          body.weight = given.weight + (given.object.operation == given.object.APPEND ? body.weight : 0.0);
        }
      }
    }
  }

 private:
  using Attached = moveit_msgs::msg::AttachedCollisionObject;
  static constexpr std::size_t kQueue = 100;

  struct Heard {
    std::mutex mutex;
    std::map<std::string, double> kilograms;
  };
  std::shared_ptr<Heard> heard_ = std::make_shared<Heard>();
  rclcpp::Subscription<Attached>::SharedPtr subscription_;
};

}  // namespace armtd_moveit
