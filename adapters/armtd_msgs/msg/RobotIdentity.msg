# What a caller knows of its robot. An empty field is not compared.

string name
string planning_frame

# The texts of robot_description and robot_description_semantic. Their meaning is compared, not their bytes.
string urdf
string srdf

# The limits that the caller holds each joint to. The node's own may be tighter, but not looser.
moveit_msgs/JointLimits[] joint_limits
