"""Ways into the filter from other software: OMPL, moveit_py and ROS 2."""
