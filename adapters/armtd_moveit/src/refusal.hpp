#pragma once

#include <cstdint>
#include <moveit_msgs/msg/move_it_error_codes.hpp>
#include <stdexcept>
#include <string>

namespace armtd_moveit {

using ErrorCodes = moveit_msgs::msg::MoveItErrorCodes;

/// Why a plan may not leave, with the MoveIt error code that says so.
struct Refusal : std::runtime_error {
  Refusal(std::int32_t error_code, const std::string& reason) : std::runtime_error(reason), code(error_code) {}

  std::int32_t code;
};

}  // namespace armtd_moveit
