#include "filter_client.hpp"

#include <future>
#include <sstream>

#include "refusal.hpp"

namespace armtd_moveit {
namespace {

// The steady clock, because simulated time may stand still.
using Clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds kPollPeriod{5};

rclcpp::ExecutorOptions optionsFor(const rclcpp::Context::SharedPtr& context) {
  rclcpp::ExecutorOptions options;
  options.context = context;
  return options;
}

}  // namespace

FilterClient::FilterClient(const rclcpp::Node::SharedPtr& node, const std::string& service,
                           std::chrono::duration<double> timeout)
    : timeout_(timeout),
      context_(node->get_node_base_interface()->get_context()),
      group_(node->create_callback_group(rclcpp::CallbackGroupType::MutuallyExclusive,
                                         /*automatically_add_to_executor_with_node=*/false)),
      client_(node->create_client<Filter>(service, rclcpp::ServicesQoS(), group_)),
      executor_(optionsFor(context_)) {
  executor_.add_callback_group(group_, node->get_node_base_interface());
}

Filter::Response::SharedPtr FilterClient::call(const Filter::Request::SharedPtr& request) {
  const auto deadline = Clock::now() + timeout_;
  std::ostringstream service;
  service << "'" << client_->get_service_name() << "' within " << timeout_.count() << " s";

  if (!client_->wait_for_service(timeout_)) {
    throw Refusal(ErrorCodes::COMMUNICATION_FAILURE,
                  "found no filter service " + service.str() + ": start the node with `armtd ros`");
  }
  auto answer = client_->async_send_request(request);
  while (answer.wait_for(std::chrono::seconds::zero()) != std::future_status::ready) {
    if (Clock::now() >= deadline || !rclcpp::ok(context_)) {
      client_->remove_pending_request(answer);
      throw Refusal(ErrorCodes::TIMED_OUT,
                    "no answer from " + service.str() + ": check the node, or raise the pipeline's armtd.timeout");
    }
    // Whichever thread spins delivers the answers of all.
    if (const std::unique_lock lock(spinning_, std::try_to_lock); lock) {
      executor_.spin_once(kPollPeriod);
    } else {
      answer.wait_for(kPollPeriod);
    }
  }
  return answer.get();
}

}  // namespace armtd_moveit
