"""Running a goal as short proven motions that each end at rest. Nothing here needs ROS."""
