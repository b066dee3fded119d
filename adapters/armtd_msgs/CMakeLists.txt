cmake_minimum_required(VERSION 3.16)
project(armtd_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
set(dependencies builtin_interfaces geometry_msgs moveit_msgs trajectory_msgs)
foreach(dependency IN LISTS dependencies)
  find_package(${dependency} REQUIRED)
endforeach()

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/MovingObstacle.msg
  msg/MovingObstacles.msg
  msg/RobotIdentity.msg
  srv/FilterTrajectory.srv
  DEPENDENCIES ${dependencies}
)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
