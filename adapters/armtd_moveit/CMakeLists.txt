cmake_minimum_required(VERSION 3.22)
project(armtd_moveit LANGUAGES CXX)

find_package(ament_cmake REQUIRED)
find_package(armtd_msgs REQUIRED)
find_package(moveit_core REQUIRED)
find_package(moveit_msgs REQUIRED)
find_package(pluginlib REQUIRED)
find_package(rclcpp REQUIRED)

add_library(armtd_moveit SHARED
  src/exact_trajectory.cpp
  src/filter_client.cpp
  src/robot_identity.cpp
  src/safety_filter.cpp
)
target_compile_features(armtd_moveit PRIVATE cxx_std_17)
target_compile_options(armtd_moveit PRIVATE -Wall -Wextra -Wpedantic)
target_link_libraries(armtd_moveit PRIVATE
  ${armtd_msgs_TARGETS}
  moveit_core::moveit_planning_interface
  moveit_core::moveit_planning_scene
  moveit_core::moveit_robot_trajectory
  moveit_core::moveit_utils
  ${moveit_msgs_TARGETS}
  pluginlib::pluginlib
  rclcpp::rclcpp
)

install(TARGETS armtd_moveit LIBRARY DESTINATION lib)
pluginlib_export_plugin_description_file(moveit_core plugins.xml)
ament_environment_hooks("${ament_cmake_package_templates_ENVIRONMENT_HOOK_LIBRARY_PATH}")
ament_package()
