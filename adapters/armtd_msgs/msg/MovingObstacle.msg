# One observation of something that moves.

# The shapes where they were seen, in the planning frame or a fixed frame. `operation` is not read.
moveit_msgs/CollisionObject object

# Its velocity in the frame of `object`, in m/s. Zero if only a speed bound is known.
geometry_msgs/Vector3 velocity

# How fast it may depart from that velocity, in any direction, in m/s. For a person: zero velocity, and 1.6 here.
float64 speed_bound
