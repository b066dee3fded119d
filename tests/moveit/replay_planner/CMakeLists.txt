cmake_minimum_required(VERSION 3.22)
project(armtd_replay_planner LANGUAGES CXX)

find_package(ament_cmake REQUIRED)
find_package(moveit_core REQUIRED)
find_package(moveit_msgs REQUIRED)
find_package(pluginlib REQUIRED)
find_package(rclcpp REQUIRED)

add_library(replay_planner SHARED replay_planner.cpp)
target_compile_features(replay_planner PRIVATE cxx_std_17)
target_compile_options(replay_planner PRIVATE -Wall -Wextra -Wpedantic)
target_link_libraries(replay_planner PRIVATE
  moveit_core::moveit_planning_interface
  moveit_core::moveit_planning_scene
  ${moveit_msgs_TARGETS}
  pluginlib::pluginlib
  rclcpp::rclcpp
)

install(TARGETS replay_planner LIBRARY DESTINATION lib)
pluginlib_export_plugin_description_file(moveit_core plugins.xml)
ament_package()
