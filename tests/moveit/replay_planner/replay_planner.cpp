// Lets a test choose the plan that goes down MoveIt's pipeline: planner_id names a file with a serialized trajectory.

#include <algorithm>
#include <fstream>
#include <iterator>
#include <moveit/planning_interface/planning_interface.hpp>
#include <moveit/planning_scene/planning_scene.hpp>
#include <pluginlib/class_list_macros.hpp>
#include <rclcpp/serialization.hpp>

namespace armtd_tests {

using namespace planning_interface;

class Context : public PlanningContext {
 public:
  using PlanningContext::PlanningContext;

  void solve(MotionPlanResponse& response) override {
    std::ifstream file(request_.planner_id, std::ios::binary);
    const std::string bytes{std::istreambuf_iterator<char>(file), {}};
    rclcpp::SerializedMessage serialized(bytes.size());
    std::copy(bytes.begin(), bytes.end(), serialized.get_rcl_serialized_message().buffer);
    serialized.get_rcl_serialized_message().buffer_length = bytes.size();
    moveit_msgs::msg::RobotTrajectory plan;
    rclcpp::Serialization<moveit_msgs::msg::RobotTrajectory>().deserialize_message(&serialized, &plan);

    response.trajectory = std::make_shared<robot_trajectory::RobotTrajectory>(planning_scene_->getRobotModel(), group_);
    response.trajectory->setRobotTrajectoryMsg(*planning_scene_->getCurrentStateUpdated(request_.start_state), plan);
    response.planner_id = "replay";
    response.error_code = moveit::core::MoveItErrorCode::SUCCESS;
  }

  void solve(MotionPlanDetailedResponse& response) override { response.error_code.val = response.error_code.FAILURE; }
  bool terminate() override { return true; }
  void clear() override {}
};

class Replay : public PlannerManager {
 public:
  std::string getDescription() const override { return "Replay"; }
  bool canServiceRequest(const MotionPlanRequest&) const override { return true; }

  PlanningContextPtr getPlanningContext(const planning_scene::PlanningSceneConstPtr& scene,
                                        const MotionPlanRequest& request,
                                        moveit_msgs::msg::MoveItErrorCodes&) const override {
    auto context = std::make_shared<Context>("replay", request.group_name);
    context->setPlanningScene(scene);
    context->setMotionPlanRequest(request);
    return context;
  }
};

}  // namespace armtd_tests

PLUGINLIB_EXPORT_CLASS(armtd_tests::Replay, planning_interface::PlannerManager)
