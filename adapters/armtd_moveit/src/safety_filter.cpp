// The planning response adapter. It judges nothing itself: it asks the node, and fails the plan on any doubt.

#include <algorithm>
#include <chrono>
#include <memory>
#include <moveit/planning_interface/planning_response_adapter.hpp>
#include <moveit/planning_scene/planning_scene.hpp>
#include <moveit/robot_state/conversions.hpp>
#include <moveit/utils/logger.hpp>
#include <pluginlib/class_list_macros.hpp>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "exact_trajectory.hpp"
#include "filter_client.hpp"
#include "payload_weights.hpp"
#include "refusal.hpp"
#include "robot_identity.hpp"

namespace armtd_moveit {
namespace {

using planning_interface::MotionPlanRequest;
using planning_interface::MotionPlanResponse;

constexpr char kName[] = "armtd_moveit/SafetyFilter";
/// The node puts this before each warning in its reason.
constexpr char kWarning[] = "warning: ";
constexpr double kDefaultTimeout = 30.0;
constexpr double kLongestTimeout = 3600.0;

/// Hosts differ in whether they declare the parameters that they are given, and two pipelines may share a namespace.
template <typename T>
rclcpp::Parameter setting(rclcpp::Node& node, const std::string& name, const T& fallback) {
  if (!node.has_parameter(name)) {
    rcl_interfaces::msg::ParameterDescriptor descriptor;
    descriptor.dynamic_typing = true;
    descriptor.read_only = true;
    node.declare_parameter(name, rclcpp::ParameterValue(fallback), descriptor);
  }
  return node.get_parameter(name);
}

std::chrono::duration<double> asTimeout(const rclcpp::Parameter& parameter) {
  double seconds = 0.0;
  if (parameter.get_type() == rclcpp::PARAMETER_INTEGER) {
    seconds = static_cast<double>(parameter.as_int());
  } else if (parameter.get_type() == rclcpp::PARAMETER_DOUBLE) {
    seconds = parameter.as_double();
  }
  if (!(seconds > 0.0 && seconds <= kLongestTimeout)) {
    throw std::invalid_argument(parameter.get_name() + " must be a number of seconds, above 0 and at most 3600");
  }
  return std::chrono::duration<double>(seconds);
}

template <typename T>
T as(const rclcpp::Parameter& parameter) {
  try {
    return parameter.get_value<T>();
  } catch (const std::exception& error) {
    throw std::invalid_argument(parameter.get_name() + ": " + error.what());
  }
}

/// An adapter that alters the trajectory after this one would void the proof without anyone noticing.
void checkOrder(const rclcpp::Node& node, const std::string& list_name, const rclcpp::Logger& logger) {
  std::vector<std::string> adapters;
  node.get_parameter(list_name, adapters);
  const std::string stock = "default_planning_response_adapters/";
  const auto last = std::find(adapters.rbegin(), adapters.rend(), kName);
  if (last == adapters.rend()) {
    return;  // The pipeline was given its list in code.
  }
  for (auto later = last.base(); later != adapters.end(); ++later) {
    if (*later == stock + "AddTimeOptimalParameterization" || *later == stock + "AddRuckigTrajectorySmoothing") {
      throw std::invalid_argument(list_name + ": " + *later + " would alter the proven motion. List it before " +
                                  kName);
    }
    if (*later != stock + "ValidateSolution" && *later != stock + "DisplayMotionPath") {
      RCLCPP_WARN(logger, "%s runs after %s. If it alters the trajectory, the proof is void.", later->c_str(), kName);
    }
  }
}

/// The state that the planner started from, as MoveIt resolves it, but for one thing. MoveIt forgets what the arm
/// carries when a whole start state does not repeat it, which clients rarely mean. Here it still counts.
moveit::core::RobotStatePtr startState(const planning_scene::PlanningScene& scene, const MotionPlanRequest& request) {
  moveit::core::RobotStatePtr start = scene.getCurrentStateUpdated(request.start_state);
  std::vector<const moveit::core::AttachedBody*> carried;
  scene.getCurrentState().getAttachedBodies(carried);
  for (const moveit::core::AttachedBody* body : carried) {
    if (!request.start_state.is_diff && !start->hasAttachedBody(body->getName())) {
      start->attachBody(std::make_unique<moveit::core::AttachedBody>(*body));
    }
  }
  return start;
}

/// All of the request that binds the motion, so that the node proves it or refuses. What only steers the planner is
/// left out: the job is the plan itself. The start state goes in the scene, but for its velocities, which count only
/// here.
MotionPlanRequest bindingPart(MotionPlanRequest request) {
  request.goal_constraints.clear();
  request.reference_trajectories.clear();
  request.allowed_planning_time = 0.0;
  moveit_msgs::msg::RobotState start;
  start.is_diff = true;
  if (!request.start_state.joint_state.velocity.empty()) {
    start.joint_state = request.start_state.joint_state;
  }
  request.start_state = start;
  return request;
}

}  // namespace

class SafetyFilter : public planning_interface::PlanningResponseAdapter {
 public:
  void initialize(const rclcpp::Node::SharedPtr& node, const std::string& parameter_namespace) override {
    const std::string prefix = parameter_namespace.empty() ? "" : parameter_namespace + ".";
    checkOrder(*node, prefix + "response_adapters", logger_);
    allow_replacement_ = as<bool>(setting(*node, prefix + "armtd.allow_replacement", true));
    weights_ = std::make_unique<PayloadWeights>(*node);
    client_ =
        std::make_unique<FilterClient>(node, as<std::string>(setting(*node, prefix + "armtd.service", "armtd/filter")),
                                       asTimeout(setting(*node, prefix + "armtd.timeout", kDefaultTimeout)));
  }

  std::string getDescription() const override { return kName; }

  void adapt(const planning_scene::PlanningSceneConstPtr& scene, const MotionPlanRequest& request,
             MotionPlanResponse& response) const override {
    // MoveIt passes on a failed plan's trajectory, and keeps SUCCESS after an exception. So the response is made a
    // failure first, and only a proof turns it back.
    const robot_trajectory::RobotTrajectoryPtr plan = std::move(response.trajectory);
    if (!response.error_code) {
      return;
    }
    response.error_code.val = ErrorCodes::FAILURE;
    const auto began = std::chrono::steady_clock::now();
    try {
      response.trajectory = filter(scene, request, plan);
      response.error_code.val = ErrorCodes::SUCCESS;
    } catch (const Refusal& refusal) {
      refuse(response, refusal.code, refusal.what());
    } catch (const std::exception& error) {
      refuse(response, ErrorCodes::FAILURE, error.what());
    } catch (...) {
      refuse(response, ErrorCodes::FAILURE, "unknown exception");
    }
    response.planning_time += std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
  }

 private:
  robot_trajectory::RobotTrajectoryPtr filter(const planning_scene::PlanningSceneConstPtr& scene,
                                              const MotionPlanRequest& request,
                                              const robot_trajectory::RobotTrajectoryPtr& plan) const {
    if (!client_ || !scene || !plan) {
      throw Refusal(ErrorCodes::FAILURE, "there is no trajectory or no scene, or the adapter was not initialized");
    }
    const moveit::core::RobotStatePtr start = startState(*scene, request);
    auto question = std::make_shared<Filter::Request>();
    scene->getPlanningSceneMsg(question->scene);
    question->scene.robot_state = moveit_msgs::msg::RobotState();
    moveit::core::robotStateToRobotStateMsg(*start, question->scene.robot_state, /*copy_attached_bodies=*/true);
    weights_->restore(request.start_state, question->scene.robot_state);
    question->request = bindingPart(request);
    question->trajectory = exportTrajectory(*plan);
    question->robot = describeRobot(*scene->getRobotModel());

    const auto answer = client_->call(question);
    requireAccepted(*answer);
    auto proven = importTrajectory(answer->trajectory, *start, plan->getGroup());
    log(*answer);
    return proven;
  }

  void log(const Filter::Response& answer) const {
    std::istringstream lines("Plan " + answer.outcome + ". " + answer.reason);
    for (std::string line; std::getline(lines, line);) {
      if (line.find(kWarning) != std::string::npos) {
        RCLCPP_WARN(logger_, "%s", line.c_str());
      } else {
        RCLCPP_INFO(logger_, "%s", line.c_str());
      }
    }
  }

  void requireAccepted(const Filter::Response& answer) const {
    if (answer.outcome == Filter::Response::CERTIFIED || answer.outcome == Filter::Response::RETIMED) {
      return;
    }
    if (answer.outcome == Filter::Response::REJECTED) {
      throw Refusal(ErrorCodes::INVALID_MOTION_PLAN, answer.reason);
    }
    if (answer.outcome != Filter::Response::REPLACED) {
      throw Refusal(ErrorCodes::FAILURE, "the node answered '" + answer.outcome + "': " + answer.reason);
    }
    if (!allow_replacement_) {
      throw Refusal(ErrorCodes::INVALID_MOTION_PLAN,
                    "the plan needs another path, and armtd.allow_replacement is false: " + answer.reason);
    }
  }

  void refuse(MotionPlanResponse& response, std::int32_t code, const char* reason) const {
    response.error_code.val = code;
    response.error_code.message = reason;
    response.error_code.source = kName;
    RCLCPP_ERROR(logger_, "Plan refused: %s", reason);
  }

  rclcpp::Logger logger_ = moveit::getLogger("armtd_moveit");
  std::unique_ptr<FilterClient> client_;
  std::unique_ptr<PayloadWeights> weights_;
  bool allow_replacement_ = true;
};

}  // namespace armtd_moveit

PLUGINLIB_EXPORT_CLASS(armtd_moveit::SafetyFilter, planning_interface::PlanningResponseAdapter)
